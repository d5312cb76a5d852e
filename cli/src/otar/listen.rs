//! `p25scm otar listen`.

use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use clap::Args;
use p25scm_driver::p25::kmm::MessageId;
use p25scm_otar::agent::{Agent, Outcome};
use p25scm_otar::{MAX_DATAGRAM_OCTETS, udp};

use super::results::{Results, note_outcome};
use crate::device::Connection;
use crate::report::{Report, note};
use crate::wait::seconds;

/// Where a radio listens. A facility's port is one less.
pub const PORT: u16 = 64415;

const TICK: Duration = Duration::from_millis(50);
const HELLO_INTERVAL: Duration = Duration::from_secs(5);
/// If every answer to a Warm-Start was lost, the facility still does not know where the radio is.
const REGISTRATION_INTERVAL: Duration = Duration::from_secs(600);

/// Beyond these, a delayed response is sent at once.
const MAX_WAITING: usize = 256;

#[derive(Args)]
pub struct Listen {
    /// The address and port
    #[arg(long, value_name = "ADDR", default_value_t = (Ipv4Addr::LOCALHOST, PORT).into())]
    bind: SocketAddr,
    /// Register with the facility at this address, until it answers, and then every ten minutes
    #[arg(long, value_name = "ADDR")]
    kmf: Option<SocketAddr>,
    /// Ask it for all keys with a Hello instead
    #[arg(long, requires = "kmf")]
    rekey: bool,
    /// The longest wait before a delayed response, in seconds
    #[arg(long, value_parser = seconds, default_value = "10")]
    max_delay: Duration,
    /// Stop after this long [default: go on until interrupted]
    #[arg(long, value_parser = seconds)]
    seconds: Option<Duration>,
}

impl Listen {
    pub fn run(&self, connection: &Connection, agent: &mut Agent) -> Result<Report> {
        let socket = UdpSocket::bind(self.bind)
            .with_context(|| format!("cannot listen on {}", self.bind))?;
        socket.set_read_timeout(Some(TICK))?;
        let mut module = connection.open()?;
        let mut report = Results::new(&module).report;
        note(format_args!(
            "Listening for OTAR on UDP {}",
            socket.local_addr()?
        ));

        let (began, mut received, mut done) = (Instant::now(), 0, 0);
        let (mut next_request, mut waiting) = (self.kmf.map(|kmf| (began, kmf)), Vec::new());
        let mut interval = HELLO_INTERVAL;
        let send = |datagram: &[u8], to: SocketAddr| {
            if let Err(error) = socket.send_to(datagram, to) {
                note(format_args!("warning: cannot send to {to}: {error}"));
            }
        };
        while self.seconds.is_none_or(|seconds| began.elapsed() < seconds) {
            let now = Instant::now();
            if let Some((due, kmf)) = next_request.as_mut().filter(|request| request.0 <= now) {
                send(
                    &if self.rekey && done == 0 {
                        agent.hello(&mut module, true)?
                    } else {
                        agent.register(&mut module)?
                    },
                    *kmf,
                );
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
            let handled = agent.handle(&mut module, &buffer[..length])?;
            note_outcome(sender, &handled);
            received += 1;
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
