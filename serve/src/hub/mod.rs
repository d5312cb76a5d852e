//! Does every client's work on the real module.
//!
//! A round is one burst, with the records of all clients that have any, and then one command. So
//! voice never waits for more than one command, however many are queued.

mod blocks;
mod commands;
mod sessions;
mod voice;

use std::collections::{HashMap, VecDeque};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Receiver;
use std::time::Duration;

use p25scm_driver::wire::{Header, Opcode, Reason, SelfTest};
use p25scm_driver::{Error, Module, Stream, Transport};

use crate::Statistics;
use crate::request::{Answer, ClientId, Contact, Job, Notice, Reply, Words};
use blocks::Blocks;
use commands::Dispatcher;
use sessions::Sessions;
use voice::{Burst, Calls};

/// How often an idle hub looks whether it should stop.
const IDLE_INTERVAL: Duration = Duration::from_millis(20);

pub struct Hub {
    notices: Receiver<Notice>,
    clients: HashMap<ClientId, Client>,
    records: Vec<(ClientId, Vec<Job>)>,
    tasks: VecDeque<Task>,
    burst: Burst,
    blocks: Blocks,
    sessions: Sessions,
    pub statistics: Statistics,
}

struct Client {
    contact: Contact,
    calls: Calls,
}

/// Work that takes a command or a few.
enum Task {
    Command(ClientId, Header, Words),
    Close(Stream),
    EndSessions(ClientId),
}

impl Hub {
    pub fn new(notices: Receiver<Notice>) -> Self {
        Self {
            notices,
            clients: HashMap::new(),
            records: Vec::new(),
            tasks: VecDeque::new(),
            burst: Burst::default(),
            blocks: Blocks::default(),
            sessions: Sessions::default(),
            statistics: Statistics::default(),
        }
    }

    pub fn run(
        &mut self,
        module: &mut Module<impl Transport>,
        stop: &AtomicBool,
    ) -> Result<(), Error> {
        while !stop.load(Ordering::Relaxed) {
            self.gather();
            self.run_burst(module)?;
            self.run_task(module)?;
        }
        self.tasks.retain(|task| !matches!(task, Task::Command(..)));
        for id in self.clients.keys().copied().collect::<Vec<_>>() {
            self.note(Notice::Left(id));
        }
        while !self.tasks.is_empty() {
            self.run_task(module)?;
        }
        Ok(())
    }

    fn gather(&mut self) {
        if self.tasks.is_empty()
            && let Ok(notice) = self.notices.recv_timeout(IDLE_INTERVAL)
        {
            self.note(notice);
        }
        while let Ok(notice) = self.notices.try_recv() {
            self.note(notice);
        }
    }

    fn note(&mut self, notice: Notice) {
        match notice {
            Notice::Joined(id, contact) => {
                let calls = Calls::default();
                self.clients.insert(id, Client { contact, calls });
                self.statistics.clients += 1;
            }
            Notice::Command(id, header, data) => {
                self.tasks.push_back(Task::Command(id, header, data));
            }
            Notice::Records(id, jobs) => self.records.push((id, jobs)),
            Notice::Stalled(id) => self.free_streams(id),
            Notice::Left(id) => {
                self.free_streams(id);
                self.clients.remove(&id);
                self.tasks.push_back(Task::EndSessions(id));
            }
        }
    }

    fn free_streams(&mut self, id: ClientId) {
        self.blocks.release(id);
        if let Some(client) = self.clients.get_mut(&id) {
            self.tasks.extend(client.calls.take_all().map(Task::Close));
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
        self.heed(&outcome);
        for (id, mut jobs) in records {
            if let Some(client) = self.clients.get_mut(&id) {
                self.burst
                    .deliver(&mut client.calls, &mut jobs, outcome.is_ok());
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

    fn run_task(&mut self, module: &mut Module<impl Transport>) -> Result<(), Error> {
        let (id, header, data) = match self.tasks.pop_front() {
            None => return Ok(()),
            Some(Task::Close(stream)) => return self.finish(module.close(stream)),
            Some(Task::EndSessions(id)) => {
                let outcome = self.sessions.end(module, id);
                return self.finish(outcome);
            }
            Some(Task::Command(id, header, data)) => (id, header, data),
        };
        let Some(client) = self.clients.get_mut(&id) else {
            return Ok(());
        };
        let mut dispatcher = Dispatcher {
            module,
            id,
            client,
            blocks: &mut self.blocks,
            sessions: &mut self.sessions,
        };
        let outcome = dispatcher.run(header, &data);
        self.heed(&outcome);
        let refusal = |reason| Answer::Reply(Reply::refusal(header.opcode(), reason));
        let (answer, outcome) = match outcome {
            Ok(answer) => (answer, Ok(())),
            Err(Error::Refused { reason, .. }) => (refusal(reason), Ok(())),
            // A driver that is finding its place needs the answer, and hears of the reset first.
            Err(Error::Reset) if header.opcode() == Opcode::STATUS => {
                self.tasks.push_front(Task::Command(id, header, data));
                return Err(Error::Reset);
            }
            Err(Error::Reset) => (refusal(Reason::COMMAND), Err(Error::Reset)),
            Err(error) => (Answer::Failure(error.to_string()), Ok(())),
        };
        self.clients[&id].answer(module, answer);
        outcome
    }

    /// For work that no client waits for.
    fn finish(&mut self, outcome: Result<(), Error>) -> Result<(), Error> {
        self.heed(&outcome);
        only_reset(outcome)
    }

    /// A reset has ended every stream and mode, and every client must hear of it.
    fn heed<T>(&mut self, outcome: &Result<T, Error>) {
        if !matches!(outcome, Err(Error::Reset)) {
            return;
        }
        self.tasks.retain(|task| matches!(task, Task::Command(..)));
        (self.blocks, self.sessions) = Default::default();
        for client in self.clients.values_mut() {
            client.calls = Calls::default();
        }
        self.announce(&Reply(Opcode::SELF_TEST_DONE, vec![SelfTest::PASSED.0]));
    }

    fn announce(&self, reply: &Reply) {
        for client in self.clients.values() {
            let _ = client.contact.announcements.try_send(reply.clone());
        }
    }
}

impl Client {
    fn answer(&self, module: &Module<impl Transport>, answer: Answer) {
        let _ = (self.contact.answers).send((answer, module.transport().now()));
    }
}

/// The driver finds its place again after any other error.
fn only_reset(outcome: Result<(), Error>) -> Result<(), Error> {
    match outcome {
        Err(Error::Reset) => outcome,
        _ => Ok(()),
    }
}
