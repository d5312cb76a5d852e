//! The p25scm gateware, in RustHDL. `docs/architecture.md` shows how the blocks fit together.
//!
//! Only the generated Verilog leaves this crate.

#[cfg(test)]
mod bench;
mod board;
mod cipher;
mod cpu;
mod guard;
mod link;
mod names;
mod peripheral;
mod primitive;
mod scm;
mod stream;
mod wiring;

use rust_hdl::prelude::*;

pub use board::{Board, RING_STAGES};
pub use cipher::AES256_CLOCKS;

/// The design of a bitstream, with the boot ROM `rom`. Its top module is `top`.
pub fn board_verilog(board: Board, rom: &[u32]) -> String {
    verilog(board::Top::new(board, rom))
}

/// The module without vendor cells, for Verilator. Its top module is `top`.
pub fn core_verilog(rom: &[u32]) -> String {
    verilog(scm::Scm::new(rom))
}

/// The AES core on one context. Its top module is `top`.
pub fn aes_verilog() -> String {
    verilog(cipher::AesAlone::default())
}

fn verilog(mut design: impl Block) -> String {
    design.connect_all();
    generate_verilog(&design)
}
