//! The running gateway: an engine between two sockets.

use std::fmt::Display;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::{Duration, Instant};

use p25scm_driver::{Module, Transport};
use p25scm_telemetry::Metrics;

use crate::custodian::Custodian;
use crate::hub::{Arrival, Hub};
use crate::{Config, Departure, Engine, Side, Totals};

/// How often the gateway looks at the flag that stops it.
const TICK: Duration = Duration::from_millis(100);
/// How many packets may wait for the engine, and how many LDUs for the module. Together they are
/// about 12 seconds of 64 calls.
const MAX_ARRIVALS: usize = 4096;
const MAX_BACKLOG: usize = 256;
/// The health check fails if the module keeps the gateway waiting for this long.
const PATIENCE: Duration = Duration::from_secs(10);

/// Runs the gateway on `module` until `stop` is set, and then ends its calls and logs out.
///
/// No failure of a hub or of the module ends the run. A module that fails is dropped, and `reopen`
/// is called once a second until it gives a module again.
pub fn run<T: Transport, E: Display>(
    config: &Config,
    mut module: Module<T>,
    reopen: impl FnMut() -> Result<Module<T>, E>,
    metrics: &Metrics,
    stop: &AtomicBool,
) -> Totals {
    warn_of_mistakes(config, &mut module);
    let hubs = Side::BOTH.map(|side| Hub::new(side, config.hub(side), metrics));
    let (sender, arrivals) = mpsc::sync_channel(MAX_ARRIVALS);
    let delay = metrics.histogram(
        "p25scm_gateway_ldu_delay_seconds",
        "The time from an LDU's arrival to its departure.",
    );
    let send = &mut |departure: Departure| {
        hubs[departure.to as usize].send(&departure.packet);
        if let Some(arrived) = departure.arrived {
            delay.observe(arrived.elapsed());
        }
    };
    let watchdog = metrics.watchdog("calls", PATIENCE);
    let mut custodian = Custodian::new(module, reopen, metrics);
    let mut engine = Engine::new(config, metrics);

    // The hubs stay logged in until the last terminator has left.
    let has_finished = AtomicBool::new(false);
    thread::scope(|scope| {
        let _finish = SetOnDrop(&has_finished);
        for hub in &hubs {
            scope.spawn(|| hub.serve(&sender, &has_finished));
        }
        while !stop.load(Ordering::Relaxed) {
            watchdog.feed();
            take_arrivals(&mut engine, &arrivals);
            custodian.recover();
            let outcome =
                (engine.work(custodian.module.as_mut(), send)).and_then(|()| custodian.probe());
            if let Err(error) = outcome {
                custodian.lose(&error);
                engine.lose_module(send);
            }
        }
        engine.stop(custodian.module.as_mut(), send)
    })
}

/// Points out settings that are allowed, but are probably not meant.
fn warn_of_mistakes(config: &Config, module: &mut Module<impl Transport>) {
    if config.has_one_hub() {
        tracing::warn!(
            fne = %config.secure.fne,
            "both sides are the same hub, so that hub carries the clear voice too; only its \
             talkgroup rules keep that voice from the peers of the secure side"
        );
    }
    if config.bridges.is_empty() {
        tracing::warn!("the settings have no [[bridge]], so no call will cross");
    }
    // A server of version 0.1 does not list keys on its voice socket.
    let Ok(keys) = module.list_ckrs() else {
        return;
    };
    for bridge in &config.bridges {
        if !keys.iter().any(|key| key.sln.0 == bridge.ckr.0) {
            tracing::warn!(
                ckr = bridge.ckr.0,
                clear_talkgroup = bridge.clear_talkgroup.0,
                "this bridge's CKR is empty, so no call goes to its secure talkgroup until a key is loaded"
            );
        }
    }
}

/// Waits until the engine has something to do, and gives it the packets that have arrived.
fn take_arrivals(engine: &mut Engine, arrivals: &Receiver<Arrival>) {
    let mut patience = match engine.deadline() {
        _ if engine.has_work() => Duration::ZERO,
        Some(deadline) => deadline.saturating_duration_since(Instant::now()).min(TICK),
        None => TICK,
    };
    for _ in engine.backlog()..MAX_BACKLOG {
        let emptied_at = Instant::now() + patience;
        match arrivals.recv_timeout(std::mem::take(&mut patience)) {
            Ok((side, packet, arrived)) => engine.receive(side, &packet, arrived),
            // Time passes only when nothing is queued, so a slow module makes no call time out.
            Err(_) => return engine.advance(emptied_at),
        }
    }
}

/// Stops the hubs' threads even after a panic, which would otherwise wait for them for ever.
struct SetOnDrop<'a>(&'a AtomicBool);

impl Drop for SetOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}
