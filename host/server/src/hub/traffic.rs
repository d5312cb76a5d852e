//! The clients, what they have sent, and their voice.

use std::collections::{HashMap, VecDeque};
use std::sync::mpsc::Receiver;
use std::time::Duration;

use p25scm_driver::sharing::Request;
use p25scm_driver::wire::{Header, Opcode, Reader, SelfTest, Wire};
use p25scm_driver::{Error, Module, Stream, Transport, Usage};

use super::voice::{Burst, Calls};
use crate::monitor::Monitor;
use crate::request::{Answer, ClientId, Contact, Job, Notice, Reply, Words, words};
use crate::{Access, Settings, Statistics};

pub struct Traffic {
    notices: Receiver<Notice>,
    pub clients: HashMap<ClientId, Client>,
    pub tasks: VecDeque<Task>,
    records: Vec<(ClientId, Vec<Job>)>,
    burst: Burst,
    /// When the last round ended, on the link's clock.
    last_round: Option<Duration>,
    /// The clients have been told of a reset, and the module has yet to be opened again.
    was_reset: bool,
    /// How many damaged transfers the module's driver had counted after the last burst.
    damaged_transfers: u64,
    key_changes: u16,
    pub statistics: Statistics,
    pub settings: Settings,
    pub monitor: Monitor,
}

pub struct Client {
    pub contact: Contact,
    pub calls: Calls,
}

/// Work that takes a command or a few.
pub enum Task {
    Command(ClientId, Header, Words),
    Close(Stream),
    Stalled(ClientId),
    Left(ClientId),
}

impl Traffic {
    pub fn new(notices: Receiver<Notice>, settings: Settings) -> Self {
        Self {
            notices,
            clients: HashMap::new(),
            tasks: VecDeque::new(),
            records: Vec::new(),
            burst: Burst::default(),
            last_round: None,
            was_reset: false,
            damaged_transfers: 0,
            key_changes: 0,
            statistics: Statistics::default(),
            monitor: Monitor::new(&settings.metrics.clone().unwrap_or_default()),
            settings,
        }
    }

    /// Resets the state for a module that has just been opened.
    pub fn start(&mut self, module: &Module<impl Transport>) {
        (self.last_round, self.was_reset) = (None, false);
        self.damaged_transfers = module.damaged_transfers();
        self.monitor.module_works();
    }

    pub fn note_key_change(&mut self) {
        self.key_changes = self.key_changes.wrapping_add(1);
    }

    /// The number of streams that all clients have open.
    pub fn streams(&self) -> usize {
        self.clients.values().map(|client| client.calls.len()).sum()
    }

    pub fn usage(&self, id: ClientId) -> Usage {
        let mut usage = Usage::default();
        usage.clients = self.clients.len() as u16;
        usage.streams = self.streams() as u16;
        usage.own_streams = self.clients.get(&id).map_or(0, |client| client.calls.len()) as u16;
        usage.stream_quota = self.settings.stream_quota;
        usage.key_changes = self.key_changes;
        usage
    }

    /// Takes what clients have sent, waiting up to `patience` for anything, and runs their voice.
    pub fn round(
        &mut self,
        module: &mut Module<impl Transport>,
        patience: Duration,
    ) -> Result<(), Error> {
        self.monitor.loop_runs();
        let now = module.transport().now();
        let pause = now.saturating_sub(self.last_round.unwrap_or(now));
        self.statistics.longest_pause = self.statistics.longest_pause.max(pause);
        let mut notice = self.notices.recv_timeout(patience).ok();
        while let Some(next) = notice {
            self.note(module, next);
            notice = self.notices.try_recv().ok();
        }
        let outcome = self.run_burst(module);
        self.last_round = Some(module.transport().now());
        outcome
    }

    /// Logs a failure of the link. After a reset, which ends every stream, this also tells every
    /// client ahead of any other reply.
    pub fn note_failure<T>(&mut self, outcome: &Result<T, Error>) {
        use Error::{AllOnes, BadReply, Damaged, NoAnswer, Trace};
        if let Err(
            error
            @ (Error::Transport(_) | Trace(_) | NoAnswer(_) | AllOnes | BadReply(_) | Damaged),
        ) = outcome
        {
            self.monitor.link_failed(error);
        }
        if matches!(outcome, Err(Error::Reset)) && !std::mem::replace(&mut self.was_reset, true) {
            self.monitor.reset();
            self.tasks.retain(|task| !matches!(task, Task::Close(_)));
            for client in self.clients.values_mut() {
                client.calls = Calls::default();
            }
            self.announce(Access::Voice, Opcode::SELF_TEST_DONE, &SelfTest::PASSED);
        }
    }

    /// Sends a report to every client that has at least `access`.
    pub fn announce(&self, access: Access, opcode: Opcode, data: &impl Wire) {
        for Client { contact, .. } in self.clients.values() {
            if contact.access >= access {
                let _ = contact.announcements.try_send(Reply(opcode, words(data)));
            }
        }
    }

    fn note(&mut self, module: &Module<impl Transport>, notice: Notice) {
        match notice {
            Notice::Joined(contact) => {
                self.monitor.joined(contact.peer, contact.access);
                let (id, calls) = (contact.peer.id, Calls::default());
                self.clients.insert(id, Client { contact, calls });
                self.statistics.clients += 1;
            }
            Notice::Records(id, jobs) => self.records.push((id, jobs)),
            // A console asks this between its frames, so it must not wait behind a write to the flash.
            Notice::Command(id, header, data)
                if header.opcode() == Opcode::SERVER
                    && Reader::whole(&data) == Ok(Request::Usage) =>
            {
                let reply = Reply(Opcode::SERVER.reply(), words(&self.usage(id)));
                if let Some(client) = self.clients.get(&id) {
                    client.answer(module, Answer::Reply(reply));
                }
            }
            Notice::Command(id, header, data) => {
                self.tasks.push_back(Task::Command(id, header, data));
            }
            Notice::Stalled(id) => self.tasks.push_back(Task::Stalled(id)),
            Notice::Left(id) => self.tasks.push_back(Task::Left(id)),
        }
    }

    fn run_burst(&mut self, module: &mut Module<impl Transport>) -> Result<(), Error> {
        if self.records.is_empty() {
            return Ok(());
        }
        self.statistics.bursts += 1;
        self.statistics.voice_requests += self.records.len() as u64;
        let mut records = std::mem::take(&mut self.records);
        let staged = records.iter_mut().try_for_each(|(id, jobs)| {
            let client = self.clients.get_mut(id);
            client.map_or(Ok(()), |c| self.burst.add(module, &mut c.calls, jobs))
        });
        let outcome = staged.and_then(|()| self.burst.run(module));
        self.note_failure(&outcome);
        let before = std::mem::replace(&mut self.damaged_transfers, module.damaged_transfers());
        self.monitor
            .transfers_damaged(self.damaged_transfers - before);
        for (id, mut jobs) in records {
            if let Some(client) = self.clients.get_mut(&id) {
                self.burst
                    .deliver(&mut client.calls, &mut jobs, outcome.is_ok(), &self.monitor);
                let answer = match &outcome {
                    Ok(()) | Err(Error::Reset) => Answer::Results(jobs),
                    Err(error) => Answer::Failure(error.to_string()),
                };
                client.answer(module, answer);
            }
        }
        self.burst.clear();
        only_reset(outcome)
    }
}

impl Client {
    pub fn answer(&self, module: &Module<impl Transport>, answer: Answer) {
        let _ = (self.contact.answers).send((answer, module.transport().now()));
    }
}

/// Drops every error but a reset, since the driver recovers from the others on its next call.
pub fn only_reset(outcome: Result<(), Error>) -> Result<(), Error> {
    match outcome {
        Err(Error::Reset) => outcome,
        _ => Ok(()),
    }
}
