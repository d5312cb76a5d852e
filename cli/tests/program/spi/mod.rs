//! The unmodified program with `--device spi:`, on a stand-in for a Raspberry Pi's kernel, against
//! the Verilated gateware and the real firmware.

mod accidents;
pub mod board;
mod custody;
mod doctor;
mod mishaps;
pub mod pi;
mod released;
mod shared;
mod transport;
