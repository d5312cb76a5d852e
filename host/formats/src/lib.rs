//! The files that users have: recordings of [`voice`], and lists of [`keys`].
//!
//! `docs/files.md` describes the formats, rules and limits.

pub mod keys;
pub mod lines;
pub mod parse;
pub mod units;
pub mod voice;
