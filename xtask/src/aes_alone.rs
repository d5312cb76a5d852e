//! The size and speed of the AES core by itself, on an ECP5-25F of speed grade 6.

use std::fs;

use anyhow::{Context, Result};
use p25scm_hdl::AES256_CLOCKS;
use serde_json::Value;

use crate::bitstream::tool;
use crate::{root, run};

/// Places and routes it, and returns a summary.
pub fn measure() -> Result<String> {
    let folder = root().join("target/fpga/aes-alone");
    fs::create_dir_all(&folder)?;
    fs::write(folder.join("top.v"), p25scm_hdl::aes_verilog())?;
    let script =
        "read_verilog top.v; synth_ecp5 -no-rw-check -nowidelut -top top -json netlist.json";
    run(tool(&folder, "yosys -q -l yosys.log").args(["-p", script]))?;
    run(&mut tool(
        &folder,
        "nextpnr-ecp5 --25k --package CABGA381 --speed 6 --json netlist.json --seed 1 --freq 100 \
         --timing-allow-fail --quiet --log nextpnr.log --report report.json",
    ))?;

    let report: Value = serde_json::from_slice(&fs::read(folder.join("report.json"))?)?;
    let clock = report["fmax"]
        .as_object()
        .and_then(|clocks| clocks.values().next());
    let mhz = clock
        .and_then(|clock| clock["achieved"].as_f64())
        .context("the report has no clock")?;
    let used = |cell: &str| &report["utilization"][cell]["used"];
    Ok(format!(
        "AES-256 alone: {:.1} Mbit/s at {mhz:.1} MHz and {AES256_CLOCKS} clocks a block, \
         in {} LUT4, {} flip-flops and {} block RAMs\n",
        128.0 * mhz / f64::from(AES256_CLOCKS),
        used("TRELLIS_COMB"),
        used("TRELLIS_FF"),
        used("DP16KD"),
    ))
}
