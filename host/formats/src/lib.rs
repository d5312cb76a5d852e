//! Readers and writers of the files that users have.
//!
//! - [`voice`] describes, encrypts and decrypts recordings.
//! - [`keys`] reads key files, and writes KFDtool's containers.
//! - [`units`] reads lists of radios.
//! - [`lines`] reads logs and datagrams in text, and [`parse`] reads numbers as people type them.
//!
//! `docs/files.md` describes the formats, rules and limits.

pub mod keys;
pub mod lines;
pub mod parse;
pub mod units;
pub mod voice;
