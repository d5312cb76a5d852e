//! `p25scm doctor`.

use std::fmt::Display;
use std::num::NonZeroU32;
use std::time::Duration;

use anyhow::{Result, bail};
use p25scm_driver::device;
use p25scm_driver::spi::{self, Spi};
use p25scm_driver::wire::SelfTest;
use p25scm_driver::{Error, Info, LinkHealth, Module, Transport};
use serde_json::{Value, json};

use super::{Connection, Device};
use crate::code::Code;
use crate::progress::Progress;
use crate::report::Report;

/// Any wiring that works at all works at this rate.
const SAFE_HZ: NonZeroU32 = NonZeroU32::new(1_000_000).unwrap();

/// The rates to try. From 10 MHz up they are those that a Pi 4 or a Pi 5 can make.
const RATES_KHZ: [u32; 12] = [
    2_000, 5_000, 10_000, 12_500, 16_667, 20_000, 20_834, 25_000, 31_250, 33_334, 41_667, 50_000,
];

/// The core clock of the slowest board. The gateware takes SCK up to twice its own.
const SLOWEST_CORE_HZ: u32 = 24_000_000;

/// A round of the link test for each this much of SCK, so that every rate gets about 20 ms.
const HZ_PER_ROUND: u32 = 500_000;

/// Ample for the module to refuse half a word.
const REFUSAL_TIME: Duration = Duration::from_millis(5);

/// With MOSI held low, every select reads the announcement, and no back-off can get through.
const UNGUARDED: &str = "If the module's keys are not guarded, as with firmware 0.1, cut its power \
    now: with MOSI held low, it erases them after 10 s";

pub fn run(connection: &Connection) -> Report {
    let _progress = Progress::new("Checking");
    let mut doctor = Doctor {
        connection,
        report: Report::default(),
        checks: Vec::new(),
    };
    match &connection.device {
        Some(Device::Real(device::Device::Spi(uri))) => drop(doctor.examine_spi(uri)),
        _ => doctor.examine_other(),
    }
    doctor.report.field("checks", doctor.checks);
    doctor.report
}

struct Doctor<'a> {
    connection: &'a Connection,
    report: Report,
    checks: Vec<Value>,
}

impl Doctor<'_> {
    /// A simulated or shared module has no wires of ours.
    fn examine_other(&mut self) {
        let module = self.connection.open();
        if let Ok(module) = &module {
            self.report = Report::on(module.transport().link());
        }
        self.check("module", module.and_then(describe));
    }

    /// It stops at a problem that leaves nothing more to learn.
    fn examine_spi(&mut self, uri: &spi::Uri) -> Option<()> {
        self.report.field("simulated", false);
        let opened = Spi::open(&uri.path, &uri.options).map(|spi| {
            let (path, octets) = (uri.path.display(), spi.link().max_select_octets);
            (spi, format!("{path}, {octets} octets a call"))
        });
        let spi = &mut self.check("device", opened.map_err(Into::into))?;

        let slow = SAFE_HZ.min(uri.options.sck_hz);
        self.check("wires", self.wires(spi, slow))?;
        let module = self.connection.open_over(&mut *spi).map_err(blame_firmware);
        let info = self.check("module", module.and_then(describe));
        if info.is_some() {
            self.check("req_n", req_n(spi));
        }
        let core_hz = info.map_or(SLOWEST_CORE_HZ, |info| 1000 * u32::from(info.core_khz));
        let rates = self.rates(spi, slow, uri.options.sck_hz, 2 * core_hz);
        self.check("sck", rates)
    }

    fn wires(&self, spi: &mut Spi, hz: NonZeroU32) -> Result<((), String)> {
        let rate = megahertz(hz);
        match self.test(spi, hz)? {
            LinkHealth::Clean => Ok(((), format!("the gateware answers at {rate} MHz"))),
            LinkHealth::AllZeros => bail!(
                "MISO is all zeros. Check the board's power and ground, the four SPI wires, that \
                 tamper_n is not low, and that `p25scm flash` has been run. If another program \
                 has used the SPI pins as GPIO, reboot"
            ),
            LinkHealth::AllOnes => bail!(
                "MISO is all ones, so nothing drives it. Check the MISO and select wires, and \
                 that `p25scm flash` has been run"
            ),
            _ => {
                self.back_off(spi, hz)?;
                bail!(
                    "bit errors even at {rate} MHz. Check the ground wire, that MOSI and MISO \
                     are neither loose nor swapped, and that the module is on SPI0. {UNGUARDED}"
                )
            }
        }
    }

    /// Climbs from `slow`, which is clean, to the first rate that is not.
    fn rates(
        &mut self,
        spi: &mut Spi,
        slow: NonZeroU32,
        chosen: NonZeroU32,
        limit_hz: u32,
    ) -> Result<((), String)> {
        let mut rates: Vec<_> = (RATES_KHZ.iter())
            .filter_map(|khz| NonZeroU32::new(1000 * khz))
            .chain([chosen])
            .filter(|hz| *hz > slow && hz.get() <= limit_hz)
            .collect();
        rates.sort();
        rates.dedup();
        let (mut highest, mut failed) = (slow, None);
        for hz in rates {
            let health = self.test(spi, hz);
            if !matches!(health, Ok(LinkHealth::Clean)) {
                self.back_off(spi, slow)?;
                failed = health.map(|_| Some(hz))?;
                break;
            }
            highest = hz;
        }

        self.report
            .field("sck_hz", chosen.get())
            .field("highest_clean_sck_hz", highest.get());
        let (rate, best) = (megahertz(chosen), megahertz(highest));
        let summary = format!("the highest clean rate is {best} MHz");
        match failed.map(megahertz) {
            _ if chosen <= highest => Ok(((), format!("{rate} MHz is clean; {summary}"))),
            Some(failed) => bail!(
                "bit errors at {failed} MHz, and SCK is set to {rate}; {summary}. Set sck={best}M \
                 or less, or use shorter wires with a ground beside SCK"
            ),
            None => bail!(
                "{rate} MHz is more than twice the core clock; {summary}. Set sck={best}M or less"
            ),
        }
    }

    fn test(&self, spi: &mut Spi, hz: NonZeroU32) -> Result<LinkHealth> {
        spi.set_sck_hz(hz);
        let rounds = hz.get().div_ceil(HZ_PER_ROUND);
        Ok(self.connection.opener(spi)?.test_link(rounds)?)
    }

    /// A damaged select may have passed for a DATA_LOAD, and read `AA`.
    fn back_off(&self, spi: &mut Spi, hz: NonZeroU32) -> Result<()> {
        spi.set_sck_hz(hz);
        self.connection.opener(spi).map(|opener| opener.back_off())
    }

    /// Reports an outcome, and passes on what it gave.
    fn check<T>(&mut self, name: &str, outcome: Result<(T, impl Display)>) -> Option<T> {
        let (value, verdict, finding) = match outcome {
            Ok((value, finding)) => (Some(value), "ok", finding.to_string()),
            Err(error) => {
                self.report.fail_with(Code::of(&error));
                (None, "FAIL", format!("{error:#}"))
            }
        };
        self.report
            .line(format_args!("{verdict:4}  {name:6}  {finding}"));
        self.checks
            .push(json!({ "name": name, "ok": value.is_some(), "finding": finding }));
        value
    }
}

fn describe(mut module: Module<impl Transport>) -> Result<(Info, String)> {
    let info = module.info()?;
    let core_mhz = f64::from(info.core_khz) / 1e3;
    let finding = format!("ready, with {} keys and a {core_mhz} MHz core", info.keys);
    Ok((info, finding))
}

/// For a module whose gateware is known to answer.
fn blame_firmware(error: anyhow::Error) -> anyhow::Error {
    match error.downcast_ref() {
        Some(Error::NoAnswer(_) | Error::SelfTest(SelfTest::FIRMWARE)) => anyhow::anyhow!(
            "the gateware runs but the firmware does not; `p25scm flash` writes both"
        ),
        _ => error,
    }
}

/// The module must be open, with no reply queued.
fn req_n(spi: &mut Spi) -> Result<((), &'static str)> {
    const CURE: &str = "Check its wire and its GPIO number, or leave req_n out";
    match spi.reply_waits()? {
        None => return Ok(((), "not in use, so the driver polls")),
        Some(true) => bail!("stuck low while no reply waits. {CURE}"),
        Some(false) => {}
    }
    // Half a word draws a refusal, and no damage can turn it into a command.
    spi.exchange(&[0], &mut [0])?;
    spi.wait(REFUSAL_TIME)?;
    if spi.reply_waits()? == Some(false) {
        bail!("stuck high while a reply waits. {CURE}");
    }
    Ok(((), "falls when a reply waits"))
}

fn megahertz(hz: NonZeroU32) -> f64 {
    f64::from(hz.get()) / 1e6
}
