//! `p25scm demo`.

use anyhow::Result;
use p25scm_bench::{CallSpec, Calls, Measured, Unit, with_scratch_keys};
use p25scm_driver::p25::{Algorithm, Layout};
use p25scm_driver::{Direction, Esn, Module, Transport};
use p25scm_sim::{Config, Simulator};

use crate::device::{Connection, Device};
use crate::progress::Progress;
use crate::report::{Report, thousands};

const CALLS: usize = 16;
/// Nine seconds of voice in each call, sent as ten batches.
const LDUS_PER_BATCH: usize = 5;
const BATCHES: usize = 10;

/// A blank simulated module whose flash is not kept. `--device` chooses only its board.
pub fn scratch_module(connection: &Connection) -> Result<Module<Simulator>> {
    let mut config = Config::default();
    if let Some(Device::Sim(uri)) = &connection.device {
        config.board = uri.board;
    }
    let opener = connection.opener(Simulator::started(&config)?)?;
    Ok(opener.with_esn(&Esn::new(&rand::random()))?)
}

pub fn run(connection: &Connection) -> Result<Report> {
    let mut module = scratch_module(connection)?;
    let link = module.transport().link();
    let mut report = Report::on(link);
    report
        .line("")
        .line("Call  Direction  Air interface  Cipher");

    let progress = Progress::new("Running the calls");
    let algorithms = [Algorithm::Aes256, Algorithm::Des, Algorithm::Aes128];
    let measured = with_scratch_keys(
        &mut module,
        algorithms.into_iter().cycle().take(CALLS),
        |module, keys| {
            let mut specs: Vec<_> = CallSpec::phase1(keys).collect();
            specs[10..13]
                .iter_mut()
                .for_each(|spec| spec.layout = Layout::Phase2);
            specs[13..]
                .iter_mut()
                .for_each(|spec| spec.layout = Layout::Nxdn);
            for (
                number,
                CallSpec {
                    key,
                    layout,
                    direction,
                },
            ) in (1..).zip(&specs)
            {
                let direction = if *direction == Direction::Encrypt {
                    "transmit"
                } else {
                    "receive"
                };
                report.line(format_args!(
                    "{number:4}  {direction:9}  {layout:13}  {}",
                    key.key.algorithm()
                ));
            }
            let mut calls = Calls::open(module, specs, Unit::Ldu)?;
            let mut measured = Measured::default();
            for _ in progress.over(0..BATCHES) {
                measured += calls.run(module, LDUS_PER_BATCH * CALLS)?;
            }
            calls.close(module).map(|()| measured)
        },
    )?;

    let efficiency = measured.link_efficiency(link.sck_hz);
    report
        .line("")
        .line(format_args!(
            "All {} frames of {CALLS} calls match the aes and des crates.",
            thousands(measured.frames as f64)
        ))
        .line(format_args!(
            "{} frames a second in device time: {:.1}% link efficiency at SCK {} MHz.",
            thousands(measured.frames_per_second()),
            100.0 * efficiency,
            f64::from(link.sck_hz) / 1e6
        ))
        .field("calls", CALLS)
        .field("frames", measured.frames)
        .field("device_seconds", measured.elapsed.as_secs_f64())
        .field("frames_per_second", measured.frames_per_second())
        .field("link_efficiency", efficiency);
    Ok(report)
}
