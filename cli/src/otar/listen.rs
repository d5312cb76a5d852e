//! `p25scm otar listen`.

use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use clap::Args;
use p25scm_driver::p25::kmm::{MessageId, Status};
use p25scm_otar::agent::{Agent, Handled, Outcome};
use p25scm_otar::{MAX_DATAGRAM_OCTETS, udp};
use p25scm_telemetry::throttled;

use super::results::Results;
use crate::device::{Connection, Reopening};
use crate::report::{Report, note};
use crate::telemetry::TelemetryOptions;
use crate::wait::seconds;

/// Where a radio listens. A facility's port is one less.
pub const PORT: u16 = 64415;

const TICK: Duration = Duration::from_millis(50);
const HELLO_INTERVAL: Duration = Duration::from_secs(5);
/// How often a radio registers again. If every answer to a Warm-Start was lost, the facility still
/// does not know where the radio is.
const REGISTRATION_INTERVAL: Duration = Duration::from_secs(600);

/// The most delayed responses that may wait. Any more are sent at once.
const MAX_WAITING: usize = 256;

#[derive(Args)]
pub struct Listen {
    /// The address and port to listen on
    #[arg(long, value_name = "ADDR", default_value_t = (Ipv4Addr::LOCALHOST, PORT).into())]
    bind: SocketAddr,
    /// Register with the key management facility at this address, retrying until it answers, and
    /// then every ten minutes
    #[arg(long, value_name = "ADDR")]
    kmf: Option<SocketAddr>,
    /// After each registration, ask the facility for all keys with a Hello, until a command arrives
    #[arg(long, requires = "kmf")]
    rekey: bool,
    /// The longest wait before a delayed response, in seconds
    #[arg(long, value_parser = seconds, default_value = "10")]
    max_delay: Duration,
    /// Stop after this many seconds [default: run until interrupted]
    #[arg(long, value_parser = seconds)]
    seconds: Option<Duration>,
    #[command(flatten)]
    telemetry: TelemetryOptions,
}

impl Listen {
    pub fn run(&self, connection: &Connection, agent: &mut Agent) -> Result<Report> {
        let telemetry = self.telemetry.start()?;
        let socket = UdpSocket::bind(self.bind)
            .with_context(|| format!("cannot listen on {}", self.bind))?;
        socket.set_read_timeout(Some(TICK))?;
        let (open, module) = (|| connection.open(), connection.open()?);
        let mut report = Results::new(&module).report;
        let mut module = Reopening::new(module, &open, &telemetry.metrics);
        let count = |outcome| {
            let help = "Datagrams that were served, by their outcome.";
            (telemetry.metrics).counter_with(
                "p25scm_otar_datagrams_total",
                help,
                &[("outcome", outcome)],
            )
        };
        let (succeeded, failed) = (count("succeeded"), count("failed"));
        note(format_args!(
            "Listening for OTAR on UDP {}",
            socket.local_addr()?
        ));

        let (began, mut received, mut done) = (Instant::now(), 0, 0);
        let (mut next_request, mut waiting) = (self.kmf.map(|kmf| (began, kmf)), Vec::new());
        let mut interval = HELLO_INTERVAL;
        let send = |datagram: &[u8], to: SocketAddr| {
            if let Err(error) = socket.send_to(datagram, to) {
                throttled!(warn, %to, "cannot send: {error}");
            }
        };
        while self.seconds.is_none_or(|seconds| began.elapsed() < seconds) {
            let now = Instant::now();
            if let Some((due, kmf)) = next_request.as_mut().filter(|request| request.0 <= now) {
                // Some facilities serve only the radios that have registered.
                let requests = module.run(|module| {
                    let hello = (self.rekey && done == 0).then(|| agent.hello(module, true));
                    Ok([Some(agent.register(module)?), hello.transpose()?])
                });
                (requests.iter().flatten().flatten()).for_each(|request| send(request, *kmf));
                *due = now + interval;
            }
            for (_, to, datagram) in
                waiting.extract_if(.., |response: &mut (_, _, Vec<u8>)| response.0 <= now)
            {
                send(&datagram, to);
            }
            let mut buffer = [0; MAX_DATAGRAM_OCTETS + 1];
            let next = udp::receive(&socket, &mut buffer).context("cannot receive")?;
            let Some((length, sender)) = next else {
                continue;
            };
            received += 1;
            let Some(handled) = module.run(|module| Ok(agent.handle(module, &buffer[..length])?))
            else {
                continue;
            };
            log(sender, &handled);
            match handled.outcome.is_success() {
                true => succeeded.inc(),
                false => failed.inc(),
            }
            if let Outcome::Notice(MessageId::NO_SERVICE, _) = handled.outcome {
                throttled!(
                    warn,
                    "the facility will not serve this radio; `p25scm otar config` shows whether its RSI is the one in the facility's records"
                );
            }
            let registered = self.kmf.map(|kmf| (now + REGISTRATION_INTERVAL, kmf));
            match handled.outcome {
                Outcome::Done(..) | Outcome::Repeated(_) => {
                    (next_request, interval) = (registered, HELLO_INTERVAL);
                    done += 1;
                }
                // A facility that knows this radio well answers with nothing more.
                Outcome::Notice(MessageId::REGISTRATION_RESPONSE | MessageId::NO_SERVICE, _) => {
                    interval = (2 * interval).min(REGISTRATION_INTERVAL);
                    if done > 0 {
                        next_request = registered;
                    }
                }
                _ => {}
            }
            let due = Instant::now() + self.max_delay.mul_f32(rand::random());
            for response in handled.responses {
                match handled.delayed && waiting.len() < MAX_WAITING {
                    true => waiting.push((due, sender, response)),
                    false => send(&response, sender),
                }
            }
        }
        waiting
            .iter()
            .for_each(|(_, to, datagram)| send(datagram, *to));
        report.line(format_args!(
            "Datagrams received: {received}. Commands carried out: {done}."
        ));
        report
            .field("received", received)
            .field("carried_out", done);
        Ok(report)
    }
}

/// Logs an outcome. Only authentic commands are always logged, since anybody can send the other
/// kinds.
fn log(sender: SocketAddr, handled: &Handled) {
    match handled.outcome {
        outcome @ Outcome::Done(_, Status::DONE) => tracing::info!("{sender}: {outcome}"),
        outcome @ Outcome::Done(..) => tracing::warn!("{sender}: {outcome}"),
        outcome if outcome.is_success() => throttled!(info, "{sender}: {outcome}"),
        outcome => throttled!(warn, "{sender}: {outcome}"),
    }
    if let Some(warning) = &handled.warning {
        throttled!(warn, "{warning}");
    }
}
