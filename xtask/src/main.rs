//! `cargo xtask`: the build steps that the Makefile names.

use std::env;

use anyhow::{Result, bail};
use p25scm_wire::image::STACK_OCTETS;
use xtask::bitstream::Target;
use xtask::{aes_alone, firmware, formal, package, root, verilator};

fn main() -> Result<()> {
    let arguments: Vec<_> = env::args().skip(1).collect();
    let target = env::var_os("CARGO_TARGET_DIR").map_or(root().join("target"), Into::into);
    let firmware_folder = target.join("gateware/firmware");
    let firmware = || firmware::build(&firmware_folder);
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
        ["package", ref boards @ ..] => package::build(&target, &firmware()?, boards),
        ["firmware"] => {
            let (built, stack) = firmware::build_and_measure(&firmware_folder)?;
            let image = built.image.len();
            println!("Image: {image} octets. Stack: at most {stack} of {STACK_OCTETS}.");
            Ok(())
        }
        ["aes"] => aes_alone::measure().map(|summary| print!("{summary}")),
        ["formal", ref filter @ ..] => {
            formal::prove(&p25scm_hdl::core_verilog(&[]), &filter.concat())
        }
        _ => bail!(
            "usage: cargo xtask lint | firmware | bitstream BOARD | package [BOARD...] | aes | formal [NAME]"
        ),
    }
}
