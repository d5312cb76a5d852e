//! The unmodified program with `--device spi:`, on a stand-in for a Raspberry Pi's kernel, against
//! the Verilated gateware and the real firmware.

mod board;
mod doctor;
mod hal;
mod job;
mod mishaps;
mod pi;
#[path = "../serve/server.rs"]
mod server;
mod shared;
mod transport;
