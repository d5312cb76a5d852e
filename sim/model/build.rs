//! Builds the firmware and the Verilated gateware, and links them in.

use std::path::PathBuf;
use std::{env, fs};

use anyhow::{Context, Result};
use xtask::bitstream::Target;
use xtask::{firmware, netlist, root, verilator};

fn main() -> Result<()> {
    for source in [
        "firmware/src",
        "firmware/image",
        "firmware/Cargo.toml",
        "Cargo.toml",
    ] {
        println!("cargo::rerun-if-changed={}", root().join(source).display());
    }
    let out = PathBuf::from(env::var_os("OUT_DIR").context("no OUT_DIR")?);
    // Beside the profiles' folders, so that they share one slow C++ build.
    let work = out.ancestors().nth(4).unwrap_or(&out).join("gateware");
    fs::create_dir_all(&work)?;
    let lock = fs::File::create(work.join("lock"))?;
    lock.lock()?;

    let (firmware, sizes) = firmware::build_with_sizes(&work.join("firmware"))?;
    // A warning is the only thing that cargo shows of a build script that succeeds.
    println!("cargo::warning={sizes}");
    fs::write(out.join("firmware.bin"), &firmware.image)?;

    let shim = concat!(include_str!("src/shim.cpp"), include_str!("src/train.cpp"));
    let mut models = Vec::new();
    // `make netlist-test` names a board, whose synthesized netlist then stands in for the source.
    println!("cargo::rerun-if-env-changed=P25SCM_NETLIST");
    if let Ok(board) = env::var("P25SCM_NETLIST") {
        let target = Target::named(&board)?;
        let folder = target.folder();
        let netlist = folder.join("netlist.json");
        println!("cargo::rerun-if-changed={}", netlist.display());
        let verilog = netlist::verilog(target)?;
        models.push(("netlist", folder, verilog, verilator::NETLIST));
    } else {
        let verilog = p25scm_hdl::core_verilog(&firmware.rom);
        fs::create_dir_all(work.join("fast"))?;
        fs::write(work.join("fast/firmware.bin"), &firmware.image)?;
        models.push(("fast", work.clone(), verilog.clone(), verilator::FAST));
        models.push(("plain", work.clone(), verilog, verilator::SOURCE));
    }
    println!("cargo::rustc-link-search=native={}", out.display());
    for (name, folder, verilog, options) in models {
        let library = verilator::compile(&folder.join(name), &verilog, options, shim)?;
        fs::copy(library, out.join(format!("lib{name}.a")))?;
        println!("cargo::rustc-link-lib=static={name}");
    }
    println!("cargo::rustc-link-lib=stdc++");
    Ok(())
}
