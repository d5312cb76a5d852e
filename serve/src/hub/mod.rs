//! Does every client's work on the real module.
//!
//! A round is one burst, with the records of all clients that have any, and then one command. So
//! voice never waits for more than one command, however many are queued. It does not wait for key
//! management at all: such a command is posted, and rounds go on until its reply comes.

mod blocks;
mod commands;
mod sessions;
mod voice;

use std::collections::{HashMap, VecDeque};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use p25scm_driver::keys::Event;
use p25scm_driver::wire::{Header, Opcode, Reason, SelfTest, Wire};
use p25scm_driver::{Error, Module, Stream, Transport};

use crate::request::{Answer, ClientId, Contact, Job, Notice, Reply, Words};
use crate::{Access, Statistics};
use blocks::Blocks;
use commands::{Dispatcher, words};
use sessions::Sessions;
use voice::{Burst, Calls};

/// How often the hub looks for events, and when idle, whether it should stop.
const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// How long it waits for the reply to a posted command before it looks for voice again.
const PATIENCE: Duration = Duration::from_micros(100);

pub struct Hub {
    notices: Receiver<Notice>,
    clients: HashMap<ClientId, Client>,
    records: Vec<(ClientId, Vec<Job>)>,
    tasks: VecDeque<Task>,
    /// The module runs one command at a time, so no task starts before this is answered.
    posted: Option<(ClientId, Opcode)>,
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
            posted: None,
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
        let mut polled = Instant::now();
        while !stop.load(Ordering::Relaxed) {
            self.gather();
            self.run_burst(module)?;
            self.run_task(module)?;
            if self.posted.is_none() && polled.elapsed() >= POLL_INTERVAL {
                let outcome = self.pass_on_events(module);
                self.finish(outcome)?;
                polled = Instant::now();
            }
        }
        self.tasks.retain(|task| !matches!(task, Task::Command(..)));
        for id in self.clients.keys().copied().collect::<Vec<_>>() {
            self.note(Notice::Left(id));
        }
        while self.is_busy() {
            self.run_task(module)?;
        }
        Ok(())
    }

    fn is_busy(&self) -> bool {
        self.posted.is_some() || !self.tasks.is_empty()
    }

    fn gather(&mut self) {
        if !self.is_busy()
            && let Ok(notice) = self.notices.recv_timeout(POLL_INTERVAL)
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
        if let Some((id, opcode)) = self.posted.take() {
            let answer = |data| Answer::Reply(Reply(opcode.reply(), data));
            let outcome = module.collect(PATIENCE).map(|data| data.map(answer));
            return self.conclude(module, id, opcode, outcome);
        }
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
        // A driver that is finding its place needs this answer, and hears of the reset first.
        if header.opcode() == Opcode::STATUS && matches!(outcome, Err(Error::Reset)) {
            self.tasks.push_front(Task::Command(id, header, data));
            return self.finish(Err(Error::Reset));
        }
        self.conclude(module, id, header.opcode(), outcome)
    }

    /// Answers a command, unless it is still posted.
    fn conclude(
        &mut self,
        module: &Module<impl Transport>,
        id: ClientId,
        opcode: Opcode,
        outcome: Result<Option<Answer>, Error>,
    ) -> Result<(), Error> {
        self.heed(&outcome);
        let refusal = |reason| Answer::Reply(Reply::refusal(opcode, reason));
        let (answer, outcome) = match outcome {
            Ok(None) => {
                self.posted = Some((id, opcode));
                return Ok(());
            }
            Ok(Some(answer)) => (answer, Ok(())),
            Err(Error::Refused { reason, .. }) => (refusal(reason), Ok(())),
            Err(Error::Reset) => (refusal(Reason::COMMAND), Err(Error::Reset)),
            Err(error) => (Answer::Failure(error.to_string()), Ok(())),
        };
        if let Some(client) = self.clients.get(&id) {
            client.answer(module, answer);
        }
        outcome
    }

    fn pass_on_events(&self, module: &mut Module<impl Transport>) -> Result<(), Error> {
        while let Some(event) = module.next_event(Duration::ZERO)? {
            match event {
                Event::Zeroized => self.announce(Access::Voice, Opcode::ZEROIZED, &()),
                Event::RamZeroized => self.announce(Access::Voice, Opcode::RAM_ZEROIZED, &()),
                Event::KeyFill(report) => {
                    self.announce(Access::KeyManagement, Opcode::KVL_MODE.reply(), &report);
                }
                _ => {}
            }
        }
        Ok(())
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
        self.announce(Access::Voice, Opcode::SELF_TEST_DONE, &SelfTest::PASSED);
        if let Some((id, opcode)) = self.posted.take()
            && let Some(client) = self.clients.get(&id)
        {
            let refusal = Answer::Reply(Reply::refusal(opcode, Reason::COMMAND));
            let _ = client.contact.answers.send((refusal, Duration::ZERO));
        }
    }

    /// To every client that has at least `access`.
    fn announce(&self, access: Access, opcode: Opcode, data: &impl Wire) {
        for Client { contact, .. } in self.clients.values() {
            if contact.access >= access {
                let _ = contact.announcements.try_send(Reply(opcode, words(data)));
            }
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
