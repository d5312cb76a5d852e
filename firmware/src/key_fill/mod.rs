//! Key fill messages, from the three-wire port and from the host alike.

mod authentication;
mod config;
mod inventory;
mod modify_key;

use p25scm_p25::AlgId;
use p25scm_p25::kmm::{Builder, MAX_OCTETS, Message, MessageId, Nak, Rsi, Status};
use p25scm_wire::command::{ClearKeyPolicy, KeyFillReport, Lifetime};

use crate::Hardware;
use crate::keys::{Keys, Load, failure};
use crate::link_layer::Suids;
use crate::random::Random;

/// Where a message comes from.
#[derive(Clone, Copy)]
pub enum Source {
    Wire,
    Host(Lifetime),
}

pub struct KeyFill<'a, 'b, H> {
    pub keys: &'a mut Keys<'b, H>,
    pub random: &'a mut Random<H>,
    pub suids: &'a Suids,
    pub source: Source,
}

/// The first failure among a message's items; or the status of a NAK, if it was refused whole.
type Outcome = Result<Status, Status>;

impl<H: Hardware> KeyFill<'_, '_, H> {
    /// Carries out `request`, and returns the length of the response.
    pub fn serve(
        &mut self,
        request: &[u8],
        response: &mut [u8; MAX_OCTETS],
    ) -> (usize, KeyFillReport) {
        let id = MessageId(request.first().copied().unwrap_or(0));
        let message = Message::parse(request);
        let to = message.as_ref().map_or(Rsi::ANY, |message| message.source);
        let mut out = Builder::response(response, response_to(id), to);
        let outcome = message.map_or(Err(MALFORMED), |message| self.carry_out(&message, &mut out));
        let (length, status) = match outcome {
            Ok(status) => (out.finish(), status),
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

    fn carry_out(&mut self, message: &Message<'_>, out: &mut Builder<'_>) -> Outcome {
        let (to, body) = (message.destination, message.body);
        let ours = self
            .keys
            .settings()
            .rsis
            .iter()
            .any(|item| item.rsi == to.0);
        if to != Rsi::ANY && (to == Rsi::NONE || !ours) {
            return Err(Status::NOT_DONE);
        }
        match message.id {
            MessageId::INVENTORY_COMMAND => self.inventory(body, out),
            MessageId::MODIFY_KEY => self.modify_key(body, out),
            MessageId::CHANGE_RSI => self.change_rsi(body, out),
            MessageId::CHANGEOVER => self.changeover(body, out),
            MessageId::LOAD_CONFIG => self.load_config(body, out),
            MessageId::LOAD_AUTHENTICATION_KEY => self.load_authentication_key(body, out),
            MessageId::DELETE_AUTHENTICATION_KEY => self.delete_authentication_key(body, out),
            MessageId::SESSION_CONTROL => session_control(body, out),
            MessageId::ZEROIZE if body.is_empty() => {
                self.keys.zeroize(self.random).map_err(failure)?;
                Ok(Status::DONE)
            }
            _ => Err(Status::BAD_MESSAGE_ID),
        }
    }

    fn is_from_host(&self) -> bool {
        matches!(self.source, Source::Host(_))
    }

    /// Loads a key that is wrapped, or that the policy allows to be clear.
    fn admit(&mut self, load: &Load<'_>) -> Result<(), Status> {
        let takes_clear_keys = match self.keys.store.policy() {
            ClearKeyPolicy::Anywhere => true,
            ClearKeyPolicy::WireOnly => !load.from_host,
            ClearKeyPolicy::Nowhere => false,
        };
        if load.kek.0 == AlgId::CLEAR && !takes_clear_keys {
            return Err(Status::NOT_DONE);
        }
        self.keys.load(load)
    }
}

/// The standard has no status for a message that cannot be parsed. KFDtool's radio sends this one.
const MALFORMED: Status = Status::BAD_MESSAGE_ID;

fn response_to(command: MessageId) -> MessageId {
    match command {
        MessageId::MODIFY_KEY => MessageId::REKEY_ACK,
        MessageId::LOAD_CONFIG => MessageId::LOAD_CONFIG_RESPONSE,
        MessageId::SESSION_CONTROL => command,
        MessageId(other) => MessageId(other.wrapping_add(1)),
    }
}

fn status_of(outcome: Result<(), Status>) -> Status {
    outcome.err().unwrap_or(Status::DONE)
}

/// Each step of a session over UDP is acknowledged, and none is required: some loaders send none.
fn session_control(body: &[u8], out: &mut Builder<'_>) -> Outcome {
    const READY_REQUEST: u8 = 0x01;
    const TRANSFER_DONE: u8 = 0x03;
    const END_SESSION: u8 = 0x04;
    const DISCONNECT: u8 = 0x06;
    const BEGIN_SESSION: u8 = 0x08;
    const RADIO: u8 = 0x02;
    let [version @ (0 | 1), opcode, _, rest @ ..] = body else {
        return Err(MALFORMED);
    };
    let answer = match *opcode {
        TRANSFER_DONE => TRANSFER_DONE,
        READY_REQUEST | END_SESSION | DISCONNECT | BEGIN_SESSION => opcode + 1,
        _ => return Err(Status::NOT_DONE),
    };
    out.put(&[*version, answer, RADIO]).put(rest);
    Ok(Status::DONE)
}
