//! Lints the gateware, and compiles it into C++ libraries.

mod gating;
mod untangle;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{fs, thread};

use anyhow::Result;

use crate::{run, write_if_changed};

/// For the plain model of the source, which can write waveforms. RustHDL writes every literal with
/// 32 bits.
pub const SOURCE: &[&str] = &["-Wno-WIDTH", "--trace"];

/// For the fast model of the source, which can be saved and restored. Its shim must define
/// `p25scm_train`, and its folder must hold a `firmware.bin` for that to boot.
pub const FAST: &[&str] = &[
    "-Wno-WIDTH",
    "--savable",
    "--prefix",
    "Vfast",
    "-CFLAGS",
    "-DFAST",
];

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

/// Keeps every flip-flop and RAM under its own name, so that two models can be compared.
const STATE: &str = "`verilator_config
public_flat_rd -module \"*\" -var \"q\"
public_flat_rd -module \"*\" -var \"mem\"
";

/// Fails on any other warning.
pub fn lint(work: &Path, verilog: &str) -> Result<()> {
    run(verilator(work, verilog, SOURCE)?.arg("--lint-only")).map(drop)
}

/// Compiles `verilog` with the C++ source `shim`, in the folder `work`, into a static library.
///
/// The shim may include `state.inc`, which has `STATE(name)` for each flip-flop and RAM.
pub fn compile(work: &Path, verilog: &str, options: &[&str], shim: &str) -> Result<PathBuf> {
    // Otherwise a missing compiler would be lost among make's words.
    run(Command::new("g++").arg("--version"))?;
    // The plain model is seldom run, so its build is kept short.
    let (model, split, optimization) = match options {
        FAST => ("Vfast", "0", "OPT_FAST=-O2"),
        SOURCE => ("Vtop", "8000", "OPT_FAST=-O1"),
        _ => ("Vtop", "8000", "OPT_FAST=-O2"),
    };
    run(verilator(work, verilog, options)?
        .args(["--cc", "-O3", "--x-assign", "fast", "--x-initial", "unique"])
        .args([
            "--output-split",
            split,
            "-CFLAGS",
            "-fPIC -fvisibility=hidden",
        ]))?;
    let objects = work.join("obj_dir");
    let header = fs::read_to_string(objects.join(format!("{model}___024root.h")))?;
    write_if_changed(&objects.join("state.inc"), state_list(&header))?;
    write_if_changed(&objects.join("shim.cpp"), shim)?;
    let rules = match options {
        FAST => include_str!("fast.mk"),
        _ => {
            "include Vtop.mk\nshim.o: Vtop___024root.h\nlibrary.a: shim.o $(VK_OBJS) $(VK_GLOBAL_OBJS)\n"
        }
    };
    write_if_changed(&objects.join("library.mk"), rules)?;
    let jobs = thread::available_parallelism().map_or(1, usize::from);
    run(Command::new("make")
        .current_dir(&objects)
        .env_remove("MAKEFLAGS")
        .args(["-f", "library.mk", "library.a", optimization])
        .arg(format!("-j{jobs}")))?;
    Ok(objects.join("library.a"))
}

fn state_list(header: &str) -> String {
    let members = (header.lines()).filter_map(|line| line.strip_suffix(';')?.rsplit(' ').next());
    let mut names: Vec<_> = members
        .filter(|name| name.starts_with("top__DOT__"))
        .filter(|name| name.ends_with("__DOT__q") || name.ends_with("__DOT__mem"))
        .collect();
    names.sort();
    names
        .iter()
        .map(|name| format!("STATE({name})\n"))
        .collect()
}

fn verilator(work: &Path, verilog: &str, options: &[&str]) -> Result<Command> {
    fs::create_dir_all(work)?;
    let (text, state) = match options {
        FAST => (gating::gate(&untangle::untangle(verilog)), STATE),
        SOURCE => (untangle::untangle(verilog), STATE),
        _ => (verilog.into(), ""),
    };
    write_if_changed(&work.join("top.v"), text)?;
    write_if_changed(&work.join("state.vlt"), state)?;
    let mut command = Command::new("verilator");
    command
        .current_dir(work)
        .args(options)
        .args(["--top-module", "top", "state.vlt", "top.v"]);
    Ok(command)
}
