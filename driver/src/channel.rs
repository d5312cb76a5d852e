//! Selects, SCM frames and their replies.

use std::collections::VecDeque;
use std::io::Write;
use std::time::Duration;

use p25scm_wire::command::{BackOff, Command, GetStatus, Status};
use p25scm_wire::{Header, MAX_DATA_WORDS, Opcode, Reader, Reason, SelfTest, Writer};
use zeroize::Zeroizing;

use crate::keys::Event;
use crate::{Error, Transport};

/// Long enough for the module to boot, and for any command that leaves the flash alone.
const REPLY_TIMEOUT: Duration = Duration::from_secs(2);
/// Long enough for the slowest flash to wipe a full store.
const FLASH_TIMEOUT: Duration = Duration::from_secs(15);

/// Only a module that sleeps refuses a status request.
const ASLEEP: u16 = u16::from_be_bytes([Opcode::STATUS.0, Reason::COMMAND.0]);

/// The oldest events are dropped if nobody takes them.
const MAX_EVENTS: usize = 1024;

/// Far longer than the answer to half a word takes.
const ASK_AGAIN_AFTER: Duration = Duration::from_millis(10);

/// Words in the longest frame.
const FRAME_WORDS: usize = 1 + MAX_DATA_WORDS;

/// Data words that are asked for at first, if the request had no more. Most replies fit.
const USUAL_REPLY_WORDS: usize = 8;

/// There is no telling whether one has arrived, and a second does no harm.
const BACK_OFF_ATTEMPTS: usize = 2;

pub struct Channel<T> {
    pub transport: T,
    pub trace: Option<Box<dyn Write + Send>>,
    /// No frame is half sent, and no stale reply is queued.
    pub in_step: bool,
    /// Stale replies may follow that to the posted command. They hinder no burst.
    has_strays: bool,
    events: VecDeque<Event>,
    posted: Option<Posted>,
}

/// A command that has been sent.
#[derive(Clone, Copy)]
struct Sent {
    header: Header,
    deadline: Duration,
}

/// A command that bursts may pass.
enum Posted {
    Waiting(Sent),
    Answered(Result<Vec<u16>, Error>),
}

impl<T: Transport> Channel<T> {
    pub fn new(transport: T) -> Self {
        Self {
            transport,
            trace: None,
            in_step: false,
            has_strays: false,
            events: VecDeque::new(),
            posted: None,
        }
    }

    /// The most whole words in one select.
    pub fn select_words(&self) -> usize {
        (self.transport.link().max_select_octets / 2).max(4)
    }

    pub fn wait(&mut self, time: Duration) -> Result<(), Error> {
        self.transport.wait(time).map_err(Error::Transport)
    }

    /// One select that holds no secret.
    pub fn exchange(&mut self, mosi: &[u8], miso: &mut [u8]) -> Result<(), Error> {
        self.exchange_masked(mosi, miso, mosi.len())
    }

    /// The trace shows zeros for MOSI from octet `shown` on.
    fn exchange_masked(&mut self, mosi: &[u8], miso: &mut [u8], shown: usize) -> Result<(), Error> {
        if let Err(error) = self.transport.exchange(mosi, miso) {
            // It may have been cut anywhere.
            self.in_step = false;
            return Err(Error::Transport(error));
        }
        let Some(trace) = &mut self.trace else {
            return Ok(());
        };
        let (shown, masked) = (
            hex::encode_upper(&mosi[..shown]),
            "00".repeat(mosi.len() - shown),
        );
        writeln!(trace, "{shown}{masked} {}", hex::encode_upper(miso))
            .and_then(|()| trace.flush())
            .map_err(Error::Trace)
    }

    /// Sends `request` once, and waits for its reply.
    pub fn command<C: Command>(&mut self, request: &C) -> Result<C::Reply, Error> {
        encode(request, |header, data| {
            self.transact(header, data, |reply| Reader::whole(reply).ok())
        })
    }

    /// The same for a frame as it is. `read` makes sense of the reply's data.
    pub fn transact<R>(
        &mut self,
        header: Header,
        data: &[u16],
        read: impl FnOnce(&[u16]) -> Option<R>,
    ) -> Result<R, Error> {
        let sent = self.begin(header, data)?;
        self.finish(sent, sent.deadline, read)
    }

    /// Sends a frame, and leaves its reply for [`collect`](Self::collect).
    pub fn post(&mut self, header: Header, data: &[u16]) -> Result<(), Error> {
        self.posted = Some(Posted::Waiting(self.begin(header, data)?));
        self.in_step = true;
        Ok(())
    }

    /// The data of the reply to the posted frame. None if it does not come within `patience`.
    pub fn collect(&mut self, patience: Duration) -> Result<Option<Vec<u16>>, Error> {
        self.await_posted(patience);
        match (self.posted).take_if(|posted| matches!(posted, Posted::Answered(_))) {
            Some(Posted::Answered(outcome)) => outcome.map(Some),
            _ => Ok(None),
        }
    }

    fn await_posted(&mut self, patience: Duration) {
        let Some(Posted::Waiting(sent)) = self.posted else {
            return;
        };
        let until = (self.transport.now().saturating_add(patience)).min(sent.deadline);
        let was_in_step = std::mem::take(&mut self.in_step);
        match self.finish(sent, until, |reply| Some(reply.into())) {
            Err(Error::NoAnswer(_)) if until < sent.deadline => self.in_step = true,
            outcome => self.posted = Some(Posted::Answered(outcome)),
        }
        self.in_step &= was_in_step;
    }

    /// Makes sure that the next reply is not an old one.
    fn catch_up(&mut self) -> Result<(), Error> {
        self.await_posted(Duration::MAX);
        if (!self.in_step || self.has_strays) && self.find_place()?.was_reset {
            return Err(self.was_reset());
        }
        Ok(())
    }

    fn begin(&mut self, header: Header, data: &[u16]) -> Result<Sent, Error> {
        self.catch_up()?;
        self.in_step = false;
        self.send_frame(header, data)?;
        let deadline = self.transport.now() + timeout(header.opcode());
        Ok(Sent { header, deadline })
    }

    fn finish<R>(
        &mut self,
        sent: Sent,
        until: Duration,
        read: impl FnOnce(&[u16]) -> Option<R>,
    ) -> Result<R, Error> {
        let (command, usual) = (
            sent.header.opcode(),
            sent.header.count().max(USUAL_REPLY_WORDS),
        );
        let mut words = [0; FRAME_WORDS];
        loop {
            let reply = self.next_reply(command, until, usual, &mut words)?;
            // The answers to 06 and 08 have the opcodes of events, but no data.
            let expected = matches!(reply, (opcode, []) if opcode == command.reply());
            if !expected && self.note_event(reply) {
                continue;
            }
            match reply {
                (opcode, data) if opcode == command.reply() => {
                    let reply = read(data).ok_or(Error::BadReply(command))?;
                    self.in_step = true;
                    return Ok(reply);
                }
                (Opcode::INVALID, &[word]) => {
                    let [opcode, reason] = word.to_be_bytes();
                    let (opcode, reason) = (Opcode(opcode), Reason(reason));
                    // These two are also what a damaged header draws.
                    let framed = ![Reason::RECEIVE, Reason::LENGTH].contains(&reason);
                    self.in_step = opcode == command && framed;
                    return Err(Error::Refused { opcode, reason });
                }
                (Opcode::SELF_TEST_DONE, _) => return Err(self.was_reset()),
                (Opcode::IDLE, []) => {}
                _ => return Err(Error::BadReply(command)),
            }
        }
    }

    /// The oldest thing that the module has said unasked. None if nothing comes within `timeout`.
    pub fn next_event(&mut self, timeout: Duration) -> Result<Option<Event>, Error> {
        self.catch_up()?;
        let deadline = self.transport.now().saturating_add(timeout);
        let mut words = [0; FRAME_WORDS];
        while self.events.is_empty() {
            match self.next_reply(Opcode::STATUS, deadline, USUAL_REPLY_WORDS, &mut words) {
                Ok((Opcode::SELF_TEST_DONE, _)) => return Err(self.was_reset()),
                Ok(reply) => _ = self.note_event(reply),
                Err(Error::NoAnswer(_)) => break,
                Err(error) => return Err(error),
            }
        }
        Ok(self.events.pop_front())
    }

    pub fn forget_events(&mut self) {
        self.events.clear();
    }

    /// Reading `AA` has opened the authentication window, and the caller may never come back.
    pub fn was_reset(&mut self) -> Error {
        self.back_off();
        Error::Reset
    }

    /// Keeps `reply` if it is an event, and tells whether it is.
    fn note_event(&mut self, (opcode, data): (Opcode, &[u16])) -> bool {
        let event = Event::parse(opcode, data);
        if event.is_some() && self.events.len() == MAX_EVENTS {
            self.events.pop_front();
        }
        self.events.extend(event);
        event.is_some()
    }

    /// While a posted command runs, this drops any unfinished frame and leaves the replies for
    /// later, so that bursts need not wait. Tells whether one runs.
    pub fn make_way(&mut self) -> Result<bool, Error> {
        if !matches!(self.posted, Some(Posted::Waiting(_))) {
            return Ok(false);
        }
        self.exchange(&[0], &mut [0])?;
        (self.in_step, self.has_strays) = (true, true);
        Ok(true)
    }

    /// Drops any unfinished frame and every queued reply, whatever went before.
    pub fn find_place(&mut self) -> Result<Found, Error> {
        self.await_posted(Duration::MAX);
        // Half a word ends any frame and draws reason 04; the status request behind it tells its
        // reply from older ones.
        self.exchange(&[0], &mut [0])?;
        self.send(&GetStatus {})?;
        let deadline = self.transport.now() + REPLY_TIMEOUT;
        let (mut was_reset, mut after_drop, mut status) = (false, false, None);
        // The module may have missed the request: if it was just leaving reset, or if its queue was
        // still full of a damaged burst.
        let mut ask_again = (self.has_strays).then(|| self.transport.now() + ASK_AGAIN_AFTER);
        let mut words = [0; FRAME_WORDS];
        while self.transport.now() < deadline {
            if status.is_none() {
                self.wait_for_reply(ask_again.unwrap_or(deadline))?;
            }
            let now = self.transport.now();
            // The first reply may be the rest of one, so no header is trusted here.
            let words = &mut words[..FRAME_WORDS.min(self.select_words() - 1)];
            self.load(words)?;
            let start = words.iter().position(|&word| word != 0);
            match (&words[start.unwrap_or(words.len())..], status) {
                ([], None) if ask_again.take_if(|at| now >= *at).is_some() => {
                    self.exchange(&[0], &mut [0])?;
                    self.send(&GetStatus {})?;
                }
                ([], None) => {}
                ([], Some(status)) => {
                    (self.in_step, self.has_strays) = (true, false);
                    return Ok(Found { status, was_reset });
                }
                (reply, _) if reply.len() > 2 && reply.iter().all(|&word| word == 0xFFFF) => {
                    return Err(Error::AllOnes);
                }
                (reply @ &[header, first, ref rest @ ..], _) => {
                    // A tamper spoils the burst under way, so its report is likely to be here.
                    if let Some((data, after)) = reply[1..].split_at_checked(Header(header).count())
                        && after.iter().all(|&word| word == 0)
                    {
                        self.note_event((Header(header).opcode(), data));
                    }
                    let is = |opcode, count| header == Header::new(opcode, count).0;
                    if is(Opcode::SELF_TEST_DONE, 1) && SelfTest(first) == SelfTest::FIRMWARE {
                        return Err(Error::SelfTest(SelfTest::FIRMWARE));
                    }
                    was_reset |= is(Opcode::SELF_TEST_DONE, 1);
                    status = (rest.first())
                        .filter(|_| after_drop && is(Opcode::STATUS.reply(), 2))
                        .and_then(|&second| Reader::whole(&[first, second]).ok());
                    if after_drop && is(Opcode::INVALID, 1) && first == ASLEEP {
                        return Err(Error::Asleep);
                    }
                    ask_again = (self.has_strays || (!after_drop && is(Opcode::STATUS.reply(), 2)))
                        .then(|| now + ASK_AGAIN_AFTER);
                    after_drop = is(Opcode::INVALID, 1) && first as u8 == Reason::RECEIVE.0;
                }
                _ => {}
            }
        }
        Err(Error::NoAnswer(Opcode::STATUS))
    }

    /// Closes the authentication window over a link that may be failing. Nothing is read, since
    /// reading the next `AA` would open it again. If the window is shut, the module refuses.
    pub fn back_off(&mut self) {
        self.in_step = false;
        for _ in 0..BACK_OFF_ATTEMPTS {
            let _ = (self.exchange(&[0], &mut [0])).and_then(|()| self.send(&BackOff {}));
        }
    }

    fn send(&mut self, request: &impl Command) -> Result<(), Error> {
        encode(request, |header, data| self.send_frame(header, data))
    }

    fn send_frame(&mut self, header: Header, data: &[u16]) -> Result<(), Error> {
        let mut octets = Zeroizing::new([[0; 2]; FRAME_WORDS]);
        for (pair, word) in octets.iter_mut().zip([header.0].iter().chain(data)) {
            *pair = word.to_be_bytes();
        }

        let mut miso = [0; 2 * FRAME_WORDS];
        let frame = octets[..1 + header.count()].as_flattened();
        for (index, mosi) in frame.chunks(2 * self.select_words()).enumerate() {
            let shown = match (header.opcode().carries_secrets(), index) {
                (false, _) => mosi.len(),
                (true, 0) => 2,
                (true, _) => 0,
            };
            self.exchange_masked(mosi, &mut miso[..mosi.len()], shown)?;
        }
        Ok(())
    }

    fn wait_for_reply(&mut self, deadline: Duration) -> Result<(), Error> {
        let left = deadline.saturating_sub(self.transport.now());
        self.transport
            .wait_for_reply(left)
            .map_err(Error::Transport)
    }

    /// Waits for a reply, of which it asks for `expected` data words at first.
    fn next_reply<'a>(
        &mut self,
        command: Opcode,
        deadline: Duration,
        expected: usize,
        words: &'a mut [u16; FRAME_WORDS],
    ) -> Result<(Opcode, &'a [u16]), Error> {
        let most = self.select_words() - 1;
        let first = most.min(1 + expected);
        let start = loop {
            // One poll comes after the deadline, in case the host itself was held up.
            let is_last = self.transport.now() >= deadline;
            self.wait_for_reply(deadline)?;
            self.load(&mut words[..first])?;
            match words[..first].iter().position(|&word| word != 0) {
                Some(start) => break start,
                None if is_last => return Err(Error::NoAnswer(command)),
                None => {}
            }
        };
        words.copy_within(start..first, 0);
        let header = Header(words[0]);
        let frame = words
            .get_mut(..1 + header.count())
            .ok_or(Error::BadReply(command))?;
        let rest = frame.get_mut(first - start..).unwrap_or_default();
        rest.chunks_mut(most)
            .try_for_each(|chunk| self.load(chunk))?;
        Ok((header.opcode(), &frame[1..]))
    }

    /// One DATA_LOAD.
    fn load(&mut self, words: &mut [u16]) -> Result<(), Error> {
        let mut miso = [[0; 2]; 1 + FRAME_WORDS];
        let miso = &mut miso[..1 + words.len()];
        self.exchange(
            &[0; 2 + 2 * FRAME_WORDS][..2 * miso.len()],
            miso.as_flattened_mut(),
        )?;
        for (word, pair) in words.iter_mut().zip(&miso[1..]) {
            *word = u16::from_be_bytes(*pair);
        }
        Ok(())
    }
}

/// Lends `request` as a frame, and wipes that afterwards.
pub fn encode<C: Command, R>(request: &C, job: impl FnOnce(Header, &[u16]) -> R) -> R {
    let mut words = Zeroizing::new([0; MAX_DATA_WORDS]);
    let mut out = Writer::new(&mut *words);
    out.put(request);
    job(C::header(out.words().len()), out.words())
}

fn timeout(command: Opcode) -> Duration {
    match command {
        Opcode::AUTHENTICATE_1
        | Opcode::AUTHENTICATE_2
        | Opcode::ZEROIZE
        | Opcode::FIRMWARE_UPDATE
        | Opcode::OTAR
        | Opcode::SET_POLICY
        | Opcode::SET_UPDATE_KEY
        | Opcode::LOCK_UPDATE_KEY
        | Opcode::KEY_FILL => FLASH_TIMEOUT,
        _ => REPLY_TIMEOUT,
    }
}

/// What [`Channel::find_place`] learned.
pub struct Found {
    pub status: Status,
    pub was_reset: bool,
}
