//! Plain frames, for modules and servers of version 0.1. Nothing shows whether a plain command has
//! arrived, so it is never sent again.

use std::time::Duration;

use p25scm_wire::command::Status;
use p25scm_wire::{Header, Opcode, Reader, Reason, SelfTest};

use super::selects::FRAME_WORDS;
use super::{ASK_AGAIN_AFTER, Channel, REPLY_TIMEOUT, Request, USUAL_REPLY_WORDS, split_refusal};
use crate::keys::Event;
use crate::{Error, Transport};

const STATUS: Header = Header::new(Opcode::STATUS, 0);

/// Only a module that sleeps refuses a status request.
const ASLEEP: u16 = u16::from_be_bytes([Opcode::STATUS.0, Reason::COMMAND.0]);

/// What [`Channel::find_place_plainly`] learned.
pub struct Found {
    pub status: Status,
    pub was_reset: bool,
}

impl<T: Transport> Channel<T> {
    /// Waits for the data of the reply. Returns `None` if the time `until` comes first.
    pub(super) fn await_plain(
        &mut self,
        request: &Request,
        until: Duration,
    ) -> Result<Option<Vec<u16>>, Error> {
        let command = request.header.opcode();
        let expected = request.header.count().max(USUAL_REPLY_WORDS);
        let mut words = [0; FRAME_WORDS];
        loop {
            // One poll comes after the deadline, in case the host itself was held up.
            let now = self.transport.now();
            self.wait_for_reply(until.min(request.deadline))?;
            let loaded = match self.load_start(expected, &mut words)? {
                0 if now >= request.deadline => return Err(Error::NoAnswer(command)),
                0 if now >= until => return Ok(None),
                0 => continue,
                loaded => loaded,
            };
            let header = Header(words[0]);
            let frame = (words.get_mut(..1 + header.count())).ok_or(Error::BadReply(command))?;
            self.load_rest(frame, loaded)?;
            let (opcode, data) = (header.opcode(), &frame[1..]);
            // The answers to 06 and 08 have the opcodes of events, but no data.
            let is_answer = opcode == command.reply() && data.is_empty();
            if !is_answer && let Some(event) = Event::parse(opcode, data) {
                self.note_event(event);
                continue;
            }
            match (opcode, data) {
                _ if opcode == command.reply() => return Ok(Some(data.into())),
                (Opcode::INVALID, &[word]) => {
                    let (opcode, reason) = split_refusal(word);
                    // A damaged header gets these two refusals too.
                    let framed = ![Reason::RECEIVE, Reason::LENGTH].contains(&reason);
                    self.in_step &= opcode == command && framed;
                    return Err(Error::Refused { opcode, reason });
                }
                (Opcode::SELF_TEST_DONE, _) => return Err(Error::Reset),
                (Opcode::IDLE, []) => {}
                _ => return Err(Error::BadReply(command)),
            }
        }
    }

    /// Resynchronizes with the module, by dropping any unfinished frame and every queued reply.
    pub(super) fn find_place_plainly(&mut self) -> Result<Found, Error> {
        // Half a word ends any frame, and is refused with reason 04. The status request that
        // follows distinguishes that refusal from older ones.
        self.drop_frame()?;
        self.send_plain(STATUS, &[])?;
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
                    self.drop_frame()?;
                    self.send_plain(STATUS, &[])?;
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
                        && let Some(event) = Event::parse(Header(header).opcode(), data)
                    {
                        self.note_event(event);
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
}
