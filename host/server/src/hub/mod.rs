//! The hub, which does every client's work on the real module.
//!
//! A round is one burst, with the voice records of all clients that have any. Commands run one at a
//! time between the rounds, and rounds go on while the module works on a command. Closing a stream
//! is so quick that the rounds wait for it.

mod blocks;
mod ciphers;
mod commands;
mod inventory;
mod key_management;
mod line;
mod sessions;
mod temporary;
mod traffic;
mod voice;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use p25scm_driver::keys::Event;
use p25scm_driver::wire::command::GetInfo;
use p25scm_driver::wire::{Header, Opcode, Reason};
use p25scm_driver::{Error, Module, Transport};

use crate::monitor::Monitor;
use crate::peer::Peer;
use crate::request::{Answer, ClientId, Notice, Reply, Words};
use crate::{Access, Settings, Statistics};
use blocks::Blocks;
use commands::Dispatcher;
use inventory::Inventory;
use line::Line;
use sessions::{Hold, Sessions};
use temporary::TemporaryKeys;
use traffic::{Task, Traffic, only_reset};

/// How often the hub looks for events, and when idle, whether it should stop.
const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// How often the hub asks the module whether it works, if anyone can read the answer.
const HEALTH_INTERVAL: Duration = Duration::from_secs(2);
/// How often the hub asks the module after a tamper or a failed health check, so that a recovery
/// shows at once.
const RECOVERY_INTERVAL: Duration = Duration::from_millis(50);

pub struct Hub {
    traffic: Traffic,
    blocks: Blocks,
    keys: Keys,
    /// Clients that have left, and whose sessions could not be ended because a transfer failed.
    departed: Vec<ClientId>,
    probe_interval: Duration,
}

/// What the hub keeps for key management.
#[derive(Default)]
pub struct Keys {
    sessions: Sessions,
    inventory: Inventory,
    temporary: TemporaryKeys,
}

impl Keys {
    /// Updates the records after a client has given up its temporary keys.
    fn let_go(&mut self, traffic: &mut Traffic, id: ClientId) {
        self.temporary.release(id);
        if !self.sessions.is_held(Hold::TemporaryKeys) {
            if self.temporary.any_is_shared() {
                traffic.note_key_change();
            }
            self.temporary.clear();
        }
    }
}

impl Hub {
    pub fn new(notices: Receiver<Notice>, settings: Settings) -> Self {
        Self {
            traffic: Traffic::new(notices, settings),
            blocks: Blocks::default(),
            keys: Keys::default(),
            departed: Vec::new(),
            probe_interval: HEALTH_INTERVAL,
        }
    }

    pub fn statistics(&self) -> Statistics {
        self.traffic.statistics
    }

    pub fn run(
        &mut self,
        module: &mut Module<impl Transport>,
        stop: &AtomicBool,
    ) -> Result<(), Error> {
        // A reset has ended every context and mode.
        (self.blocks, self.keys) = Default::default();
        self.traffic.start(module);
        let (mut polled, mut probed) = (Instant::now(), Instant::now());
        while !stop.load(Ordering::Relaxed) {
            let is_idle = self.traffic.tasks.is_empty();
            let patience = if is_idle {
                POLL_INTERVAL
            } else {
                Duration::ZERO
            };
            self.traffic.round(module, patience)?;
            if polled.elapsed() >= POLL_INTERVAL {
                let outcome = self.pass_on_events(module);
                self.finish(outcome)?;
                (self.traffic.tasks).extend(self.departed.drain(..).map(Task::Left));
                self.traffic
                    .monitor
                    .load(self.traffic.clients.len(), self.traffic.streams());
                polled = Instant::now();
            }
            if self.traffic.settings.metrics.is_some() && probed.elapsed() >= self.probe_interval {
                self.probe(module)?;
                probed = Instant::now();
            }
            if let Some(task) = self.traffic.tasks.pop_front() {
                self.run_task(module, task)?;
            }
        }
        let everyone = self.traffic.clients.keys().copied().map(Task::Left);
        self.traffic.tasks.extend(everyone);
        while let Some(task) = self.traffic.tasks.pop_front() {
            if !matches!(task, Task::Command(..)) {
                self.traffic.round(module, Duration::ZERO)?;
                self.run_task(module, task)?;
            }
        }
        Ok(())
    }

    fn run_task(&mut self, module: &mut Module<impl Transport>, task: Task) -> Result<(), Error> {
        let outcome = match task {
            Task::Command(id, header, data) => self.run_command(module, id, header, data),
            Task::Close(stream) => module.close(stream),
            Task::Stalled(id) => {
                self.free_streams(id, Monitor::stalled);
                Ok(())
            }
            Task::Left(id) => {
                self.free_streams(id, Monitor::left);
                let traffic = &mut self.traffic;
                traffic.clients.remove(&id);
                let ended = self.keys.sessions.end(&mut Line { module, traffic }, id);
                self.keys.let_go(traffic, id);
                ended.inspect_err(|_| self.departed.push(id))
            }
        };
        self.finish(outcome)
    }

    fn free_streams(&mut self, id: ClientId, log: fn(&Monitor, Peer, usize)) {
        self.blocks.release(id);
        if let Some(client) = self.traffic.clients.get_mut(&id) {
            log(
                &self.traffic.monitor,
                client.contact.peer,
                client.calls.len(),
            );
            // Ahead of any command that may want their numbers.
            for stream in client.calls.take_if(|_| true) {
                self.traffic.tasks.push_front(Task::Close(stream));
            }
        }
    }

    fn run_command(
        &mut self,
        module: &mut Module<impl Transport>,
        id: ClientId,
        header: Header,
        data: Words,
    ) -> Result<(), Error> {
        let traffic = &mut self.traffic;
        let Some(client) = traffic.clients.get(&id) else {
            return Ok(());
        };
        let peer = client.contact.peer;
        let mut dispatcher = Dispatcher {
            peer,
            access: client.contact.access,
            line: Line { module, traffic },
            blocks: &mut self.blocks,
            keys: &mut self.keys,
        };
        let outcome = dispatcher.run(header, &data);
        traffic.note_failure(&outcome);
        let (monitor, opcode) = (&traffic.monitor, header.opcode());
        match &outcome {
            Ok(Answer::Failure(reason)) => monitor.refused(peer, opcode, reason),
            Err(Error::Refused { reason, .. }) => monitor.refused(peer, opcode, reason),
            Err(error @ (Error::TooManyStreams(_) | Error::TamperActive)) => {
                monitor.refused(peer, opcode, error)
            }
            _ => {}
        }
        let refusal = |reason| Answer::Reply(Reply::refusal(header.opcode(), reason));
        let (answer, outcome) = match outcome {
            Ok(answer) => (answer, Ok(())),
            Err(Error::Refused { reason, .. }) => (refusal(reason), Ok(())),
            // A driver that is finding its place needs this answer, and hears of the reset first.
            Err(Error::Reset) if header.opcode() == Opcode::STATUS => {
                traffic.tasks.push_front(Task::Command(id, header, data));
                return Err(Error::Reset);
            }
            Err(Error::Reset) => (refusal(Reason::COMMAND), Err(Error::Reset)),
            Err(Error::TamperActive) => (refusal(Reason::TAMPER), Ok(())),
            Err(error) => (Answer::Failure(error.to_string()), Ok(())),
        };
        if let Some(client) = traffic.clients.get(&id) {
            client.answer(module, answer);
        }
        outcome
    }

    fn pass_on_events(&mut self, module: &mut Module<impl Transport>) -> Result<(), Error> {
        let traffic = &mut self.traffic;
        while let Some(event) = module.next_event(Duration::ZERO)? {
            traffic.monitor.event(event);
            traffic.note_key_change();
            self.keys.inventory.forget();
            self.probe_interval = RECOVERY_INTERVAL;
            match event {
                Event::Zeroized => traffic.announce(Access::Voice, Opcode::ZEROIZED, &()),
                Event::RamZeroized => traffic.announce(Access::Voice, Opcode::RAM_ZEROIZED, &()),
                Event::KeyFill(report) => {
                    traffic.announce(Access::KeyManagement, Opcode::KVL_MODE.reply(), &report);
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Checks the module's health with Information (`20`), which the module refuses in its error
    /// state and while its tamper pin is low.
    fn probe(&mut self, module: &mut Module<impl Transport>) -> Result<(), Error> {
        let traffic = &mut self.traffic;
        let outcome = Line { module, traffic }.command(&GetInfo {}).map(drop);
        match &outcome {
            Ok(()) => traffic.monitor.module_works(),
            Err(error) => traffic.monitor.module_fails(error),
        }
        self.probe_interval = if outcome.is_ok() {
            HEALTH_INTERVAL
        } else {
            RECOVERY_INTERVAL
        };
        self.finish(outcome)
    }

    /// Handles the outcome of work that no client waits for.
    fn finish(&mut self, outcome: Result<(), Error>) -> Result<(), Error> {
        self.traffic.note_failure(&outcome);
        only_reset(outcome)
    }
}
