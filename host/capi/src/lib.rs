//! The voice API for C and C++. `include/p25scm.h` is generated from this crate, so the comments on
//! public items are written for C.
//!
//! `module`, `status` and `types` are safe Rust. The other files touch the caller's memory.

mod coding;
mod console;
mod functions;
mod module;
mod pointers;
mod status;
mod superframes;
mod types;
