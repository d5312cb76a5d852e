//! The firmware built for the host, on a software board. It is for tests that need thousands of
//! modules or runs. It has no burst path, and protects nothing.
#![allow(missing_docs, reason = "only tests use it")]

pub mod board;
mod cpu;
pub mod flash;
mod radio;

pub use cpu::Cpu;
pub use radio::Radio;
