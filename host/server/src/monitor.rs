//! The server's log and its metrics. Nothing here is ever given a key or voice.

use std::fmt::Display;
use std::time::{Duration, Instant};

use p25scm_driver::keys::Event;
use p25scm_driver::wire::Opcode;
use p25scm_driver::{Direction, Error, Stream};
use p25scm_telemetry::{Check, Counter, Gauge, Metrics, Throttle, Watchdog, throttled};

use crate::Access;
use crate::key_command::KeyCommand;
use crate::peer::Peer;

/// The loop runs many times a second. Only a transfer that hangs can stop it for this long.
const LOOP_PATIENCE: Duration = Duration::from_secs(60);

/// Lines about clients and calls: enough for every stream to start and end at once, and then 20 in
/// each second. A client in a loop can therefore not fill the disk.
const ROUTINE_BURST: u32 = 1024;
const ROUTINE_INTERVAL: Duration = Duration::from_millis(50);

/// Logs a line that names a client.
macro_rules! about {
    ($level:ident, $peer:expr, $($line:tt)+) => {
        tracing::$level!(client = $peer.id.0, uid = $peer.uid, $($line)+)
    };
}

pub struct Monitor {
    routine: Throttle,
    health: Check,
    watchdog: Watchdog,
    clients: Gauge,
    streams: Gauge,
    connections: Counter,
    /// Calls in each direction. `frames` is indexed by direction too.
    calls: [Counter; 2],
    frames: [Counter; 2],
    key_commands: Counter,
    refusals: Counter,
    link_errors: Counter,
    damaged_transfers: Counter,
    resets: Counter,
    tampers: Counter,
}

impl Monitor {
    pub fn new(metrics: &Metrics) -> Self {
        let count = |name, help| metrics.counter(name, help);
        let by_direction = |name, help| {
            [Direction::Encrypt, Direction::Decrypt].map(|direction| {
                metrics.counter_with(name, help, &[("direction", word(direction))])
            })
        };
        Self {
            routine: Throttle::new(ROUTINE_BURST, ROUTINE_INTERVAL),
            health: metrics.check("module"),
            watchdog: metrics.watchdog("server", LOOP_PATIENCE),
            clients: metrics.gauge("p25scm_serve_clients", "Clients that are connected."),
            streams: metrics.gauge("p25scm_serve_streams", "Streams that clients have open."),
            connections: count(
                "p25scm_serve_connections_total",
                "Clients that have connected.",
            ),
            calls: by_direction("p25scm_serve_calls_total", "Streams that were opened."),
            frames: by_direction(
                "p25scm_serve_frames_total",
                "Voice frames that were served.",
            ),
            key_commands: count(
                "p25scm_serve_key_commands_total",
                "Commands that may have changed keys.",
            ),
            refusals: count("p25scm_serve_refusals_total", "Commands that were refused."),
            link_errors: count(
                "p25scm_serve_link_errors_total",
                "Commands and bursts that the link to the module failed.",
            ),
            damaged_transfers: count(
                "p25scm_serve_damaged_transfers_total",
                "Bursts that failed their check.",
            ),
            resets: count("p25scm_serve_resets_total", "Resets of the module."),
            tampers: count("p25scm_serve_tampers_total", "Tampers."),
        }
    }

    pub fn loop_runs(&self) {
        self.watchdog.feed();
    }

    pub fn module_works(&self) {
        self.health.pass();
    }

    pub fn module_fails(&self, cause: &Error) {
        self.health.fail(cause);
    }

    pub fn load(&self, clients: usize, streams: usize) {
        self.clients.set(clients as u64);
        self.streams.set(streams as u64);
    }

    pub fn joined(&self, peer: Peer, access: Access) {
        self.connections.inc();
        let socket = if access == Access::Voice {
            "voice"
        } else {
            "keys"
        };
        self.routinely(|suppressed| {
            about!(
                info,
                peer,
                pid = peer.pid,
                socket,
                suppressed,
                "a client has connected"
            );
        });
    }

    /// Logs that a client has left, with `streams` still open.
    pub fn left(&self, peer: Peer, streams: usize) {
        self.routinely(|suppressed| about!(info, peer, streams, suppressed, "a client has left"));
    }

    pub fn stalled(&self, peer: Peer, streams: usize) {
        if streams > 0 {
            about!(
                warn,
                peer,
                streams,
                "closed the streams of a client that has been silent too long"
            );
        }
    }

    pub fn call_began(&self, peer: Peer, number: u8, stream: Stream, ckr: u16, kid: impl Display) {
        self.calls[stream.direction() as usize].inc();
        let (direction, air, algorithm) =
            (word(stream.direction()), stream.air(), stream.algorithm());
        self.routinely(|suppressed| {
            about!(
                info, peer, stream = number, direction, air = air.to_string(), ckr, %algorithm,
                %kid, suppressed, "a call has begun"
            );
        });
    }

    pub fn call_ended(&self, peer: Peer, number: u8, frames: u64) {
        self.routinely(|suppressed| {
            about!(
                info,
                peer,
                stream = number,
                frames,
                suppressed,
                "a call has ended"
            );
        });
    }

    pub fn served_frames(&self, direction: Direction, count: u8) {
        self.frames[direction as usize].add(count.into());
    }

    /// Logs a key command. Only the key socket can cause these lines, so they have no rate limit.
    pub fn key_command(&self, peer: Peer, command: &KeyCommand, outcome: &str) {
        let (name, keys) = (command.name.as_str(), command.keys.as_deref());
        if command.may_change_keys {
            self.key_commands.inc();
        }
        match command.is_question {
            true => about!(debug, peer, command = name, outcome, "a key command"),
            false => about!(info, peer, command = name, keys, outcome, "a key command"),
        }
    }

    pub fn refused(&self, peer: Peer, command: Opcode, reason: impl Display) {
        // A driver sends this command to find out whether the module was reset.
        if command != Opcode::BACK_OFF {
            self.refusals.inc();
            throttled!(warn, client = peer.id.0, uid = peer.uid, %command, reason = reason.to_string(), "refused a command");
        }
    }

    pub fn link_failed(&self, error: &Error) {
        self.link_errors.inc();
        throttled!(
            error,
            error = error.to_string(),
            "the link to the module has failed"
        );
    }

    pub fn transfers_damaged(&self, count: u64) {
        if count > 0 {
            self.damaged_transfers.add(count);
            throttled!(
                warn,
                count,
                "bursts were damaged on the link; check the wiring, or try a lower SCK"
            );
        }
    }

    pub fn reset(&self) {
        self.resets.inc();
        self.health.fail(Error::Reset);
        tracing::error!("the module has been reset");
    }

    pub fn event(&self, event: Event) {
        let erased = match event {
            Event::Zeroized => "every key",
            Event::RamZeroized => "the keys in RAM",
            Event::KeyFill(report) => {
                self.key_commands.inc();
                return tracing::info!(
                    command = report.message.to_string(),
                    outcome = report.status.to_string(),
                    "a keyloader has sent a command on the three-wire port"
                );
            }
            _ => return,
        };
        self.tampers.inc();
        self.health.fail("a tamper has restarted the module");
        tracing::error!("a tamper has erased {erased}, and ended every stream");
    }

    /// Calls `log` unless the rate limit forbids it, with the number of lines that were left out
    /// before, if any were.
    fn routinely(&self, log: impl FnOnce(Option<u64>)) {
        if let Some(count) = self.routine.admit(Instant::now()) {
            log((count > 0).then_some(count));
        }
    }
}

fn word(direction: Direction) -> &'static str {
    match direction {
        Direction::Encrypt => "transmit",
        Direction::Decrypt => "receive",
    }
}
