//! `p25scm keyfill`.

use std::fmt::Display;
use std::io::{self, Write};
use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs, UdpSocket};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use clap::{Args, Subcommand};
use p25scm_driver::keys::{ClearKeyPolicy, Event, LineStatus, ReportedSuid};
use p25scm_driver::p25::key_fill::datagram::{MOTOROLA_PORT, Preamble};
use p25scm_driver::p25::kmm::{MAX_OCTETS, Message, MessageId, Status};
use p25scm_driver::p25::{AlgId, Suid};
use p25scm_driver::{Link, Transport};
use p25scm_otar::udp;
use p25scm_telemetry::{Metrics, Throttle, throttled};
use serde_json::json;
use zeroize::Zeroizing;

use super::{count, open};
use crate::device::{AnyModule, Connection, Reopening};
use crate::interrupt;
use crate::report::{Report, note};
use crate::telemetry::TelemetryOptions;
use crate::wait::seconds;

/// How often the three-wire port's counts are looked at.
const LINE_INTERVAL: Duration = Duration::from_millis(100);

/// More than any datagram of key fill, so that a longer one is seen to be too long.
const DATAGRAM_OCTETS: usize = 1024;

#[derive(Subcommand)]
pub enum Command {
    /// Load keys from a keyloader on the module's three-wire port, and show its progress. The keys
    /// never pass through this computer
    Wire(Options),
    /// Load keys from a keyloader over UDP, such as KFDtool. Clear keys pass through the network
    /// and this computer
    Listen {
        /// The address to listen on, with or without a port. KFDtool uses port 49644, and the
        /// standard gives 49165
        #[arg(long, value_name = "ADDR", value_parser = address, default_value_t = (Ipv4Addr::LOCALHOST, MOTOROLA_PORT).into())]
        bind: SocketAddr,
        #[command(flatten)]
        options: Options,
        #[command(flatten)]
        telemetry: TelemetryOptions,
    },
}

#[derive(Args)]
pub struct Options {
    /// A subscriber unit ID (SUID) of the radio, in hex, for loading authentication keys. May be
    /// repeated, and the first is the active SUID
    #[arg(long, value_name = "WACN.SYSTEM.UNIT", value_parser = suid)]
    suid: Vec<Suid>,
    /// Stop after this many seconds [default: run until interrupted]
    #[arg(long, value_parser = seconds)]
    seconds: Option<Duration>,
    #[arg(from_global)]
    json: bool,
}

impl Command {
    pub fn run(&self, connection: &Connection) -> Result<Report> {
        match self {
            Self::Wire(options) => options.wire(connection),
            Self::Listen {
                bind,
                options,
                telemetry,
            } => options.listen(connection, *bind, &telemetry.start()?.metrics),
        }
    }
}

impl Options {
    fn wire(&self, connection: &Connection) -> Result<Report> {
        let mut module = self.open(connection)?;
        // A port that was left open would stop voice, and go on taking keys.
        interrupt::hold()?;
        module.set_kvl_mode(true)?;
        self.say("The three-wire port is open, and voice is stopped.");
        let end = self
            .seconds
            .map(|seconds| module.transport().now() + seconds);
        let (mut messages, mut shown) = (Vec::new(), None);
        let line = loop {
            let left = match end {
                _ if interrupt::check().is_err() => Duration::ZERO,
                Some(end) => end.saturating_sub(module.transport().now()),
                None => LINE_INTERVAL,
            };
            if left.is_zero() {
                module.set_kvl_mode(false)?;
            }
            let mut wait = left.min(LINE_INTERVAL);
            let line = module.line_status()?;
            if shown.replace(describe(&line)) != Some(describe(&line)) {
                self.say(describe(&line));
            }
            while let Some(event) = module.next_event(std::mem::take(&mut wait))? {
                let Event::KeyFill(report) = event else {
                    self.say("A tamper has erased keys.");
                    continue;
                };
                self.say(format_args!("{}: {}", report.message, report.status));
                messages.push(json!({ "id": report.message.0, "status": report.status.0 }));
            }
            if left.is_zero() {
                break line;
            }
        };
        interrupt::accept();
        let mut report = closing(module.transport().link(), messages.len());
        report
            .field("messages", messages)
            .field("sense", line.sense)
            .field("data_low", line.data_low)
            .field("signatures", line.signatures)
            .field("sessions", line.sessions)
            .field("bad_characters", line.bad_characters)
            .field("bad_frames", line.bad_frames)
            .field("timeouts", line.timeouts)
            .field("unreported", line.unreported);
        Ok(report)
    }

    fn listen(
        &self,
        connection: &Connection,
        bind: SocketAddr,
        metrics: &Metrics,
    ) -> Result<Report> {
        let socket = UdpSocket::bind(bind).with_context(|| format!("cannot listen on {bind}"))?;
        let address = socket.local_addr()?;
        let mut module = self.open(connection)?;
        note(
            "warning: this protocol has no authentication, and clear keys cross the host: whoever can reach the port can load and erase keys",
        );
        if module.info()?.policy != ClearKeyPolicy::Anywhere {
            note(
                "warning: the module's policy refuses clear keys from here; only wrapped ones will load",
            );
        }
        self.say(format_args!("Listening for key fill on UDP {address}"));
        if address.ip().is_loopback() {
            self.say("Only this computer can reach it; --bind changes that.");
        }

        let (open, link) = (|| self.open(connection), module.transport().link());
        let mut module = Reopening::new(module, &open, metrics);
        let messages = metrics.counter(
            "p25scm_keyfill_messages_total",
            "Messages that were answered.",
        );
        let strangers = Throttle::new(10, Duration::from_secs(5));
        let (began, mut answered) = (Instant::now(), 0);
        loop {
            let left = self
                .seconds
                .map(|seconds| seconds.saturating_sub(began.elapsed()));
            if left == Some(Duration::ZERO) {
                let mut report = closing(link, answered);
                report
                    .field("address", address.to_string())
                    .field("answered", answered);
                return Ok(report);
            }
            socket.set_read_timeout(left)?;
            let mut buffer = Zeroizing::new([0; DATAGRAM_OCTETS]);
            let next = udp::receive(&socket, &mut *buffer)
                .with_context(|| format!("cannot receive on {address}"))?;
            let Some((length, sender)) = next else {
                continue;
            };
            let Some(response) =
                module.run(|module| Ok(module.key_fill_datagram(&buffer[..length])?))
            else {
                continue;
            };
            let Some(response) = response else {
                if strangers.admit(Instant::now()).is_some() {
                    self.say(format_args!(
                        "{sender}: ignored a datagram that is not key fill"
                    ));
                }
                continue;
            };
            if let Err(error) = socket.send_to(&response, sender) {
                throttled!(warn, %sender, "cannot answer: {error}");
            }
            answered += 1;
            messages.inc();
            if let Some(summary) = summarize(&buffer[..length], &response) {
                self.say(format_args!("{sender}: {summary}"));
                // With `--json`, the line above is on standard error already.
                if !self.json {
                    throttled!(info, %sender, "{summary}");
                }
            }
        }
    }

    fn open(&self, connection: &Connection) -> Result<AnyModule> {
        let mut module = open(connection)?;
        if module.transport().link().simulated {
            self.say("This module is simulated.");
        }
        if !self.suid.is_empty() {
            let reported = |(at, &suid)| ReportedSuid {
                suid,
                active: at == 0,
            };
            let suids: Vec<_> = self.suid.iter().enumerate().map(reported).collect();
            module
                .report_suids(&suids)
                .context("the module takes up to 64 SUIDs")?;
        }
        Ok(module)
    }

    /// Prints a line at once. With `--json` the line goes to standard error, since standard output
    /// is kept for the report.
    fn say(&self, line: impl Display) {
        if self.json {
            note(line);
        } else {
            let _ = writeln!(io::stdout(), "{line}");
        }
    }
}

fn closing(link: Link, messages: usize) -> Report {
    let mut report = Report::default();
    report.field("simulated", link.simulated);
    report.line(format_args!(
        "Stopped after {}.",
        count(messages, "message")
    ));
    report
}

/// Describes the three-wire port. DATA is left out once a keyloader has been heard, since then it
/// is often low.
fn describe(line: &LineStatus) -> String {
    let sense = if line.sense {
        "low (a keyloader is there)"
    } else {
        "high (no keyloader)"
    };
    let data = if line.data_low && line.signatures == 0 {
        ", DATA low"
    } else {
        ""
    };
    format!(
        "Line: SENSE {sense}{data}; {}, {}, {}, {}, {}",
        count(line.signatures.into(), "key signature"),
        count(line.sessions.into(), "session"),
        count(line.bad_characters.into(), "bad character"),
        count(line.bad_frames.into(), "bad frame"),
        count(line.timeouts.into(), "timeout"),
    )
}

/// Describes a request and its outcome. Returns `None` for session control.
fn summarize(request: &[u8], response: &[u8]) -> Option<String> {
    let ((preamble, kmm), response) = (Preamble::parse(request)?, Preamble::parse(response)?.1);
    let id = MessageId(*kmm.first()?);
    if kmm.len() > MAX_OCTETS {
        return Some(format!(
            "{id}: refused, since it is longer than {MAX_OCTETS} octets"
        ));
    }
    let Some(response) = Message::parse(response) else {
        return Some("A message from the facility: answered under its key".into());
    };
    match response.id {
        MessageId::SESSION_CONTROL => None,
        MessageId::UNABLE_TO_DECRYPT => {
            Some(format!("An encrypted message: {}", Status::CANNOT_DECRYPT))
        }
        _ if preamble.algid != AlgId::CLEAR => Some(format!(
            "A message from the facility: {}",
            response.status()
        )),
        _ => Some(format!("{id}: {}", response.status())),
    }
}

fn address(text: &str) -> Result<SocketAddr> {
    let mut addresses =
        (text.to_socket_addrs()).or_else(|_| (text, MOTOROLA_PORT).to_socket_addrs())?;
    addresses.next().context("it names no address")
}

fn suid(text: &str) -> Result<Suid> {
    let parts: Vec<_> = text
        .split('.')
        .map(|part| u32::from_str_radix(part, 16))
        .collect();
    let &[Ok(wacn), Ok(system), Ok(unit)] = parts.as_slice() else {
        bail!("a SUID is three hex numbers, such as BEE00.123.457");
    };
    Suid::new(wacn, system, unit).context("a WACN has up to 5 digits, a system 3 and a unit 6")
}
