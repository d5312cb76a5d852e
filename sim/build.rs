//! Builds the firmware and the Verilated gateware, and links them in.

use std::path::PathBuf;
use std::{env, fs};

use anyhow::{Context, Result};
use xtask::bitstream::Target;
use xtask::{firmware, netlist, root, verilator};

fn main() -> Result<()> {
    for source in ["firmware", "sim/src/shim.cpp", "Cargo.toml"] {
        println!("cargo::rerun-if-changed={}", root().join(source).display());
    }
    let out = PathBuf::from(env::var_os("OUT_DIR").context("no OUT_DIR")?);
    // Beside the profiles' folders, so that they share one slow C++ build.
    let work = out.ancestors().nth(4).unwrap_or(&out).join("gateware");
    fs::create_dir_all(&work)?;
    let lock = fs::File::create(work.join("lock"))?;
    lock.lock()?;

    let firmware = firmware::build(&work.join("firmware"))?;
    fs::write(out.join("firmware.bin"), &firmware.image)?;
    let shim = include_str!("src/shim.cpp");
    // `make netlist-test` names a board, whose synthesized netlist then stands in for the source.
    println!("cargo::rerun-if-env-changed=P25SCM_NETLIST");
    let library = if let Ok(board) = env::var("P25SCM_NETLIST") {
        let target = Target::named(&board)?;
        let (folder, verilog) = (target.folder(), netlist::verilog(target)?);
        println!(
            "cargo::rerun-if-changed={}",
            folder.join("netlist.json").display()
        );
        verilator::compile(
            &folder.join("verilated"),
            &verilog,
            verilator::NETLIST,
            shim,
        )?
    } else {
        let verilog = p25scm_hdl::core_verilog(&firmware.rom);
        verilator::compile(&work, &verilog, verilator::SOURCE, shim)?
    };
    fs::copy(library, out.join("libgateware.a"))?;
    println!("cargo::rustc-link-search=native={}", out.display());
    println!("cargo::rustc-link-lib=static=gateware");
    println!("cargo::rustc-link-lib=stdc++");
    Ok(())
}
