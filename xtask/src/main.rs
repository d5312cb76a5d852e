//! `cargo xtask`: the build steps that the Makefile names.

use std::env;

use anyhow::{Result, bail};
use xtask::{firmware, root, verilator};

fn main() -> Result<()> {
    let arguments: Vec<_> = env::args().skip(1).collect();
    let target = env::var_os("CARGO_TARGET_DIR").map_or(root().join("target"), Into::into);
    let firmware = || firmware::build(&target.join("gateware/firmware"));
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["lint"] => verilator::lint(
            &target.join("lint"),
            &p25scm_hdl::core_verilog(&firmware()?.rom),
        ),
        _ => bail!("usage: cargo xtask lint"),
    }
}
