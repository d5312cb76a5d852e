//! Commands and their replies, over a link that may damage either.
//!
//! | File | Job |
//! |---|---|
//! | `selects` | Single SPI transfers, and the trace |
//! | `edge` | MISO on the rising edge of SCK |
//! | `checked` | Checked frames: a damaged command is sent again, and is carried out once |
//! | `plain` | Plain frames, for modules and servers of version 0.1 |
//! | `unasked` | What the module says without being asked |
//! | `window` | Closing the authentication window after a failure |
//! | `tamper` | Opening the module again after a tamper has locked it |

mod checked;
mod edge;
mod plain;
mod selects;
mod tamper;
mod unasked;
mod window;

use std::collections::VecDeque;
use std::io::Write;
use std::time::Duration;

use p25scm_wire::checked::Sequence;
use p25scm_wire::command::{Command, GetStatus, Status};
use p25scm_wire::{Header, MAX_DATA_WORDS, Opcode, Reader, Reason, Writer};
use zeroize::Zeroizing;

use crate::keys::Event;
use crate::{Error, Transport};
use checked::Attempts;
use tamper::Session;

/// Long enough for the module to boot, and for any command that leaves the flash alone.
const REPLY_TIMEOUT: Duration = Duration::from_secs(2);
/// Long enough for the slowest flash to wipe a full store.
const FLASH_TIMEOUT: Duration = Duration::from_secs(15);

/// Far longer than the module takes to refuse a damaged frame.
const ASK_AGAIN_AFTER: Duration = Duration::from_millis(10);

/// Data words that are asked for at first, if the request had no more. Most replies fit.
const USUAL_REPLY_WORDS: usize = 8;

pub struct Channel<T> {
    pub transport: T,
    pub trace: Option<Box<dyn Write + Send>>,
    /// No frame is half sent, and no stale reply is queued.
    pub in_step: bool,
    /// Stale replies may follow the reply to the last command. They do not affect bursts.
    has_strays: bool,
    /// A transfer has been made since the last back-off, and may have read the announcement (`AA`).
    window_may_be_open: bool,
    /// The link is set to the rising edge of MISO, but the gateware is too old for that.
    lacks_rising_miso: bool,
    framing: Framing,
    /// The number of the last checked command.
    sequence: Sequence,
    /// The open module's session, or `None` until the module is open.
    session: Option<Session>,
    events: VecDeque<Event>,
    posted: Option<Posted>,
}

/// The kind of frame that the other end understands.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Framing {
    Unknown,
    Plain,
    Checked,
}

/// A command that has been sent. Its data is kept, so that it can be sent again.
struct Request {
    header: Header,
    data: Zeroizing<Vec<u16>>,
    sequence: Sequence,
    deadline: Duration,
    attempts: Attempts,
}

/// A command that runs in the module while bursts go on.
enum Posted {
    Waiting(Request),
    Answered(Result<Vec<u16>, Error>),
}

impl<T: Transport> Channel<T> {
    pub fn new(transport: T) -> Self {
        Self {
            transport,
            trace: None,
            in_step: false,
            has_strays: false,
            window_may_be_open: true,
            lacks_rising_miso: false,
            framing: Framing::Unknown,
            sequence: Sequence::NONE,
            session: None,
            events: VecDeque::new(),
            posted: None,
        }
    }

    /// Learns which frames the module understands, drops whatever an earlier program has left in
    /// its queues, and returns its status. **This may open the authentication window.**
    pub fn greet(&mut self) -> Result<Status, Error> {
        self.await_posted(Duration::MAX);
        (self.session, self.framing) = (None, Framing::Unknown);
        let announcement = self.check_miso_edge()?;
        if self.transport.link().plain_frames_only || !self.discover_checked_frames(announcement)? {
            self.framing = Framing::Plain;
            return Ok(self.find_place_plainly()?.status);
        }
        (self.framing, self.in_step) = (Framing::Checked, true);
        self.command(&GetStatus {}).map_err(|error| match error {
            // Only a module that sleeps refuses a status request.
            Error::Refused {
                reason: Reason::COMMAND,
                ..
            } => Error::Asleep,
            other => other,
        })
    }

    /// Makes a new connection. A posted command is forgotten, so that it is never sent on the new
    /// connection.
    pub fn reconnect(&mut self) -> Result<(), Error> {
        (self.posted, self.in_step) = (None, false);
        self.transport.reconnect().map_err(Error::Transport)
    }

    /// Whether commands and replies carry a check value.
    pub fn checks_frames(&self) -> bool {
        self.framing == Framing::Checked
    }

    /// Has the module carry out `request` once, and waits for the reply.
    pub fn command<C: Command>(&mut self, request: &C) -> Result<C::Reply, Error> {
        let outcome = encode(request, |header, data| self.transact(header, data))
            .and_then(|reply| Reader::whole(&reply).or(Err(Error::BadReply(C::OPCODE))));
        self.close_window_after(outcome)
    }

    /// Has the module carry out a raw frame once, and returns the data of the reply.
    pub fn transact(&mut self, header: Header, data: &[u16]) -> Result<Vec<u16>, Error> {
        let outcome = self.begin(header, data).and_then(|mut request| {
            let reply = self.finish(&mut request, Duration::MAX)?;
            reply.ok_or(Error::NoAnswer(header.opcode()))
        });
        self.close_window_after(outcome)
    }

    /// Sends a frame, and leaves its reply for [`collect`](Self::collect).
    pub fn post(&mut self, header: Header, data: &[u16]) -> Result<(), Error> {
        let outcome = self.begin(header, data);
        self.posted = Some(Posted::Waiting(self.close_window_after(outcome)?));
        Ok(())
    }

    /// The data of the reply to the posted frame, or `None` if the reply does not come within
    /// `patience`.
    pub fn collect(&mut self, patience: Duration) -> Result<Option<Vec<u16>>, Error> {
        self.await_posted(patience);
        match (self.posted).take_if(|posted| matches!(posted, Posted::Answered(_))) {
            Some(Posted::Answered(outcome)) => outcome.map(Some),
            _ => Ok(None),
        }
    }

    /// Clears the link for bursts while a posted command runs, by dropping any unfinished frame and
    /// leaving the replies for later. Returns whether a posted command is running.
    pub fn make_way(&mut self) -> Result<bool, Error> {
        let Some(Posted::Waiting(request)) = &mut self.posted else {
            return Ok(false);
        };
        request.attempts.expect_drop();
        self.drop_frame()?;
        (self.in_step, self.has_strays) = (true, true);
        Ok(true)
    }

    /// Resynchronizes with the module, by dropping any unfinished frame and every queued reply.
    pub fn find_place(&mut self) -> Result<(), Error> {
        self.await_posted(Duration::MAX);
        if self.checks_frames() {
            return self.find_place_checked();
        }
        match self.find_place_plainly()?.was_reset {
            true => Err(Error::Reset),
            false => Ok(()),
        }
    }

    fn await_posted(&mut self, patience: Duration) {
        let waiting = (self.posted).take_if(|posted| matches!(posted, Posted::Waiting(_)));
        let Some(Posted::Waiting(mut request)) = waiting else {
            return;
        };
        let until = self.transport.now().saturating_add(patience);
        let outcome = self.finish(&mut request, until);
        self.posted = Some(match self.close_window_after(outcome).transpose() {
            None => Posted::Waiting(request),
            Some(outcome) => Posted::Answered(outcome),
        });
    }

    /// Makes sure that the next reply is not an old one.
    fn catch_up(&mut self) -> Result<(), Error> {
        self.await_posted(Duration::MAX);
        if !self.in_step || self.has_strays {
            self.find_place()?;
        }
        Ok(())
    }

    fn begin(&mut self, header: Header, data: &[u16]) -> Result<Request, Error> {
        self.catch_up()?;
        let sequence = self.next_sequence();
        let mut request = self.request(sequence, header, data);
        match self.framing {
            Framing::Checked => self.send_checked(&mut request)?,
            _ => self.send_plain(header, data)?,
        }
        Ok(request)
    }

    fn request(&self, sequence: Sequence, header: Header, data: &[u16]) -> Request {
        Request {
            header,
            data: Zeroizing::new(data.into()),
            sequence,
            deadline: self.transport.now() + timeout(header.opcode()),
            attempts: Attempts::default(),
        }
    }

    /// Waits for the data of the reply. Returns `None` if the time `until` comes first.
    fn finish(
        &mut self,
        request: &mut Request,
        until: Duration,
    ) -> Result<Option<Vec<u16>>, Error> {
        match self.framing {
            Framing::Checked => self.await_across_tamper(request, until),
            _ => self.await_plain(request, until),
        }
    }
}

/// Encodes `request`, passes the frame to `job`, and wipes the frame afterwards.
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
        | Opcode::OPEN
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

/// The command and the reason in the data word of a refusal.
fn split_refusal(word: u16) -> (Opcode, Reason) {
    let [opcode, reason] = word.to_be_bytes();
    (Opcode(opcode), Reason(reason))
}
