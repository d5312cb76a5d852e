//! The firmware built for the host, on a software board. This crate is for `p25scm kmf demo`, and
//! for tests that need thousands of modules or runs. It has no burst path, and protects nothing.
//!
//! 1. Make a blank, authenticated module with [`Radio::new`].
//! 2. Send it commands with [`Radio::transact`].
//! 3. To cut the power, give [`Radio::restart`] the flash's content from [`Radio::cells`].
#![allow(missing_docs, reason = "only tests and the demonstration use it")]

pub mod board;
mod cpu;
pub mod flash;
mod link;
mod radio;

pub use cpu::Cpu;
pub use link::SoftLink;
pub use radio::Radio;
