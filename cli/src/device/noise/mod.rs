//! `p25scm noise`: raw samples of the module's noise source, and a quick estimate of their entropy.

mod estimate;

use std::path::PathBuf;

use anyhow::Result;
use clap::builder::RangedI64ValueParser;
use clap::{Args, value_parser};
use p25scm_driver::{Module, Transport};

use super::Connection;
use super::output::Output;
use crate::code::Code;
use crate::progress::Progress;
use crate::report::{Report, thousands};
pub use estimate::Estimate;
use estimate::{ASSUMED_BITS, FEWEST_SAMPLES};

/// NIST's estimator needs this many samples.
const SAMPLES_FOR_NIST: u32 = 1_000_000;

#[derive(Args)]
pub struct Noise {
    /// Write the samples to a file for NIST's ea_non_iid, one sample in each octet. - is standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Replace an output file that exists
    #[arg(long)]
    force: bool,
    /// How many samples to take, from 8192 to 100000000 [default: 1000000, or 8192 from a simulated module]
    #[arg(long, value_name = "N", value_parser = sample_count())]
    samples: Option<u32>,
}

impl Noise {
    /// The samples are written even if their estimate is too low.
    pub fn run(&self, connection: &Connection) -> Result<Report> {
        let output = (self.output.as_deref())
            .map(|path| Output::new(path, self.force))
            .transpose()?;
        let mut module = connection.open()?;
        let link = module.transport().link();
        let samples = collect(&mut module, self.samples)?;
        let (estimate, mut report) = (Estimate::of(&samples), Report::on(link));
        if link.simulated {
            report.line("Its noise comes from this computer, and says nothing about a board's.");
        }
        report
            .line(format_args!("{}.", describe(samples.len(), &estimate)))
            .field("samples", samples.len())
            .field("min_entropy", estimate.bits())
            .field("assumed_min_entropy", ASSUMED_BITS)
            .field("estimates", estimate.to_json());
        if let Some(output) = output {
            let name = output.write(&samples)?;
            report.line(format_args!(
                "Wrote the samples to {name}. For a full estimate, run NIST's `ea_non_iid FILE 1` on a million samples."
            ));
        }
        if !is_enough(&estimate) {
            report.fail_with(Code::ModuleFault).line(
                "The noise is too weak. Please send the project the file that `p25scm doctor --report` writes.",
            );
        }
        Ok(report)
    }
}

/// Takes `count` samples, or by default as many as suit the module. Each octet is 0 or 1.
pub fn collect(module: &mut Module<impl Transport>, count: Option<u32>) -> Result<Vec<u8>> {
    let count = count.unwrap_or(match module.transport().link().simulated {
        true => FEWEST_SAMPLES,
        false => SAMPLES_FOR_NIST,
    }) as usize;
    let (progress, mut samples) = (Progress::new("Sampling noise"), Vec::new());
    while samples.len() < count {
        progress.set(samples.len() as u64, count as u64);
        for octet in module.noise()?.octets {
            samples.extend((0..8).rev().map(|bit| octet >> bit & 1));
        }
    }
    samples.truncate(count);
    Ok(samples)
}

/// The estimate in words, without a full stop.
pub fn describe(samples: usize, estimate: &Estimate) -> String {
    format!(
        "{} samples show about {:.2} bits of min-entropy each; the design assumes {ASSUMED_BITS}",
        thousands(samples as f64),
        estimate.bits()
    )
}

/// Whether the noise is as strong as the design assumes.
pub fn is_enough(estimate: &Estimate) -> bool {
    estimate.bits() >= ASSUMED_BITS
}

/// Reads a count of samples from the command line.
pub fn sample_count() -> RangedI64ValueParser<u32> {
    value_parser!(u32).range(i64::from(FEWEST_SAMPLES)..=100_000_000)
}
