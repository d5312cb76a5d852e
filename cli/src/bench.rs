//! `p25scm bench`.

use std::iter::repeat_n;

use anyhow::Result;
use clap::{Args, value_parser};
use p25scm_bench::{BlockCalls, CallSpec, Calls, Error, Measured, Unit, with_scratch_keys};
use p25scm_driver::Transport;
use p25scm_driver::p25::{Algorithm, KeyRecord, Layout};
use serde_json::json;

use crate::device::{AnyModule, Connection};
use crate::progress::Progress;
use crate::report::{Report, thousands};

const SUPERFRAME: usize = Layout::Phase1.frames_per_mi() as usize;

#[derive(Args)]
pub struct Bench {
    /// Streams open at once, each under its own key [default: 64, or 256 with a 50 MHz core]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=256))]
    streams: Option<u16>,
    /// Superframes of each stream
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = value_parser!(u16).range(1..=10_000))]
    superframes: u16,
    /// Frames in a batch [default: an LDU of each stream]
    #[arg(long, value_name = "FRAMES", value_parser = value_parser!(u32).range(1..=1_000_000))]
    batch: Option<u32>,
}

impl Bench {
    pub fn run(&self, connection: &Connection) -> Result<Report> {
        let module = &mut connection.open()?;
        let (link, core_hz) = (
            module.transport().link(),
            1000 * u32::from(module.info()?.core_khz),
        );
        let streams =
            usize::from(
                self.streams
                    .unwrap_or(if core_hz < 50_000_000 { 64 } else { 256 }),
            );
        let batch = self
            .batch
            .map_or(streams * usize::from(Layout::LDU_FRAMES), |frames| {
                frames as usize
            });

        let _progress = Progress::new("Benchmarking");
        let des_ldu =
            with_scratch_keys(module, repeat_n(Algorithm::Des, streams), |module, keys| {
                self.burst(module, keys, Unit::Ldu, batch)
            })?;
        let (results, latency) = with_scratch_keys(
            module,
            repeat_n(Algorithm::Aes256, streams),
            |module, keys| {
                let results = [
                    ("aes256-ldu", self.burst(module, keys, Unit::Ldu, batch)?),
                    ("des-ldu", des_ldu),
                    (
                        "aes256-frame",
                        self.burst(module, keys, Unit::Frame, batch)?,
                    ),
                    ("aes256-block-commands", block_commands(module, keys)?),
                ];
                let mut calls = Calls::open(module, CallSpec::phase1(keys), Unit::Frame)?;
                // The first frame of a call catches up with its head start, which is not the steady state.
                calls.run(module, streams)?;
                let latency = calls.worst_latency(module, SUPERFRAME * streams.min(SUPERFRAME))?;
                calls.close(module).map(|()| (results, latency))
            },
        )?;

        let mut report = Report::on(link);
        report
            .line(format_args!(
                "SCK {} MHz, core {} MHz, {streams} streams, {batch} frames a batch, all output verified.\n",
                f64::from(link.sck_hz) / 1e6,
                f64::from(core_hz) / 1e6
            ))
            .line(format_args!("{:22} {:>9} {:>15} {:>16}", "", "Frames", "Frames a second", "Link efficiency"));
        let results = results.map(|(name, measured)| {
            let efficiency = measured.link_efficiency(link.sck_hz);
            let (frames, rate) = (
                thousands(measured.frames as f64),
                thousands(measured.frames_per_second()),
            );
            report.line(format_args!(
                "{name:22} {frames:>9} {rate:>15} {:>15.1}%",
                100.0 * efficiency
            ));
            json!({
                "name": name,
                "frames": measured.frames,
                "device_seconds": measured.elapsed.as_secs_f64(),
                "link_efficiency": efficiency,
            })
        });
        let latency_us = 1e6 * latency.as_secs_f64();
        report
            .line(format_args!("\nOne frame alone takes at most {latency_us:.1} us, from select low to select high."))
            .field("sck_hz", link.sck_hz)
            .field("core_hz", core_hz)
            .field("streams", streams)
            .field("batch_frames", batch)
            .field("results", results.to_vec())
            .field("worst_frame_latency_us", latency_us);
        Ok(report)
    }

    fn burst(
        &self,
        module: &mut AnyModule,
        keys: &[KeyRecord],
        unit: Unit,
        batch: usize,
    ) -> Result<Measured, Error> {
        let mut calls = Calls::open(module, CallSpec::phase1(keys), unit)?;
        let turns = batch.div_ceil(unit.frames().into());
        calls.run(module, keys.len())?;
        let mut measured = Measured::default();
        let total = (keys.len() * SUPERFRAME) as u64 * u64::from(self.superframes);
        let progress = Progress::new("This measurement");
        while measured.frames < total {
            progress.set(measured.frames, total);
            measured += calls.run(module, turns)?;
        }
        calls.close(module).map(|()| measured)
    }
}

/// A superframe on each SID.
fn block_commands(module: &mut AnyModule, keys: &[KeyRecord]) -> Result<Measured, Error> {
    let (mut calls, mut measured) = (BlockCalls::new(keys), Measured::default());
    for _ in 0..p25scm_driver::wire::command::Sid::COUNT {
        measured += calls.run(module)?;
    }
    Ok(measured)
}
