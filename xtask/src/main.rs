//! `cargo xtask`: the build steps that the Makefile names.

use std::env;

use anyhow::{Result, bail};
use xtask::bitstream::Target;
use xtask::{aes_alone, firmware, formal, package, root, verilator};

fn main() -> Result<()> {
    let arguments: Vec<_> = env::args().skip(1).collect();
    let target = env::var_os("CARGO_TARGET_DIR").map_or(root().join("target"), Into::into);
    let firmware_folder = target.join("gateware/firmware");
    let firmware = || {
        let (firmware, sizes) = firmware::build_with_sizes(&firmware_folder)?;
        println!("{sizes}");
        anyhow::Ok(firmware)
    };
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["lint"] => verilator::lint(
            &target.join("lint"),
            &p25scm_hdl::core_verilog(&firmware()?.rom),
        ),
        ["bitstream", board] => {
            let target = Target::named(board)?;
            print!("{}", target.build(&firmware()?)?);
            println!("The files are in {}", target.folder().display());
            Ok(())
        }
        ["package", ref names @ ..] => package::build(&target, &firmware()?, names),
        ["firmware"] => firmware().map(drop),
        ["aes"] => aes_alone::measure().map(|summary| print!("{summary}")),
        ["formal", ref filter @ ..] => {
            formal::prove(&p25scm_hdl::core_verilog(&[]), &filter.concat())
        }
        _ => bail!(
            "usage: cargo xtask lint | firmware | bitstream BOARD | package [BOARD...] [ARCH...] | aes | formal [NAME]"
        ),
    }
}
