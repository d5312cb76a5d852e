//! Checked frames: a damaged command is sent again, and is carried out once.
//!
//! Only an envelope with the right check value and sequence number counts as the reply. Anything
//! else is a sign of damage. The driver then reads on until the queue is empty, since the reply may
//! still follow, and only then sends the same envelope again. The module has either done nothing,
//! or repeats the reply that it remembers.
//!
//! No plain frame is ever sent here. Even a status request is one flipped bit away from "sleep".

use std::time::Duration;

use p25scm_wire::checked::{self, ADDED_WORDS, Sequence};
use p25scm_wire::{Header, Opcode, Reason, SelfTest};

use super::selects::FRAME_WORDS;
use super::{ASK_AGAIN_AFTER, Channel, Request, USUAL_REPLY_WORDS, split_refusal, timeout};
use crate::keys::Event;
use crate::{Error, Transport};

/// How often one command is sent before the link counts as broken.
const MAX_SENDS: u32 = 6;

/// More replies than the module's queue can hold. Noise on MISO must not keep the driver reading.
const MAX_OTHER_REPLIES: u32 = 1024;

/// An SPI transfer that is lost whole leaves no sign, so a command is also sent again after this
/// much silence.
const SILENCE: Duration = Duration::from_secs(1);

/// How long firmware has to answer, after an announcement that there is no firmware.
const FIRMWARE_GRACE: Duration = Duration::from_millis(50);

/// How long a module may stay busy after its announcement. If a power cut has interrupted the erasing
/// of its keys, the module finishes that first, which takes the slowest flash about 7 s.
const START_TIME: Duration = Duration::from_secs(8);

/// The lowest sequence number in use. One flipped bit turns the envelope `3B01` into Status with a
/// SID (`1B`), and its sequence number into the SID. The module refuses a SID this high.
const FIRST_SEQUENCE: u16 = 0x0100;

const STATUS: Header = Header::new(Opcode::STATUS, 0);

/// What has happened to a request so far.
#[derive(Default)]
pub struct Attempts {
    sends: u32,
    /// When to send the request again, if the reply queue is then empty.
    resend_at: Duration,
    /// There has been a sign of damage since the request was last sent.
    damaged: bool,
    /// Refusals still to come for the driver's own half words. They are no sign of damage.
    drops_due: u32,
    other_replies: u32,
    /// Something unreadable has come, which may have been the reply.
    may_have_read_reply: bool,
    /// The module may have forgotten its reply, so sending again could run the command twice.
    forgotten: bool,
    /// A tamper has been reported since the request was first sent.
    met_tamper: bool,
    /// The boot ROM, or a damaged announcement, has said that there is no firmware.
    lacks_firmware: bool,
    /// A locked module has already refused the request once.
    pub was_locked: bool,
}

impl Attempts {
    pub fn expect_drop(&mut self) {
        self.drops_due += 1;
    }

    /// Whether the reply may be to a later copy than the first.
    pub fn was_resent(&self) -> bool {
        self.sends > 1
    }
}

/// What one poll has brought.
pub enum Received {
    Nothing,
    /// An undamaged envelope, and the frame inside.
    Reply(Sequence, Header, Vec<u16>),
    /// A refusal outside any envelope.
    Refusal(Opcode, Reason),
    /// The module has started, and the authentication window is now open.
    Announcement(SelfTest),
    Event(Event),
    /// The module is ready for commands.
    Idle,
    /// Damage, a plain reply, or the rest of a reply. It begins with this word.
    Unreadable(Header),
}

impl<T: Transport> Channel<T> {
    /// Finds out whether the module answers a checked frame. Only the exact refusal that firmware
    /// 0.1 gives counts as no, so that no flipped bit can switch the checks off. `announcement` is one
    /// that has just been read, and that says how long to wait.
    pub(super) fn discover_checked_frames(
        &mut self,
        announcement: Option<SelfTest>,
    ) -> Result<bool, Error> {
        self.drop_frame()?;
        let mut request = self.request(Sequence::NONE, STATUS, &[]);
        self.send_checked(&mut request)?;
        if let Some(status) = announcement {
            self.weigh(&mut request, Received::Announcement(status))?;
        }
        match self.await_checked(&mut request, Duration::MAX) {
            Err(Error::Refused {
                opcode: Opcode::CHECKED,
                ..
            }) => Ok(false),
            Ok(_) | Err(Error::Refused { .. }) => Ok(true),
            Err(error) => Err(error),
        }
    }

    /// Resynchronizes with the module: sends a new status request, and drops every older reply.
    pub(super) fn find_place_checked(&mut self) -> Result<(), Error> {
        self.drop_frame()?;
        let sequence = self.next_sequence();
        match self.run_checked(sequence, STATUS, &[]) {
            Ok(_) | Err(Error::Refused { .. }) => {}
            Err(error) => return Err(error),
        }
        (self.in_step, self.has_strays) = (true, false);
        Ok(())
    }

    pub(super) fn next_sequence(&mut self) -> Sequence {
        self.sequence = Sequence(self.sequence.next().0.max(FIRST_SEQUENCE));
        self.sequence
    }

    /// Sends a frame and waits for the reply, whatever may be queued ahead of it.
    pub(super) fn run_checked(
        &mut self,
        sequence: Sequence,
        header: Header,
        data: &[u16],
    ) -> Result<Vec<u16>, Error> {
        let mut request = self.request(sequence, header, data);
        self.send_checked(&mut request)?;
        let reply = self.await_checked(&mut request, Duration::MAX)?;
        reply.ok_or(Error::NoAnswer(header.opcode()))
    }

    pub(super) fn send_checked(&mut self, request: &mut Request) -> Result<(), Error> {
        self.send_envelope(request.sequence, request.header, &request.data)?;
        let attempts = &mut request.attempts;
        attempts.sends += 1;
        attempts.damaged = false;
        attempts.resend_at = self.transport.now() + SILENCE * attempts.sends;
        Ok(())
    }

    /// Waits for the data of the reply. Returns `None` if the time `until` comes first.
    pub(super) fn await_checked(
        &mut self,
        request: &mut Request,
        until: Duration,
    ) -> Result<Option<Vec<u16>>, Error> {
        let command = request.header.opcode();
        let expected = request.header.count().max(USUAL_REPLY_WORDS) + ADDED_WORDS;
        loop {
            // One poll comes after each of these times, in case the host itself was held up.
            let now = self.transport.now();
            self.wait_for_reply(until.min(request.deadline).min(request.attempts.resend_at))?;
            match self.receive(expected)? {
                Received::Nothing if now >= request.deadline => return Err(give_up(request)),
                Received::Nothing if now >= request.attempts.resend_at => self.resend(request)?,
                Received::Nothing if now >= until => return Ok(None),
                Received::Nothing => {}
                Received::Reply(sequence, header, data) if sequence == request.sequence => {
                    match (header.opcode(), &data[..]) {
                        (opcode, _) if opcode == command.reply() => return Ok(Some(data)),
                        (Opcode::INVALID, &[word]) if split_refusal(word).0 == command => {
                            let (opcode, reason) = split_refusal(word);
                            return Err(Error::Refused { opcode, reason });
                        }
                        // An earlier program has used the same number.
                        _ => self.weigh(request, Received::Reply(sequence, header, data))?,
                    }
                }
                other => self.weigh(request, other)?,
            }
        }
    }

    /// Polls once for a reply, asking for `expected` data words at first.
    pub(super) fn receive(&mut self, expected: usize) -> Result<Received, Error> {
        let mut words = [0; FRAME_WORDS];
        let loaded = self.load_start(expected, &mut words)?;
        if loaded == 0 {
            return Ok(Received::Nothing);
        }
        let header = Header(words[0]);
        // Zeros follow a whole reply, give or take a flipped bit. The rest of a cut envelope may
        // look like an event, but has its check value behind it.
        let behind = words.get(1 + header.count()..loaded).unwrap_or_default();
        let is_alone = behind.iter().map(|word| word.count_ones()).sum::<u32>() <= 1;
        // Reading on behind a word that is no header would swallow the replies that follow.
        let is_frame = is_known(header) && is_alone;
        let Some(frame) = (words.get_mut(..1 + header.count())).filter(|_| is_frame) else {
            return Ok(Received::Unreadable(header));
        };
        self.load_rest(frame, loaded)?;
        let known = match (header.opcode(), &frame[1..]) {
            (Opcode::INVALID, &[word]) => {
                let (opcode, reason) = split_refusal(word);
                Some(Received::Refusal(opcode, reason))
            }
            (Opcode::SELF_TEST_DONE, &[word]) => Some(Received::Announcement(SelfTest(word))),
            (Opcode::IDLE, []) => Some(Received::Idle),
            (opcode, data) if opcode == Opcode::CHECKED.reply() => checked::unwrap(header, data)
                .map(|inside| Received::Reply(inside.sequence, inside.header, inside.data.into())),
            (opcode, data) => Event::parse(opcode, data).map(Received::Event),
        };
        Ok(known.unwrap_or(Received::Unreadable(header)))
    }

    /// Takes note of something that is not the reply to `request`.
    fn weigh(&mut self, request: &mut Request, received: Received) -> Result<(), Error> {
        let (command, now) = (request.header.opcode(), self.transport.now());
        let attempts = &mut request.attempts;
        attempts.other_replies += 1;
        if attempts.other_replies > MAX_OTHER_REPLIES {
            return Err(match received {
                Received::Unreadable(Header(0xFFFF)) => Error::AllOnes,
                _ => Error::Damaged,
            });
        }
        // A keyloader's message makes the module forget its reply, and so does a plain command once
        // the reply has been read. A reset does too, but then the module refuses the second copy.
        attempts.forgotten |= matches!(received, Received::Event(Event::KeyFill(_)))
            || (attempts.may_have_read_reply && answers_damaged_load(&received));
        attempts.may_have_read_reply |= matches!(received, Received::Unreadable(_));
        match received {
            Received::Nothing | Received::Idle | Received::Reply(..) => return Ok(()),
            Received::Event(event) => {
                attempts.met_tamper |= !matches!(event, Event::KeyFill(_));
                self.note_event(event);
                return Ok(());
            }
            Received::Refusal(opcode @ Opcode::CHECKED, reason @ Reason::COMMAND)
                if request.sequence == Sequence::NONE =>
            {
                return Err(Error::Refused { opcode, reason });
            }
            Received::Refusal(_, Reason::RECEIVE) if attempts.drops_due > 0 => {
                attempts.drops_due -= 1;
                return Ok(());
            }
            Received::Announcement(_) if self.session.is_some() => return Err(Error::Reset),
            Received::Announcement(SelfTest::FIRMWARE) => {
                (attempts.lacks_firmware, request.deadline) = (true, now + FIRMWARE_GRACE);
            }
            // Back-offs of earlier programs may be queued, and each runs the self tests again.
            Received::Announcement(_) => {
                (attempts.sends, request.deadline) = (1, now + timeout(command).max(START_TIME));
            }
            Received::Refusal(..) | Received::Unreadable(_) => {}
        }
        (attempts.damaged, attempts.resend_at) = (true, now + ASK_AGAIN_AFTER);
        self.has_strays = true;
        Ok(())
    }

    fn resend(&mut self, request: &mut Request) -> Result<(), Error> {
        let (command, attempts) = (request.header.opcode(), &mut request.attempts);
        // It may have been carried out in part, and whoever has opened the case may be listening.
        if attempts.damaged && attempts.met_tamper && !is_repeatable(command) {
            return Err(Error::Tampered(command));
        }
        if attempts.damaged && attempts.sends >= MAX_SENDS {
            return Err(Error::Damaged);
        }
        if attempts.sends >= MAX_SENDS || (attempts.forgotten && !is_repeatable(command)) {
            // The first copy may still be running.
            attempts.resend_at = Duration::MAX;
            return Ok(());
        }
        if attempts.damaged && !attempts.lacks_firmware {
            request.deadline = (self.transport.now() + timeout(command)).max(request.deadline);
        }
        attempts.expect_drop();
        self.has_strays = true;
        self.drop_frame()?;
        self.send_checked(request)
    }
}

/// Whether carrying out `command` twice has the same effect as once.
pub fn is_repeatable(command: Opcode) -> bool {
    matches!(
        command,
        Opcode::STATUS
            | Opcode::STATUS_SID
            | Opcode::INFO
            | Opcode::VERSION
            | Opcode::MODEL
            | Opcode::FLASH_ID
            | Opcode::CUSTODY
            | Opcode::LIST_KEYS
            | Opcode::KEY_CHECK
            | Opcode::LINE_STATUS
            | Opcode::SELF_TEST
            | Opcode::NOISE
            | Opcode::TEST_FLASH
            | Opcode::PROBE
            | Opcode::OPEN
            | Opcode::BACK_OFF
            | Opcode::KVL_MODE
            | Opcode::SKL_MODE
            | Opcode::OPEN_STREAM
            | Opcode::OPEN_STREAM_CHECKED
            | Opcode::CLOSE_STREAM
            | Opcode::DROP_TEMPORARY_KEYS
    )
}

/// Whether `header` is that of an envelope, or of a frame that the module sends outside one.
fn is_known(header: Header) -> bool {
    let (opcode, count) = (header.opcode(), header.count());
    opcode == Opcode::CHECKED.reply()
        || (opcode, count) == (Opcode::KVL_MODE.reply(), 2)
        || matches!(
            (opcode, count),
            (Opcode::INVALID | Opcode::SELF_TEST_DONE, 1)
                | (Opcode::IDLE | Opcode::ZEROIZED | Opcode::RAM_ZEROIZED, 0)
        )
}

/// Whether this answers a DATA_LOAD that one flipped bit has turned into a plain command.
fn answers_damaged_load(received: &Received) -> bool {
    match *received {
        Received::Refusal(opcode, reason) => {
            // Code 80 is no command.
            opcode.0.is_power_of_two() && opcode.0 != 0x80 && reason != Reason::RECEIVE
        }
        Received::Unreadable(header) => {
            header == Header::new(Opcode::VERSION.reply(), 5)
                || (header.opcode() == Opcode::INFO.reply() && (16..32).contains(&header.count()))
        }
        _ => false,
    }
}

fn give_up(request: &Request) -> Error {
    match request.attempts {
        Attempts {
            lacks_firmware: true,
            ..
        } => Error::SelfTest(SelfTest::FIRMWARE),
        Attempts { damaged: true, .. } => Error::BadReply(request.header.opcode()),
        _ => Error::NoAnswer(request.header.opcode()),
    }
}
