//! `p25scm bench`, which measures the figures of `docs/performance.md` on any module.

use std::iter::repeat_n;
use std::time::Duration;

use anyhow::Result;
use clap::{Args, value_parser};
use p25scm_bench::{
    BlockCalls, CallSpec, Calls, Error, FileJobs, Measured, Unit, with_scratch_keys,
};
use p25scm_driver::p25::{Algorithm, KeyRecord, Layout};
use p25scm_driver::spi::MAX_CHUNK_OCTETS;
use p25scm_driver::wire::command::Sid;
use p25scm_driver::{Link, Transport};
use serde_json::json;

use crate::device::{AnyModule, Connection};
use crate::progress::Progress;
use crate::report::{Report, thousands};

const SUPERFRAME: usize = Layout::Phase1.frames_per_mi() as usize;

/// The counts of live calls whose rounds are timed.
const LIVE_CALLS: [usize; 4] = [1, 16, 64, 256];

/// The most frames in a file job, whose recordings must fit into the temporary folder.
const MAX_FILE_FRAMES: usize = 200_000;

#[derive(Args)]
pub struct Bench {
    /// Streams open at once, each under its own key
    #[arg(long, value_name = "N", default_value_t = 256, value_parser = value_parser!(u16).range(1..=256))]
    streams: u16,
    /// Superframes that each stream sends in a measurement. A file job has as many frames as all streams together, up to 200,000
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = value_parser!(u16).range(1..=10_000))]
    superframes: u16,
    /// Frames in a batch [default: nine for each stream]
    #[arg(long, value_name = "FRAMES", value_parser = value_parser!(u32).range(1..=1_000_000))]
    batch: Option<u32>,
}

/// Everything that has been measured.
#[derive(Default)]
struct Figures {
    throughput: Vec<(String, Measured)>,
    /// The longest batch in which this many calls send one unit each, with the gap after it.
    live_rounds: Vec<(Unit, usize, Duration)>,
    latency: Duration,
    latency_after_skip: Duration,
    des_latency: Duration,
}

impl Bench {
    pub fn run(&self, connection: &Connection) -> Result<Report> {
        let mut module = connection.open()?;
        let (link, info) = (module.transport().link(), module.info()?);
        let (streams, core_hz) = (self.streams.into(), 1000 * u32::from(info.core_khz));

        let _progress = Progress::new("Benchmarking");
        let des = repeat_n(Algorithm::Des, streams);
        let (des_ldu, des_latency) = with_scratch_keys(&mut module, des, |module, keys| {
            let (mut calls, _) = start_calls(module, keys, Unit::Ldu)?;
            let measured = self.pipelined(module, &mut calls)?;
            calls.close(module)?;
            let keys = &keys[..keys.len().min(SUPERFRAME)];
            let (mut calls, _) = start_calls(module, keys, Unit::Frame)?;
            let latency = steady_latency(module, &mut calls, keys.len())?;
            calls.close(module).map(|()| (measured, latency))
        })?;
        let aes = repeat_n(Algorithm::Aes256, streams);
        let mut figures = with_scratch_keys(&mut module, aes, |module, keys| {
            self.measure_calls(module, keys, des_ldu)
        })?;
        figures.des_latency = des_latency;
        self.measure_files(&mut module, "", &mut figures)?;
        let mut large = with_large_calls(module, connection)?;
        if let Some(module) = &mut large {
            self.measure_files(module, "-large-calls", &mut figures)?;
        }

        let mut report = Report::on(link);
        report
            .line(format_args!(
                "SCK {} MHz, core {} MHz, {streams} streams, {} frames a batch, SPI calls of {} octets, all output verified.\n",
                f64::from(link.sck_hz) / 1e6,
                f64::from(core_hz) / 1e6,
                self.batch_frames(),
                link.max_select_octets,
            ))
            .field("sck_hz", link.sck_hz)
            .field("core_hz", core_hz)
            .field("streams", streams)
            .field("batch_frames", self.batch_frames())
            .field("call_octets", link.max_select_octets);
        figures.report_throughput(link, &mut report);
        report.line(match large {
            Some(_) => format!("Large calls have {MAX_CHUNK_OCTETS} octets."),
            None => format!("This link has no calls of {MAX_CHUNK_OCTETS} octets. On a Pi, they need spidev.bufsiz=65536."),
        });
        figures.report_delays(&mut report);
        report
            .line(format_args!(
                "The module says that an AES-256 block takes its burst path {} clocks.",
                info.aes256_clocks
            ))
            .field("aes256_block_clocks", info.aes256_clocks);
        Ok(report)
    }

    fn batch_frames(&self) -> usize {
        let ldus = usize::from(self.streams) * usize::from(Layout::LDU_FRAMES);
        self.batch.map_or(ldus, |frames| frames as usize)
    }

    /// The frames of one measurement.
    fn frames(&self) -> usize {
        usize::from(self.streams) * SUPERFRAME * usize::from(self.superframes)
    }

    /// The units in each batch, and the count of batches in a measurement.
    fn batches(&self, unit: Unit) -> (usize, usize) {
        let turns = self.batch_frames().div_ceil(unit.frames().into());
        let batches = self.frames().div_ceil(turns * usize::from(unit.frames()));
        (turns, batches)
    }

    fn pipelined(&self, module: &mut AnyModule, calls: &mut Calls) -> Result<Measured, Error> {
        let (progress, (turns, batches)) = (Progress::new("Pipelined"), self.batches(Unit::Ldu));
        let show = |frames| progress.set(frames, self.frames() as u64);
        calls.run_pipelined(module, turns, batches, show)
    }

    /// Runs each batch to its end before the next one starts.
    fn batch_by_batch(
        &self,
        module: &mut AnyModule,
        calls: &mut Calls,
        unit: Unit,
    ) -> Result<Measured, Error> {
        let ((turns, batches), mut measured) = (self.batches(unit), Measured::default());
        for _ in Progress::new("Batch by batch").over(0..batches) {
            measured += calls.run(module, turns)?;
        }
        Ok(measured)
    }

    /// Measures everything but the file jobs, under AES-256.
    fn measure_calls(
        &self,
        module: &mut AnyModule,
        keys: &[KeyRecord],
        des_ldu: Measured,
    ) -> Result<Figures, Error> {
        let mut figures = Figures::default();
        let (mut calls, first_batch) = start_calls(module, keys, Unit::Ldu)?;
        let ldu = self.pipelined(module, &mut calls)?;
        let live_ldu = self.batch_by_batch(module, &mut calls, Unit::Ldu)?;
        figures.time_live_rounds(module, &mut calls, Unit::Ldu, keys.len())?;
        calls.close(module)?;

        let (mut calls, _) = start_calls(module, keys, Unit::Frame)?;
        let frame = self.batch_by_batch(module, &mut calls, Unit::Frame)?;
        figures.time_live_rounds(module, &mut calls, Unit::Frame, keys.len())?;
        figures.latency = steady_latency(module, &mut calls, keys.len())?;
        figures.latency_after_skip =
            calls.worst_latency_after_skip(module, 2 * SUPERFRAME, SUPERFRAME as u16 - 1)?;
        calls.close(module)?;

        let rows = [
            ("aes256-ldu", ldu),
            ("des-ldu", des_ldu),
            ("aes256-frame", frame),
            ("aes256-block-commands", block_commands(module, keys)?),
            ("aes256-ldu-unpipelined", live_ldu),
            ("aes256-ldu-first-batch", first_batch),
        ];
        figures.throughput = rows.map(|(name, row)| (name.into(), row)).into();
        Ok(figures)
    }

    /// Measures the file jobs at both rates. The names of their rows end with `suffix`.
    fn measure_files(
        &self,
        module: &mut AnyModule,
        suffix: &str,
        figures: &mut Figures,
    ) -> Result<(), Error> {
        let _progress = Progress::new("File jobs");
        let frames = self.frames().min(MAX_FILE_FRAMES);
        with_scratch_keys(module, [Algorithm::Aes256], |module, keys| {
            for (layout, rate) in [(Layout::Phase1, ""), (Layout::Phase2, "-half-rate")] {
                let jobs = FileJobs::run(module, &keys[0], layout, frames)?;
                for (job, measured) in [("encrypt", jobs.encrypt), ("decrypt", jobs.decrypt)] {
                    let name = format!("aes256{rate}-file-{job}{suffix}");
                    figures.throughput.push((name, measured));
                }
            }
            Ok(())
        })
    }
}

impl Figures {
    fn time_live_rounds(
        &mut self,
        module: &mut AnyModule,
        calls: &mut Calls,
        unit: Unit,
        streams: usize,
    ) -> Result<(), Error> {
        for count in LIVE_CALLS.into_iter().filter(|&count| count <= streams) {
            let mut worst = Duration::ZERO;
            for _ in 0..SUPERFRAME / usize::from(unit.frames()) {
                rest(module, count)?;
                worst = worst.max(calls.run(module, count)?.elapsed);
            }
            self.live_rounds.push((unit, count, worst));
        }
        Ok(())
    }

    fn report_throughput(&self, link: Link, report: &mut Report) {
        let mut row = |name: &str, frames: &str, rate: &str, efficiency: &str| {
            report.line(format_args!(
                "{name:41} {frames:>9} {rate:>15} {efficiency:>15}"
            ));
        };
        row("", "Frames", "Frames a second", "Link efficiency");
        let results = Vec::from_iter(self.throughput.iter().map(|(name, measured)| {
            let efficiency = measured.link_efficiency(link.sck_hz);
            row(
                name,
                &thousands(measured.frames as f64),
                &thousands(measured.frames_per_second()),
                &format!("{:.2}%", 100.0 * efficiency),
            );
            json!({
                "name": name,
                "frames": measured.frames,
                "device_seconds": measured.elapsed.as_secs_f64(),
                "link_efficiency": efficiency,
            })
        }));
        report.field("results", results);
    }

    fn report_delays(&self, report: &mut Report) {
        let micros = |time: Duration| 1e6 * time.as_secs_f64();
        report.line("\nLive calls  Frames each  Longest batch, with the gap after it");
        let rounds = Vec::from_iter(self.live_rounds.iter().map(|&(unit, calls, worst)| {
            let (frames, worst) = (unit.frames(), micros(worst));
            report.line(format_args!("{calls:>10} {frames:>12} {worst:>11.1} us"));
            json!({"calls": calls, "frames_each": frames, "worst_batch_us": worst})
        }));
        let [steady, skipped, des] =
            [self.latency, self.latency_after_skip, self.des_latency].map(micros);
        report
            .line(format_args!(
                "\nOne frame alone takes at most {steady:.1} us, from select low to select high."
            ))
            .line(format_args!(
                "After a skip of 17 lost frames, it takes at most {skipped:.1} us."
            ))
            .line(format_args!(
                "Under DES, a frame that follows no skip takes at most {des:.1} us."
            ))
            .field("live_calls", rounds)
            .field("worst_frame_latency_us", steady)
            .field("worst_frame_latency_after_skip_us", skipped)
            .field("worst_des_frame_latency_us", des);
    }
}

/// Opens a Phase 1 call under each key, and runs and times a first batch. That batch is not the
/// steady state, because the module must first make the keystream up to each call's starting place.
fn start_calls(
    module: &mut AnyModule,
    keys: &[KeyRecord],
    unit: Unit,
) -> Result<(Calls, Measured), Error> {
    let mut calls = Calls::open(module, CallSpec::phase1(keys), unit)?;
    let first_batch = calls.run(module, keys.len())?;
    Ok((calls, first_batch))
}

/// The longest time for a batch of one frame. The calls stand at different places, so the turns
/// meet every place in a superframe.
fn steady_latency(
    module: &mut AnyModule,
    calls: &mut Calls,
    streams: usize,
) -> Result<Duration, Error> {
    rest(module, streams)?;
    calls.worst_latency(module, SUPERFRAME * streams.min(SUPERFRAME))
}

/// Leaves the link quiet for long enough that the module can make keystream ahead for `calls`. Live
/// frames come 20 ms apart, which is far longer, and would be slow to simulate.
fn rest(module: &mut AnyModule, calls: usize) -> Result<(), Error> {
    let pause = Duration::from_micros(150 + 8 * calls as u64);
    let rested = module.transport_mut().wait(pause);
    Ok(rested.map_err(p25scm_driver::Error::Transport)?)
}

/// Decrypts a superframe in each context of the block commands.
fn block_commands(module: &mut AnyModule, keys: &[KeyRecord]) -> Result<Measured, Error> {
    let (mut calls, mut measured) = (BlockCalls::new(keys), Measured::default());
    for _ in 0..Sid::COUNT {
        measured += calls.run(module)?;
    }
    Ok(measured)
}

/// The module on a link whose calls are the longest that a Pi can make. None if there is no such link.
#[cfg_attr(not(feature = "sim"), expect(unused_variables))]
fn with_large_calls(module: AnyModule, connection: &Connection) -> Result<Option<AnyModule>> {
    if module.transport().link().max_select_octets >= MAX_CHUNK_OCTETS {
        return Ok(Some(module));
    }
    #[cfg(feature = "sim")]
    if let Some(connection) = connection.with_sim_chunk(MAX_CHUNK_OCTETS) {
        // The simulated module's flash is locked while it is in use.
        drop(module);
        return connection.open().map(Some);
    }
    Ok(None)
}
