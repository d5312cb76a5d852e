//! `p25scm sim pins`.

use std::io::{self, BufRead, Read, Write};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use p25scm_driver::Transport;
use p25scm_sim::{Input, Output, Simulator};

use crate::device::Connection;
use crate::report::Report;

/// Room for a select of 64 KiB, with spaces between its octets.
const MAX_LINE_OCTETS: u64 = 256 << 10;
/// An hour.
const MAX_WAIT_US: f64 = 3.6e9;

#[derive(Args)]
pub struct Pins {
    /// Write every signal to a new VCD file. It shows whatever keys you send
    #[arg(long, value_name = "FILE")]
    waveform: Option<PathBuf>,
}

impl Pins {
    /// A line that makes no sense is answered `error: ...`, and the session goes on.
    pub fn run(&self, connection: &Connection) -> Result<Report> {
        let mut config = connection.sim_config()?;
        config.waveform.clone_from(&self.waveform);
        let mut module = Simulator::new(&config)?;
        let (mut input, mut line) = (io::stdin().lock(), Vec::new());
        while (&mut input)
            .take(MAX_LINE_OCTETS)
            .read_until(b'\n', &mut line)?
            > 0
        {
            let outcome = if line.len() as u64 == MAX_LINE_OCTETS && !line.ends_with(b"\n") {
                input.skip_until(b'\n')?;
                Ok(format!(
                    "error: a line may have {MAX_LINE_OCTETS} characters"
                ))
            } else {
                answer(
                    &mut module,
                    &String::from_utf8_lossy(&line).to_ascii_lowercase(),
                )
            };
            let answer = outcome.unwrap_or_else(|error| format!("error: {error:#}"));
            writeln!(io::stdout(), "{answer}")?;
            line.clear();
        }
        Ok(Report::default())
    }
}

/// No error quotes the line, since it may hold a key.
fn answer(module: &mut Simulator, line: &str) -> Result<String> {
    let words: Vec<_> = line
        .trim_start_matches('\u{FEFF}')
        .split_whitespace()
        .collect();
    match words[..] {
        ["spi", ref digits @ ..] => {
            let mosi = hex::decode(digits.concat())
                .ok()
                .context("spi takes pairs of hex digits")?;
            let mut miso = vec![0; mosi.len()];
            module.exchange(&mosi, &mut miso)?;
            return Ok(hex::encode_upper(miso));
        }
        ["get", pin] => return Ok(u8::from(probe(pin)?(module)).to_string()),
        ["until", pin, wanted, timeout] => {
            let (probe, wanted) = (probe(pin)?, level(wanted)?);
            let waited = module.until(time(timeout)?, |module| probe(module) == wanted)?;
            return Ok(waited.map_or("timeout".into(), |time| {
                time.as_nanos().div_ceil(1000).to_string()
            }));
        }
        ["set", pin, to] => module.set(
            input(pin).context("that is no pin that the host drives")?,
            level(to)?,
        ),
        ["wait", duration] => module.wait(time(duration)?)?,
        ["power"] => module.cycle_power()?,
        _ => {
            bail!("expected spi HEX, set PIN LEVEL, get PIN, wait US, until PIN LEVEL US or power")
        }
    }
    Ok("ok".into())
}

fn input(name: &str) -> Option<Input> {
    Some(match name {
        "reset_n" => Input::ResetN,
        "wakeup_n" => Input::WakeupN,
        "tamper_n" => Input::TamperN,
        "kfd_sense_n" => Input::KfdSenseN,
        "kfd_data" => Input::KfdData,
        _ => return None,
    })
}

type Probe = Box<dyn Fn(&Simulator) -> bool>;

fn probe(name: &str) -> Result<Probe> {
    let pin = match name {
        "req_n" => Output::ReqN,
        "busy" => Output::Busy,
        "beat_shift" => Output::BeatShift,
        "kfd_data" => Output::KfdData,
        _ => {
            let pin = input(name).context("there is no such pin")?;
            return Ok(Box::new(move |module| module.driven(pin)));
        }
    };
    Ok(Box::new(move |module| module.get(pin)))
}

fn level(word: &str) -> Result<bool> {
    ensure!(matches!(word, "0" | "1"), "a level is 0 or 1");
    Ok(word == "1")
}

fn time(word: &str) -> Result<Duration> {
    let us = word
        .parse()
        .ok()
        .filter(|us| (0.0..=MAX_WAIT_US).contains(us));
    let us: f64 = us.context("a time is in microseconds, up to an hour")?;
    Ok(Duration::from_nanos((us * 1000.0).round() as u64))
}
