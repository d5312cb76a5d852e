//! Answering a frame, plain or checked. `p25scm_wire::checked` describes the envelope.
//!
//! Plain frames have no check value, so what is left of a damaged checked frame could pass for one.
//! While the host is sending checked frames, a plain frame is therefore refused if:
//!
//! - its opcode is one flipped bit from the envelope's or the burst path's;
//! - it differs from DATA_LOAD in one bit, and a reply waits to be read;
//! - it comes within 100 ms of a frame that was dropped, damaged, unknown or refused in these ways.
//!
//! Status (`09`) and Close the window (`22`) do no harm, and are always served.

use p25scm_wire::burst::CONTINUE;
use p25scm_wire::checked::{self, Contents, LEAD_WORDS, Sequence};
use p25scm_wire::{FRAME_TIMEOUT_MS, Header, MAX_DATA_WORDS, Opcode, Reason, Writer};
use zeroize::Zeroize;

use super::Core;
use super::dispatch::is_known;
use crate::hardware::{Deadline, Hardware};
use crate::mailbox::{Words, refusal};

pub struct Frames<'a> {
    reply: &'a mut Words,
    /// The last checked command's number, and the header of the envelope that `reply` still holds.
    remembered: Option<(Sequence, Header)>,
    /// No plain frame has been served since the last checked one.
    host_checks: bool,
    wary_until: Option<Deadline>,
}

impl<'a> Frames<'a> {
    pub fn new(reply: &'a mut Words) -> Self {
        Self {
            reply,
            remembered: None,
            host_checks: false,
            wary_until: None,
        }
    }

    /// Serves or refuses a frame. Returns false if the rest of the SPI transfer must be ignored.
    // Never inlined, so that the secrets on its stack lie where the main loop can wipe them.
    #[inline(never)]
    pub(super) fn answer<H: Hardware>(
        &mut self,
        core: &mut Core<'_, H>,
        header: Header,
        data: Result<&mut [u16], Reason>,
    ) -> bool {
        let opcode = header.opcode();
        self.host_checks |= opcode == Opcode::CHECKED;
        let reason = match data {
            Err(reason) => reason,
            Ok(data) if opcode == Opcode::CHECKED => match checked::unwrap(header, data) {
                Some(Contents {
                    sequence, header, ..
                }) => {
                    let data = &mut data[LEAD_WORDS..][..header.count()];
                    return self.answer_checked(core, sequence, header, data);
                }
                None => Reason::RECEIVE,
            },
            Ok(_) if !is_known(opcode) => Reason::COMMAND,
            Ok(_) if self.may_be_debris(core, header) => Reason::RECEIVE,
            Ok(data) => return self.answer_plain(core, header, data),
        };
        core.scrub |= opcode == Opcode::CHECKED;
        core.sender.refuse(opcode, reason);
        core.sender.finish();
        if self.host_checks && self.wary_until.is_none() {
            self.wary_until = Some(Deadline::after_ms(core.hardware, FRAME_TIMEOUT_MS));
        }
        // The words of a plain frame that is too long have all been counted off.
        reason == Reason::LENGTH && !self.host_checks
    }

    /// Ends the 100 ms of refusing plain frames once they have passed. Call this in each turn of
    /// the main loop.
    pub fn watch(&mut self, hardware: impl Hardware) {
        (self.wary_until).take_if(|end| end.has_passed(hardware));
    }

    /// Wipes the remembered reply, which may be keystream.
    pub fn forget(&mut self) {
        if let Some((_, envelope)) = self.remembered.take() {
            self.reply[..envelope.count()].zeroize();
        }
    }

    /// The reply's buffer, for other work between two frames.
    pub fn lend(&mut self) -> &mut [u16] {
        self.forget();
        self.reply
    }

    fn may_be_debris<H: Hardware>(&self, core: &Core<'_, H>, header: Header) -> bool {
        let opcode = header.opcode();
        let is_near = |other: u8| (opcode.0 ^ other).is_power_of_two();
        let envelope = Opcode::CHECKED.0;
        self.host_checks
            && !matches!(opcode, Opcode::STATUS | Opcode::BACK_OFF)
            && (self.wary_until.is_some()
                || (header.0.is_power_of_two() && !core.sender.all_were_read())
                || is_near(envelope)
                || is_near(envelope | 1)
                || is_near((CONTINUE >> 8) as u8))
    }

    fn answer_plain<H: Hardware>(
        &mut self,
        core: &mut Core<'_, H>,
        header: Header,
        data: &mut [u16],
    ) -> bool {
        (self.host_checks, self.wary_until) = (false, None);
        // A host may ask for the status before it sends a checked command again.
        let mut status = [0; 2];
        let room: &mut [u16] = if header.opcode() == Opcode::STATUS {
            &mut status
        } else {
            self.forget();
            &mut self.reply[..MAX_DATA_WORDS]
        };
        let (reply, outcome) = reply_to(core, header, data, false, room);
        core.sender.send(reply.opcode(), &room[..reply.count()]);
        core.sender.finish();
        // A block and its result give keystream.
        room[..reply.count()].zeroize();
        core.follow_reply(header.opcode(), outcome);
        true
    }

    fn answer_checked<H: Hardware>(
        &mut self,
        core: &mut Core<'_, H>,
        sequence: Sequence,
        header: Header,
        data: &mut [u16],
    ) -> bool {
        self.wary_until = None;
        let opcode = Opcode::CHECKED.reply();
        if let Some((last, envelope)) = self.remembered
            && last == sequence
            && sequence != Sequence::NONE
        {
            core.scrub = true;
            core.sender.send(opcode, &self.reply[..envelope.count()]);
            core.sender.finish();
            return true;
        }
        self.forget();
        let room = &mut self.reply[LEAD_WORDS..][..MAX_DATA_WORDS];
        let (reply, outcome) = reply_to(core, header, data, true, room);
        if let Some((envelope, words)) = checked::wrap(opcode, sequence, reply, self.reply) {
            core.sender.send(opcode, words);
            core.sender.finish();
            self.remembered = Some((sequence, envelope));
        }
        core.follow_reply(header.opcode(), outcome);
        true
    }
}

/// Carries out a command. Leaves the data of its reply or refusal in `room`, and returns the header.
fn reply_to<H: Hardware>(
    core: &mut Core<'_, H>,
    header: Header,
    data: &mut [u16],
    is_checked: bool,
    room: &mut [u16],
) -> (Header, Result<(), Reason>) {
    let mut out = Writer::new(room);
    let outcome = core.serve(header, data, is_checked, &mut out);
    let used = out.words().len();
    let Err(reason) = outcome else {
        return (Header::new(header.opcode().reply(), used), outcome);
    };
    // A command may have worked in the room beyond what it has counted as written.
    room.zeroize();
    room[0] = refusal(header.opcode(), reason);
    (Header::new(Opcode::INVALID, 1), outcome)
}
