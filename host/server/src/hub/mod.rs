//! Does every client's work on the real module.
//!
//! A round is one burst, with the records of all clients that have any. Commands run one at a
//! time between the rounds, and rounds go on while the module works on one. Closing a stream is
//! so quick that they wait for it.

mod blocks;
mod commands;
mod line;
mod sessions;
mod traffic;
mod voice;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use p25scm_driver::keys::Event;
use p25scm_driver::wire::{Header, Opcode, Reason};
use p25scm_driver::{Error, Module, Transport};

use crate::request::{Answer, ClientId, Notice, Reply, Words};
use crate::{Access, Statistics};
use blocks::Blocks;
use commands::Dispatcher;
use line::Line;
use sessions::Sessions;
use traffic::{Task, Traffic, only_reset};

/// How often the hub looks for events, and when idle, whether it should stop.
const POLL_INTERVAL: Duration = Duration::from_millis(20);

pub struct Hub {
    traffic: Traffic,
    blocks: Blocks,
    sessions: Sessions,
    /// Clients that have left, and whose sessions a failed transfer has kept from ending.
    departed: Vec<ClientId>,
}

impl Hub {
    pub fn new(notices: Receiver<Notice>) -> Self {
        Self {
            traffic: Traffic::new(notices),
            blocks: Blocks::default(),
            sessions: Sessions::default(),
            departed: Vec::new(),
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
        (self.blocks, self.sessions) = Default::default();
        self.traffic.start();
        let mut polled = Instant::now();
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
                polled = Instant::now();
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
                self.free_streams(id);
                Ok(())
            }
            Task::Left(id) => {
                self.free_streams(id);
                let traffic = &mut self.traffic;
                traffic.clients.remove(&id);
                let ended = self.sessions.end(&mut Line { module, traffic }, id);
                ended.inspect_err(|_| self.departed.push(id))
            }
        };
        self.finish(outcome)
    }

    fn free_streams(&mut self, id: ClientId) {
        self.blocks.release(id);
        if let Some(client) = self.traffic.clients.get_mut(&id) {
            // Ahead of any command that may want their numbers.
            for stream in client.calls.take_all() {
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
        let mut dispatcher = Dispatcher {
            id,
            access: client.contact.access,
            line: Line { module, traffic },
            blocks: &mut self.blocks,
            sessions: &mut self.sessions,
        };
        let outcome = dispatcher.run(header, &data);
        traffic.heed(&outcome);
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

    fn pass_on_events(&self, module: &mut Module<impl Transport>) -> Result<(), Error> {
        let traffic = &self.traffic;
        while let Some(event) = module.next_event(Duration::ZERO)? {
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

    /// For work that no client waits for.
    fn finish(&mut self, outcome: Result<(), Error>) -> Result<(), Error> {
        self.traffic.heed(&outcome);
        only_reset(outcome)
    }
}
