//! The control firmware: authentication, keys, self tests, and the commands that start ciphers.
//! Voice on the burst path never passes through it.
//!
//! It reaches the gateware only through [`Hardware`]. `image/` links it for the RV32I core.
#![no_std]

mod block;
mod context;
mod hardware;
mod key_fill;
mod keys;
mod mailbox;
mod module;
mod random;
mod self_test;
mod streams;

pub use hardware::Hardware;
pub use keys::KeyTable;
pub use module::Module;
