//! Handling a client's checked frames, as the firmware does on the real module.
//!
//! The hub sees only the frame inside an envelope, so an envelope gives a client no further right.

use p25scm_driver::wire::checked::{self, LEAD_WORDS, Sequence};
use p25scm_driver::wire::{Header, Opcode, Reason};

use crate::request::{Reply, Words};

#[derive(Default)]
pub struct Envelopes {
    /// The last checked command's number and reply, for a client that sends the command again.
    remembered: Option<(Sequence, Reply)>,
    trust: Trust,
}

/// Whether a plain frame may be what is left of a damaged envelope.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Trust {
    /// The client sends plain frames.
    #[default]
    Plain,
    /// The last frame was checked. If a plain frame now fails, it is taken for a damaged envelope.
    Checked,
    /// Plain frames are refused, until a whole envelope or a plain status request comes.
    Wary,
}

impl Envelopes {
    /// The reply to a frame. `serve` carries out a command, or fails with a message.
    pub fn answer(
        &mut self,
        header: Header,
        data: Words,
        serve: impl FnOnce(Header, Words) -> Result<Reply, String>,
    ) -> Result<Reply, String> {
        if header.opcode() != Opcode::CHECKED {
            return self.answer_plain(header, data, serve);
        }
        let Some(inside) = checked::unwrap(header, &data) else {
            self.trust = Trust::Wary;
            return Ok(Reply::refusal(Opcode::CHECKED, Reason::RECEIVE));
        };
        self.trust = Trust::Checked;
        let reply = match self.remembered.take() {
            Some((last, reply)) if last == inside.sequence && last != Sequence::NONE => reply,
            _ => {
                let reply = serve(inside.header, inside.data.to_vec().into())?;
                wrap(inside.sequence, &reply).ok_or("the module's reply is too long")?
            }
        };
        self.remembered = Some((inside.sequence, reply.clone()));
        Ok(reply)
    }

    /// Notes that a frame was cut short.
    pub fn note_damage(&mut self) {
        if self.trust == Trust::Checked {
            self.trust = Trust::Wary;
        }
    }

    fn answer_plain(
        &mut self,
        header: Header,
        data: Words,
        serve: impl FnOnce(Header, Words) -> Result<Reply, String>,
    ) -> Result<Reply, String> {
        if self.trust == Trust::Wary && header != Header::new(Opcode::STATUS, 0) {
            return Ok(Reply::refusal(header.opcode(), Reason::RECEIVE));
        }
        let outcome = serve(header, data);
        match outcome {
            Ok(Reply(Opcode::INVALID, _)) | Err(_) => self.note_damage(),
            Ok(_) => self.trust = Trust::Plain,
        }
        outcome
    }
}

fn wrap(sequence: Sequence, Reply(opcode, data): &Reply) -> Option<Reply> {
    let mut words = [0; checked::MAX_WORDS];
    (words.get_mut(LEAD_WORDS..LEAD_WORDS + data.len())?).copy_from_slice(data);
    let inside = Header::new(*opcode, data.len());
    let (header, words) = checked::wrap(Opcode::CHECKED.reply(), sequence, inside, &mut words)?;
    Some(Reply(header.opcode(), words.into()))
}
