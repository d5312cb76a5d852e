//! Synthesis, place and route, and the flash image.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};
use p25scm_hdl::Board;
use p25scm_wire::image::{DFU_OFFSET, FLASH_OFFSET, SLOT_OCTETS};
use serde_json::Value;

use crate::firmware::Firmware;
use crate::{rings, root, run};

/// Both firmware slots. Erasing the second keeps an old update from outranking this image.
const FIRMWARE_OCTETS: usize = 2 * SLOT_OCTETS as usize;

/// The UP5K has 5,280; the rest is kept for what is still to come.
const MAX_UP5K_CELLS: u64 = 4950;

/// An ECP5-25F has logic to spare, but every block RAM is needed for the CPU, the contexts, the
/// tables and the queues. So the small memories go into logic.
const ECP5_SYNTHESIS: &str = "\
    setattr -set rom_style \"logic\" *$sbox$*/m:* *$bus$rom/m:* *$tables$*/m:*; \
    setattr -set ram_style \"distributed\" *$keys$words/m:* *$descriptors$ram/m:*; synth_ecp5";

/// The vendor wrappers stay modules of their own, so that a netlist can be simulated without them.
pub const VENDOR_MODULES: &str = "top$pll top$rings top$flash_clock";

/// A board with one size of FPGA.
pub struct Target {
    /// The target's name in `make bitstream`.
    pub name: &'static str,
    /// The circuit board, which decides the design.
    pub board: Board,
    /// nextpnr's options for the FPGA and its pins.
    part: &'static str,
}

const fn target(name: &'static str, board: Board, part: &'static str) -> Target {
    Target { name, board, part }
}

const TARGETS: [Target; 7] = [
    target("icebreaker", Board::Icebreaker, "--up5k --package sg48"),
    target("ulx3s", Board::Ulx3s, "--25k --package CABGA381 --speed 6"),
    target(
        "ulx3s-12f",
        Board::Ulx3s,
        "--12k --package CABGA381 --speed 6",
    ),
    target(
        "ulx3s-25f",
        Board::Ulx3s,
        "--25k --package CABGA381 --speed 6",
    ),
    target(
        "ulx3s-45f",
        Board::Ulx3s,
        "--45k --package CABGA381 --speed 6",
    ),
    target(
        "ulx3s-85f",
        Board::Ulx3s,
        "--85k --package CABGA381 --speed 6",
    ),
    target(
        "icepi-zero",
        Board::IcepiZero,
        "--25k --package CABGA256 --speed 6",
    ),
];

/// Placement is chaotic, so a seed that misses timing is followed by the next.
const SEEDS: u32 = 4;

impl Target {
    /// The target that has this name.
    pub fn named(name: &str) -> Result<&'static Self> {
        let names = TARGETS.map(|target| target.name).join(", ");
        (TARGETS.iter().find(|target| target.name == name))
            .with_context(|| format!("BOARD is one of {names}"))
    }

    /// Every target once, under its first name.
    pub fn all() -> impl Iterator<Item = &'static Self> {
        let first = |target: &Self| TARGETS.iter().find(|other| other.part == target.part);
        (TARGETS.iter())
            .filter(move |target| first(target).is_some_and(|it| it.name == target.name))
    }

    /// The folder for the target's files.
    pub fn folder(&self) -> PathBuf {
        root().join("target/fpga").join(self.name)
    }

    /// Whether the FPGA is an iCE40, and not an ECP5.
    pub fn is_ice40(&self) -> bool {
        self.board == Board::Icebreaker
    }

    /// Builds the bitstream, and returns a summary. No bitstream is left unless the design meets timing.
    pub fn build(&self, firmware: &Firmware) -> Result<String> {
        let folder = self.folder();
        if folder.exists() {
            fs::remove_dir_all(&folder)?;
        }
        fs::create_dir_all(&folder)?;
        fs::write(
            folder.join("top.v"),
            p25scm_hdl::board_verilog(self.board, &firmware.rom),
        )?;
        let (pins, absent_ports) = match self.board {
            Board::Icebreaker => ("icebreaker.pcf", "top/w:wifi_*"),
            Board::Ulx3s => ("ulx3s.lpf", "top/flash_sck top/psram_cs_n"),
            _ => (
                "icepi-zero.lpf",
                "top/flash_sck top/psram_cs_n top/w:wifi_*",
            ),
        };
        fs::copy(root().join("constraints").join(pins), folder.join(pins))?;

        // No block RAM is read at an address in the clock that writes it, or the data goes unused.
        let (synthesis, family, route, pack) = match self.is_ice40() {
            true => (
                "setattr -set ram_style \"huge\" *$contexts$ram/m:*; synth_ice40 -spram",
                "ice40",
                "--asc routed.txt --pcf",
                "icepack",
            ),
            false => (
                ECP5_SYNTHESIS,
                "ecp5",
                "--textcfg routed.txt --lpf",
                "ecppack --compress",
            ),
        };
        let script = format!(
            "read_verilog top.v; setattr -mod -set keep_hierarchy 1 {VENDOR_MODULES}; \
             delete -port {absent_ports}; {synthesis} -no-rw-check -top top -json netlist.json; check -assert top"
        );
        run(tool(&folder, "yosys -q -l yosys.log").args(["-p", &script]))?;
        rings::check(&serde_json::from_slice(&fs::read(
            folder.join("netlist.json"),
        )?)?)?;

        let mut timing = Ok(String::new());
        for seed in 1..=SEEDS {
            run(&mut tool(
                &folder,
                &format!(
                    "nextpnr-{family} {} {route} {pins} --json netlist.json --seed {seed} --quiet \
                     --ignore-loops --timing-allow-fail --log nextpnr.log --report report.json",
                    self.part
                ),
            ))?;
            timing = self.check(&serde_json::from_slice(&fs::read(
                folder.join("report.json"),
            )?)?);
            if timing.is_ok() {
                break;
            }
        }
        let summary = timing?;

        run(&mut tool(&folder, &format!("{pack} routed.txt p25scm.bit")))?;
        let (mut flash, mut slots) = (fs::read(folder.join("p25scm.bit"))?, firmware.image.clone());
        ensure!(
            DFU_OFFSET as usize + flash.len() <= FLASH_OFFSET as usize,
            "the bitstream reaches the firmware"
        );
        slots.resize(FIRMWARE_OCTETS, 0xFF);
        flash.resize(FLASH_OFFSET as usize, 0xFF);
        flash.extend(&slots);
        fs::write(folder.join("firmware.bin"), slots)?;
        fs::write(folder.join("flash.bin"), flash)?;
        Ok(summary)
    }

    /// Holds nextpnr's report against the link model.
    fn check(&self, report: &Value) -> Result<String> {
        let core_mhz = f64::from(self.board.core_khz()) / 1000.0;
        let sck_mhz = if self.is_ice40() { 25.0 } else { 50.0 };
        let clocks = report["fmax"]
            .as_object()
            .context("the report has no clocks")?;
        let count = clocks.keys().filter(|net| net.contains("sck")).count();
        ensure!(
            (count, clocks.len()) == (1, 2),
            "expected SCK and the core clock, not {:?}",
            clocks.keys()
        );

        let mut summary = format!("{}:\n", self.name);
        for (net, clock) in clocks {
            let (name, needed) = if net.contains("sck") {
                ("SCK", sck_mhz)
            } else {
                ("core clock", core_mhz)
            };
            let mhz = |field: &str| clock[field].as_f64().unwrap_or_default();
            // nextpnr derives the constraint from the PLL's settings, so this checks those too.
            ensure!(
                (mhz("constraint") - needed).abs() < 0.05,
                "{name} is set to {} MHz, not {needed}",
                mhz("constraint")
            );
            ensure!(
                mhz("achieved") >= needed,
                "{name} reaches only {:.2} MHz of {needed}",
                mhz("achieved")
            );
            summary += &format!(
                "  {name}: up to {:.1} MHz; {needed} needed\n",
                mhz("achieved")
            );
        }
        for cell in [
            "ICESTORM_LC",
            "ICESTORM_RAM",
            "ICESTORM_SPRAM",
            "TRELLIS_COMB",
            "TRELLIS_FF",
            "DP16KD",
        ] {
            let usage = &report["utilization"][cell];
            match usage["used"].as_u64() {
                Some(used) if cell == "ICESTORM_LC" && used > MAX_UP5K_CELLS => {
                    bail!("{used} cells exceed the budget of {MAX_UP5K_CELLS}")
                }
                Some(used) => summary += &format!("  {cell}: {used} of {}\n", usage["available"]),
                None => {}
            }
        }
        Ok(summary)
    }
}

/// The folder of the pinned tools, which `xtask/scripts/install-tools fpga` fills.
pub fn tools() -> PathBuf {
    root().join("target/fpga/tools")
}

/// One of the pinned tools, with its arguments. They only see files below `folder`.
pub fn tool(folder: &Path, line: &str) -> Command {
    let mut words = line.split_whitespace();
    let mut command =
        Command::new(tools().join(format!("bin/yowasp-{}", words.next().unwrap_or_default())));
    command.current_dir(folder).args(words);
    command
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_report_must_meet_both_clocks_and_the_cell_budget() {
        let check = |core: [f64; 2], sck: f64, cells: u64| {
            let report = json!({
                "fmax": {
                    "pll$clock": {"constraint": core[0], "achieved": core[1]},
                    "sck$SB_IO_IN": {"constraint": 25.0, "achieved": sck},
                },
                "utilization": {"ICESTORM_LC": {"used": cells, "available": 5280}},
            });
            TARGETS[0].check(&report).map_err(|error| error.to_string())
        };
        assert!(check([24.0, 24.0], 25.0, 4950).is_ok());
        assert!(
            check([24.0, 23.9], 25.0, 4950)
                .unwrap_err()
                .contains("core clock reaches only")
        );
        assert!(
            check([24.0, 30.0], 24.9, 4950)
                .unwrap_err()
                .contains("SCK reaches only")
        );
        assert!(
            check([12.0, 30.0], 25.0, 4950)
                .unwrap_err()
                .contains("is set to 12")
        );
        assert!(
            check([24.0, 30.0], 25.0, 4951)
                .unwrap_err()
                .contains("budget")
        );
        assert!(TARGETS[0].check(&json!({"fmax": {}})).is_err());
    }
}
