//! `p25scm doctor`: checks of the set-up, the wires and the board.

mod board;
mod file;
mod findings;
mod rates;
mod wires;

use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, anyhow};
use clap::Args;
use p25scm_driver::spi::{self, Spi};
use p25scm_driver::wire::{Reason, SelfTest};
use p25scm_driver::{Error, Info, Module, Transport, device};
use serde_json::json;

use super::output::Output;
use super::{Connection, Device, noise};
use crate::memory;
use crate::progress::Progress;
use crate::report::Report;
use findings::Findings;
use rates::Rates;
use wires::Wires;

/// A rate so low that no delay of a wire matters.
const SLOW_HZ: NonZeroU32 = NonZeroU32::new(1_000_000).unwrap();

/// How long the soak lasts by default. A simulated module gets a single batch.
const SOAK_TIME: Duration = Duration::from_secs(60);

#[derive(Args)]
pub struct Doctor {
    /// Also measure the noise and soak the link, and write all results to a file that has no secret in it. No key is erased [default FILE: p25scm-report.json]
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "p25scm-report.json")]
    report: Option<PathBuf>,
    /// Replace a report file that exists
    #[arg(long, requires = "report")]
    force: bool,
    /// How long the report's soak lasts, up to a day [default: 60, or one batch on a simulated module]
    #[arg(long, value_name = "SECONDS", requires = "report", value_parser = seconds)]
    soak: Option<Duration>,
    /// How many samples of noise the report takes [default: 1000000, or 8192 from a simulated module]
    #[arg(long, value_name = "N", requires = "report", value_parser = noise::sample_count())]
    samples: Option<u32>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|n| (0.0..=86_400.0).contains(n));
    (seconds.map(Duration::from_secs_f64)).ok_or("expected 0 to 86400 seconds")
}

impl Doctor {
    /// The report's file is written even if a check fails, since that is when it is of most use.
    pub fn run(&self, connection: &Connection) -> Result<Report> {
        let output = (self.report.as_deref())
            .map(|path| Output::new(path, self.force))
            .transpose()?;
        let _progress = Progress::new("Checking");
        let mut visit = Visit {
            options: self,
            connection,
            findings: Findings::default(),
            noise: None,
        };
        match &connection.device {
            Some(Device::Real(device::Device::Spi(uri))) => drop(visit.examine_spi(uri)),
            _ => visit.examine_other(),
        }
        let mut findings = visit.findings;
        if let Some(output) = output {
            let name = output.write(file::content(findings.to_json(), visit.noise).as_bytes())?;
            findings.report.line(format_args!(
                "Wrote {name}, which has no key and no ESN in it. If you have a board, please send the file to the project."
            ));
            findings.field("report", name);
        }
        Ok(findings.into_report())
    }
}

/// One run of the checks.
struct Visit<'a> {
    options: &'a Doctor,
    connection: &'a Connection,
    findings: Findings,
    /// The raw samples, which go only into the report's file.
    noise: Option<String>,
}

impl Visit<'_> {
    /// For a simulated module or a server's, whose wires this program does not have.
    fn examine_other(&mut self) {
        let module = self.connection.open();
        if let Ok(module) = &module {
            let link = module.transport().link();
            self.findings.report = Report::on(link);
            self.findings.field("simulated", link.simulated);
        }
        if let Some((mut module, info)) = self.check_module(module)
            && self.options.report.is_some()
        {
            board::check_flash(&mut self.findings, module.test_flash(), Some(info));
            self.measure(&mut module);
        }
        self.findings.field("board_checked", false);
        self.findings.report.line(match self.connection.is_shared() {
            true => "No board's wiring was checked, because the server has the SPI device. Stop the server, and give --device spi:/dev/spidev0.0.",
            false => "No board was checked. To check one, give --device spi:/dev/spidev0.0.",
        });
    }

    /// Stops at a problem that leaves nothing more to learn.
    fn examine_spi(&mut self, uri: &spi::Uri) -> Option<()> {
        let connection = self.connection;
        self.findings.field("simulated", false);
        self.findings.field("board_checked", false);
        let opened = Spi::open(&uri.path, &uri.options).map(|spi| {
            let (path, octets) = (uri.path.display(), spi.link().max_select_octets);
            (spi, format!("{path}, {octets} octets a call"))
        });
        let wires = &mut Wires {
            connection,
            spi: self.findings.check("device", opened.map_err(Into::into))?,
            slow_hz: SLOW_HZ.min(uri.options.sck_hz),
        };
        if let Some(warning) = memory::swap_warning() {
            self.findings.warn("memory", warning);
        }
        self.findings.check("wires", wires.check())?;
        self.findings.field("board_checked", true);

        let info = self.check_module_and_flash(wires);
        if info.is_some() {
            self.findings.check("req_n", wires.check_req_n());
        }
        let rates = match Rates::climb(wires, &uri.options, info) {
            Ok(rates) => rates,
            Err(error) => return self.findings.fail("sck", &error),
        };
        rates.report(&mut self.findings);

        let (mut advised, (hz, edge)) = (uri.clone(), rates.advice());
        (advised.options.sck_hz, advised.options.miso_edge) = (hz, edge);
        if info.is_some() && self.options.report.is_some() {
            match connection.open_over(wires.set(hz, edge)) {
                Ok(mut module) => self.measure(&mut module),
                Err(error) => self.findings.fail("soak", &error)?,
            }
            // The soak has kept the Pi busy, so its clock should now be at full speed.
            let busy_hz = wires.measure_hz().ok().flatten();
            self.findings.field("sck_hz_after_soak", busy_hz);
        }
        let address = format!("spi:{advised}");
        (self.findings.report).line(format_args!("Use this device address: {address}"));
        self.findings.field("advised_device", address);
        Some(())
    }

    /// Returns what the module says of itself, if it could be opened.
    fn check_module_and_flash(&mut self, wires: &mut Wires<'_>) -> Option<Info> {
        let module = self.connection.open_over(wires.slow());
        let blames_flash = module.as_ref().is_err_and(may_be_the_flash);
        if let Some((mut module, info)) = self.check_module(module.map_err(blame_firmware)) {
            board::check_flash(&mut self.findings, module.test_flash(), Some(info));
            return Some(info);
        }
        if blames_flash && let Ok(opener) = self.connection.opener(wires.slow()) {
            board::check_flash(&mut self.findings, opener.test_flash(), None);
        }
        None
    }

    fn check_module<T: Transport>(
        &mut self,
        module: Result<Module<T>>,
    ) -> Option<(Module<T>, Info)> {
        let described = module.and_then(|mut module| {
            let info = module.info()?;
            let core_mhz = f64::from(info.core_khz) / 1e3;
            let finding = format!("ready, with {} keys and a {core_mhz} MHz core", info.keys);
            Ok(((module, info), finding))
        });
        let (module, info) = self.findings.check("module", described)?;
        let about = json!({ "firmware": info.firmware.to_string(), "core_khz": info.core_khz });
        self.findings.field("module", about);
        Some((module, info))
    }

    /// The long checks, which only `--report` runs.
    fn measure(&mut self, module: &mut Module<impl Transport>) {
        self.noise = board::check_noise(&mut self.findings, module, self.options.samples);
        let time = (self.options.soak).unwrap_or(match module.transport().link().simulated {
            true => Duration::ZERO,
            false => SOAK_TIME,
        });
        board::check_soak(&mut self.findings, module, time);
    }
}

/// A module that cannot write its flash refuses the first host, and from then on refuses to be opened
/// at all, because it is in its error state.
fn may_be_the_flash(error: &anyhow::Error) -> bool {
    matches!(
        error.downcast_ref(),
        Some(Error::Refused {
            reason: Reason::CIPHER | Reason::COMMAND,
            ..
        })
    )
}

/// Rewords the error of a module whose gateware is known to answer.
fn blame_firmware(error: anyhow::Error) -> anyhow::Error {
    match error.downcast_ref() {
        Some(Error::NoAnswer(_) | Error::SelfTest(SelfTest::FIRMWARE)) => {
            anyhow!("the gateware runs but the firmware does not; `p25scm flash` writes both")
        }
        _ => error,
    }
}
