//! Lints the gateware, and compiles it into a C++ library.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{fs, thread};

use anyhow::Result;

use crate::untangle::untangle;
use crate::{run, write_if_changed};

/// For the source. RustHDL writes every literal with 32 bits.
pub const SOURCE: &[&str] = &["-Wno-WIDTH", "--trace"];

/// For a netlist, whose cell models are not ours to lint.
pub const NETLIST: &[&str] = &[
    "-Wno-fatal",
    "-Wno-lint",
    "--trace",
    "--trace-depth",
    "1",
    "--no-timing",
    "-CFLAGS",
    "-DNETLIST",
];

/// Fails on any other warning.
pub fn lint(work: &Path, verilog: &str) -> Result<()> {
    run(verilator(work, verilog, SOURCE)?.arg("--lint-only")).map(drop)
}

/// Compiles `verilog` with the C++ source `shim`, in the folder `work`, into a static library.
pub fn compile(work: &Path, verilog: &str, options: &[&str], shim: &str) -> Result<PathBuf> {
    // Otherwise a missing compiler would be lost among make's words.
    run(Command::new("g++").arg("--version"))?;
    run(verilator(work, verilog, options)?
        .args(["--cc", "-O3", "--x-assign", "fast", "--x-initial", "unique"])
        .args(["--output-split", "8000", "-CFLAGS", "-fPIC"]))?;
    let objects = work.join("obj_dir");
    write_if_changed(&objects.join("shim.cpp"), shim)?;
    write_if_changed(
        &objects.join("library.mk"),
        "include Vtop.mk\nshim.o: Vtop___024root.h\nlibrary.a: shim.o $(VK_OBJS) $(VK_GLOBAL_OBJS)\n",
    )?;
    let jobs = thread::available_parallelism().map_or(1, usize::from);
    run(Command::new("make")
        .current_dir(&objects)
        .env_remove("MAKEFLAGS")
        .args([
            "-f",
            "library.mk",
            "library.a",
            "OPT_FAST=-O2",
            &format!("-j{jobs}"),
        ]))?;
    Ok(objects.join("library.a"))
}

fn verilator(work: &Path, verilog: &str, options: &[&str]) -> Result<Command> {
    fs::create_dir_all(work)?;
    let untangled = (options == SOURCE).then(|| untangle(verilog));
    write_if_changed(&work.join("top.v"), untangled.as_deref().unwrap_or(verilog))?;
    let mut command = Command::new("verilator");
    command
        .current_dir(work)
        .args(options)
        .args(["--top-module", "top", "top.v"]);
    Ok(command)
}
