//! Checks that the noise source's ring oscillators have survived synthesis.
//!
//! No simulation has the rings, so nothing else would notice their loss before a board does.

use anyhow::{Context, Result, ensure};
use p25scm_hdl::RING_STAGES;
use serde_json::Value;

/// The name of the rings' module in a netlist.
const MODULE: &str = "top$rings";

/// The truth tables of a look-up table (LUT) that inverts its first input, and of one that copies it.
const INVERTER: &str = "0101010101010101";
const BUFFER: &str = "1010101010101010";

/// Fails unless each ring in `netlist`, which is Yosys's JSON, is a closed loop that has all of its
/// stages, inverts an odd number of times, and feeds the rest of the design.
pub fn check(netlist: &Value) -> Result<()> {
    let (top, rings) = (&netlist["modules"]["top"], &netlist["modules"][MODULE]);
    let instance = cells(top).find(|cell| cell["type"] == MODULE);
    let instance = instance.context("synthesis has removed the noise source")?;
    for (ring, stages) in RING_STAGES.into_iter().enumerate() {
        let output = &instance["connections"]["levels"][ring];
        ensure!(
            cells(top).any(|cell| cell["connections"]["D"][0] == *output
                || cell["connections"]["DI"][0] == *output),
            "after synthesis, no flip-flop samples ring oscillator {ring}"
        );
        let found = follow(rings, &rings["ports"]["levels"]["bits"][ring], stages);
        ensure!(
            found == Some(stages),
            "after synthesis, ring oscillator {ring} is no longer an inverting loop of {stages} stages"
        );
    }
    Ok(())
}

/// The stages of the inverting loop through the net `start`. None if there is no such loop within
/// `most` stages.
fn follow(rings: &Value, start: &Value, most: usize) -> Option<usize> {
    let (mut net, mut inverts) = (start, false);
    for stage in 1..=most {
        let driver = cells(rings).find(|cell| either(&cell["connections"], "O", "Z")[0] == *net)?;
        match either(&driver["parameters"], "LUT_INIT", "INIT").as_str()? {
            INVERTER => inverts = !inverts,
            BUFFER => {}
            _ => return None,
        }
        net = &either(&driver["connections"], "I0", "A")[0];
        if net == start {
            return inverts.then_some(stage);
        }
    }
    None
}

fn cells(module: &Value) -> impl Iterator<Item = &Value> {
    (module["cells"].as_object().into_iter()).flat_map(|cells| cells.values())
}

/// A member that has one name on an iCE40, and another on an ECP5.
fn either<'a>(object: &'a Value, ice40: &str, ecp5: &str) -> &'a Value {
    object.get(ice40).unwrap_or(&object[ecp5])
}

#[test]
fn a_ring_that_is_missing_cut_or_still_fails_the_build() {
    use serde_json::json;

    let levels = Vec::from_iter((0..RING_STAGES.len()).map(|ring| 10 * ring));
    let mut sound = json!({"modules": {
        "top": {"cells": {"rings": {"type": MODULE, "connections": {"levels": levels}}}},
        MODULE: {"ports": {"levels": {"bits": levels}}},
    }});
    for (first, stages) in levels.into_iter().zip(RING_STAGES) {
        sound["modules"]["top"]["cells"][format!("sample{first}")] =
            json!({"connections": {"D": [first]}});
        for stage in 0..stages {
            sound["modules"][MODULE]["cells"][(first + stage).to_string()] = json!({
                "parameters": {"LUT_INIT": if stage == 0 { INVERTER } else { BUFFER }},
                "connections": {"I0": [first + stage], "O": [first + (stage + 1) % stages]},
            });
        }
    }
    check(&sound).unwrap();
    for (path, value, complaint) in [
        ("top/cells/rings", json!({}), "removed the noise source"),
        ("top/cells/sample20", json!({}), "samples ring oscillator 2"),
        ("top$rings/cells/11", json!({}), "oscillator 1 is no longer"),
        (
            "top$rings/cells/2/connections/I0",
            json!([1]),
            "oscillator 0 is no longer",
        ),
        (
            "top$rings/cells/30/parameters/LUT_INIT",
            json!(BUFFER),
            "oscillator 3 is no longer",
        ),
    ] {
        let mut netlist = sound.clone();
        *netlist.pointer_mut(&format!("/modules/{path}")).unwrap() = value;
        let error = check(&netlist).unwrap_err().to_string();
        assert!(error.contains(complaint), "{path}: {error}");
    }
}
