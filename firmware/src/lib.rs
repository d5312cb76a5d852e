//! The control firmware: authentication, keys, self tests, and the commands that start ciphers.
//! Voice on the burst path never passes through the firmware.
//!
//! The firmware reaches the gateware only through [`Hardware`]. `image/` links it for the RV32IC
//! core.
#![no_std]

mod block;
pub mod boot;
mod cmac;
mod context;
mod endpoint;
mod flash;
mod hardware;
mod in_use;
mod keys;
mod kmm;
mod link_layer;
mod mac;
mod mailbox;
mod module;
mod otar;
pub mod panic;
mod random;
mod sha256;
mod slots;
mod store;
mod streams;
mod three_wire;

pub use hardware::Hardware;
pub use module::{Buffers, Memory, Module, Tables};

/// Compares secrets in a time that depends only on their lengths.
#[inline(never)]
fn same(a: &[u8], b: &[u8]) -> bool {
    subtle::ConstantTimeEq::ct_eq(a, b).into()
}
