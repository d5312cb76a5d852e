//! The FPGA primitives that RustHDL lacks. These files hold all the Verilog text in the design,
//! apart from the vendor cells in `board`. Yosys maps each to one kind of cell.

mod clearing_dff;
mod word_ram;

pub use clearing_dff::ClearingDff;
pub use word_ram::WordRam;
