//! Key fill messages, from the three-wire port and from the host alike.

use p25scm_p25::KeyKind;
use p25scm_p25::kmm::{Builder, Form, KeyLoad, MAX_OCTETS, Message, MessageId, Nak, Rsi, Status};
use p25scm_wire::command::KeyFillReport;

use super::{Commands, Outcome};
use crate::Hardware;
use crate::store::Record;

impl<H: Hardware> Commands<'_, '_, H> {
    /// Carries out `request`, and returns the length of the response.
    pub fn key_fill(
        &mut self,
        request: &[u8],
        response: &mut [u8; MAX_OCTETS],
    ) -> (usize, KeyFillReport) {
        let id = MessageId(request.first().copied().unwrap_or(0));
        let message = Message::parse(request);
        let to = message.as_ref().map_or(Rsi::ANY, |message| message.source);
        let mut out = Builder::response(response, id.response(), to);
        let outcome = message.map_or(Err(self.malformed()), |message| {
            self.serve(&message, &mut out)
        });
        let (length, status) = match outcome {
            Ok(()) => (out.finish(), self.status),
            Err(status) => (Nak::write(response, to, id, status), status),
        };
        (
            length,
            KeyFillReport {
                message: id,
                status,
            },
        )
    }

    fn serve(&mut self, message: &Message<'_>, out: &mut Builder<'_>) -> Outcome {
        let to = message.destination;
        if to != Rsi::ANY && self.settings.place_of(to).is_none() {
            return Err(Status::NOT_DONE);
        }
        if message.id != MessageId::MODIFY_KEY {
            return self.carry_out(message.id, message.body, 0, out);
        }
        let load = KeyLoad::parse(Form::KeyFill, message.body).ok_or(self.malformed())?;
        let mut kek = Record::none();
        self.keys
            .fetch(self.keys.by_handle(KeyKind::Kek, load.kek), &mut kek);
        self.load_keys(message.id, load, &kek, out);
        Ok(())
    }
}

/// Acknowledges a step of a session over UDP. No step is required, since some keyloaders send none.
pub(super) fn session_control(body: &[u8], out: &mut Builder<'_>) -> Outcome {
    const READY_REQUEST: u8 = 0x01;
    const TRANSFER_DONE: u8 = 0x03;
    const END_SESSION: u8 = 0x04;
    const DISCONNECT: u8 = 0x06;
    const BEGIN_SESSION: u8 = 0x08;
    const RADIO: u8 = 0x02;
    let [version @ (0 | 1), opcode, _, rest @ ..] = body else {
        return Err(Status::BAD_MESSAGE_ID);
    };
    let answer = match *opcode {
        TRANSFER_DONE => TRANSFER_DONE,
        READY_REQUEST | END_SESSION | DISCONNECT | BEGIN_SESSION => opcode + 1,
        _ => return Err(Status::NOT_DONE),
    };
    out.put(&[*version, answer, RADIO]).put(rest);
    Ok(())
}
