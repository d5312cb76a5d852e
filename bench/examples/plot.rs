//! Measures link efficiency against batch size and stream count on the simulated iCEBreaker, and
//! prints the plot of `docs/performance.md` as SVG.

use std::iter::repeat_n;

use p25scm_bench::{CallSpec, Calls, Error, Measured, Unit, with_scratch_keys};
use p25scm_driver::p25::{Algorithm, KeyRecord};
use p25scm_driver::{Esn, Module, Transport};
use p25scm_sim::{Config, Simulator};

const STREAMS: [(usize, &str); 3] = [(1, "#1b9e77"), (16, "#d95f02"), (256, "#7570b3")];
const UNITS: [(Unit, &str, &str); 2] = [
    (Unit::Ldu, "whole LDUs", "none"),
    (Unit::Frame, "single frames", "5 4"),
];
const MAX_BATCH_FRAMES: usize = 4608;

fn x(frames: usize) -> f64 {
    60.0 + 560.0 * (frames as f64).ln() / (MAX_BATCH_FRAMES as f64).ln()
}

fn y(efficiency: f64) -> f64 {
    330.0 - 300.0 * efficiency
}

/// The points of one line.
fn sweep(module: &mut Module<Simulator>, keys: &[KeyRecord], unit: Unit) -> Result<String, Error> {
    let (mut calls, mut points) = (
        Calls::open(module, CallSpec::phase1(keys), unit)?,
        Vec::new(),
    );
    calls.run(module, keys.len())?;
    for turns in (0..16).map(|power| 1 << power) {
        let frames = turns * usize::from(unit.frames());
        if frames > MAX_BATCH_FRAMES {
            break;
        }
        // Enough to meet every place in a superframe.
        let mut measured = Measured::default();
        while measured.frames < 576 {
            measured += calls.run(module, turns)?;
        }
        let efficiency = measured.link_efficiency(module.transport().link().sck_hz);
        points.push(format!("{:.0},{:.0}", x(frames), y(efficiency)));
    }
    calls.close(module).map(|()| points.join(" "))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let text = |x: f64, y: f64, anchor: &str, text: &str| {
        println!(r#"<text x="{x:.0}" y="{y:.0}" text-anchor="{anchor}">{text}</text>"#);
    };
    let line = |points: &str, colour: &str, dashes: &str| {
        println!(
            r#"<polyline points="{points}" fill="none" stroke="{colour}" stroke-dasharray="{dashes}" stroke-width="1.5"/>"#
        );
    };
    println!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 640 380" font-family="sans-serif" font-size="12">"#
    );
    println!(r#"<rect width="640" height="380" fill="white"/>"#);
    text(
        340.0,
        18.0,
        "middle",
        "Link efficiency of AES-256 Phase 1 voice: simulated iCEBreaker, SCK 25 MHz",
    );
    text(340.0, 368.0, "middle", "Frames in a batch");
    for percent in (0..=100).step_by(20) {
        let y = y(f64::from(percent) / 100.0);
        line(&format!("60,{y:.0} 620,{y:.0}"), "#ddd", "none");
        text(54.0, y + 4.0, "end", &format!("{percent}%"));
    }
    for frames in [1, 4, 16, 64, 256, 1024, 4096] {
        text(x(frames), 348.0, "middle", &frames.to_string());
    }

    let simulator = Simulator::new(&Config::default())?;
    let mut module = Module::open(simulator, &Esn::new(&rand::random()))?;
    let mut legend = 205.0;
    with_scratch_keys(
        &mut module,
        repeat_n(Algorithm::Aes256, 256),
        |module, keys| {
            for (unit, name, dashes) in UNITS {
                for (streams, colour) in STREAMS {
                    line(&sweep(module, &keys[..streams], unit)?, colour, dashes);
                    line(&format!("420,{legend} 450,{legend}"), colour, dashes);
                    text(
                        456.0,
                        legend + 4.0,
                        "start",
                        &format!("{name}, streams: {streams}"),
                    );
                    legend += 20.0;
                }
            }
            Ok(())
        },
    )?;
    println!("</svg>");
    Ok(())
}
