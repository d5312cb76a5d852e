//! The voice API for C and C++. `include/p25scm.h` is generated from this crate, so the comments on
//! public items are written for C.
//!
//! Only `functions`, `console` and `coding` touch the caller's memory. The rest is safe Rust.

mod coding;
mod console;
mod functions;
mod module;
mod status;
mod types;
