//! The p25scm gateware, in RustHDL. `docs/architecture.md` shows how the blocks fit together.
//!
//! Only the generated Verilog leaves this crate.

#[cfg(test)]
mod bench;
mod cipher;
mod cpu;
mod link;
mod names;
mod peripheral;
mod primitive;
mod scm;
mod stream;
mod wiring;

use rust_hdl::prelude::*;

/// The module without vendor cells, for Verilator. Its top module is `top`.
pub fn core_verilog(rom: &[u32]) -> String {
    verilog(scm::Scm::new(rom))
}

fn verilog(mut design: impl Block) -> String {
    design.connect_all();
    generate_verilog(&design)
}
