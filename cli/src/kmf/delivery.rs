//! `p25scm kmf serve`, `forward`, `receive` and `prepare`.

use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use clap::Subcommand;
use p25scm_kmf::{Event, Kmf, Server};

use super::done;
use super::files::Output;
use crate::otar::{input, listen};
use crate::pipe::output_name;
use crate::progress::Progress;
use crate::report::{Report, note};
use crate::wait::seconds;

/// A file for a unit starts with this preamble, of a message without outer encryption.
const WARM_START: &[u8] = b"0000800000000000000000000000";

#[derive(Subcommand)]
pub enum Command {
    /// Keep units current over UDP, and run the crypto periods
    Serve {
        /// The address and port
        #[arg(long, value_name = "ADDR", default_value_t = (Ipv4Addr::LOCALHOST, listen::PORT - 1).into())]
        bind: SocketAddr,
        /// Seconds before the first retry
        #[arg(long, value_parser = seconds, default_value = "3")]
        retry: Duration,
        /// Stop after this long [default: go on until interrupted]
        #[arg(long, value_parser = seconds)]
        seconds: Option<Duration>,
    },
    /// Write a file for `otar apply`, which only this unit can use
    Forward {
        /// The unit
        name: String,
        /// The file, or - for standard output
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
    },
    /// Take the responses that `otar apply` printed
    Receive {
        /// The file, or - for standard input
        file: PathBuf,
    },
    /// Make the messages of every unit that is behind, ahead of `serve`
    Prepare,
}

impl Command {
    pub fn run(&self, kmf: &Kmf) -> Result<Report> {
        match self {
            Self::Serve {
                bind,
                retry,
                seconds,
            } => {
                let socket =
                    UdpSocket::bind(bind).with_context(|| format!("cannot listen on {bind}"))?;
                note(format_args!(
                    "KMF {} is serving on UDP {}",
                    kmf.rsi(),
                    socket.local_addr()?
                ));
                let (mut server, began) = (Server::new(kmf, socket, *retry), Instant::now());
                while seconds.is_none_or(|seconds| began.elapsed() < seconds) {
                    server
                        .step()?
                        .iter()
                        .for_each(|(from, event)| note(format_args!("{from}: {event}")));
                }
                Ok(done("Stopped."))
            }
            Self::Forward { name, output: path } => {
                let (output, datagrams) = (Output::new(path, WARM_START)?, kmf.forward(name)?);
                let lines: String = datagrams
                    .iter()
                    .map(|datagram| hex::encode_upper(datagram) + "\n")
                    .collect();
                output.write(lines.as_bytes())?;
                if kmf.unit_status(name)?.on_shop_key {
                    note(
                        "warning: the unit shares its KEK, so any radio with that key can use this file",
                    );
                }
                let mut report = done(format!(
                    "Wrote {} messages to {}.",
                    datagrams.len(),
                    output_name(path)
                ));
                report.field("messages", datagrams.len());
                Ok(report)
            }
            Self::Receive { file } => {
                let (mut report, mut events) = (Report::default(), Vec::new());
                let datagrams = input::datagrams(file)?;
                let receive =
                    |(line, datagram): (usize, Vec<u8>)| Ok((line, kmf.receive(&datagram)?));
                let all = || {
                    Progress::new("Receiving")
                        .over(datagrams.into_iter())
                        .map(receive)
                        .collect::<Result<Vec<_>>>()
                };
                let received = kmf.atomically(all)?;
                if (received.iter()).all(|(_, event)| matches!(event, Event::Repeated(_))) {
                    note(
                        "warning: none of these counted; if the unit is still behind, forward a new file",
                    );
                }
                for (line, event) in received {
                    if matches!(
                        event,
                        Event::Refused(_) | Event::Failed(..) | Event::OutOfStep(_)
                    ) {
                        report.fail();
                    }
                    report.line(format_args!("line {line}: {event}"));
                    events.push(event.to_string());
                }
                report.field("events", events);
                Ok(report)
            }
            Self::Prepare => {
                let _progress = Progress::new("Preparing");
                let units = kmf.prepare_all()?;
                let mut report = done(format!("Units with new messages: {units}."));
                report.field("units", units);
                Ok(report)
            }
        }
    }
}
