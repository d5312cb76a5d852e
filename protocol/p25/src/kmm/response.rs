//! What a radio answers to key fill commands.

use super::{Builder, InventoryType, MAX_OCTETS, Message, MessageId, Rsi, Status};
use crate::{AlgId, KeyId, KeysetId};

/// What became of one key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KeyStatus {
    /// Its algorithm.
    pub algid: AlgId,
    /// Its ID.
    pub kid: KeyId,
    /// The outcome.
    pub status: Status,
}

/// The answer to Modify-Key.
pub struct RekeyAck;

impl RekeyAck {
    /// Begins the body of one, for `count` calls of [`add`](Self::add).
    pub fn begin(out: &mut Builder<'_>, count: u8) {
        out.put(&[MessageId::MODIFY_KEY.0, count]);
    }

    /// Appends a key's status.
    pub fn add(out: &mut Builder<'_>, key: KeyStatus) {
        let [high, low] = key.kid.0.to_be_bytes();
        out.put(&[key.algid.0, high, low, key.status.0]);
    }

    /// The statuses, if `message` is a whole Rekey-Ack.
    pub fn parse<'a>(
        message: &Message<'a>,
    ) -> Option<impl ExactSizeIterator<Item = KeyStatus> + use<'a>> {
        let (&[_, count], items) = message.body.split_first_chunk()?;
        let whole = message.id == MessageId::REKEY_ACK && items.len() == 4 * usize::from(count);
        whole.then(|| {
            items
                .as_chunks()
                .0
                .iter()
                .map(|&[algid, high, low, status]| KeyStatus {
                    algid: AlgId(algid),
                    kid: KeyId(u16::from_be_bytes([high, low])),
                    status: Status(status),
                })
        })
    }
}

impl Message<'_> {
    /// The outcome that a response reports: the first failure, if it has several items.
    pub fn status(&self) -> Status {
        let (first, step) = match self.id {
            MessageId::REKEY_ACK => (5, 4),
            MessageId::CHANGE_RSI_RESPONSE => (7, 7),
            MessageId::NAK
            | MessageId::UNABLE_TO_DECRYPT
            | MessageId::LOAD_CONFIG_RESPONSE
            | MessageId::LOAD_AUTHENTICATION_KEY_RESPONSE
            | MessageId::DELETE_AUTHENTICATION_KEY_RESPONSE => {
                (self.body.len().saturating_sub(1), 1)
            }
            _ => return Status::DONE,
        };
        let mut statuses = self
            .body
            .iter()
            .copied()
            .map(Status)
            .skip(first)
            .step_by(step);
        statuses
            .find(|&status| status != Status::DONE)
            .unwrap_or(Status::DONE)
    }
}

/// The refusal of a whole message.
pub struct Nak;

impl Nak {
    /// Writes one, and returns its length. Loaders of authentication keys accept only the form
    /// without a message number, and the others only the form with one.
    pub fn write(buffer: &mut [u8; MAX_OCTETS], to: Rsi, id: MessageId, status: Status) -> usize {
        let mut out = Builder::response(buffer, MessageId::NAK, to);
        match id {
            MessageId::LOAD_AUTHENTICATION_KEY | MessageId::DELETE_AUTHENTICATION_KEY => {
                out.put(&[id.0, status.0])
            }
            _ => out.put(&[id.0, 0, 0, status.0]),
        }
        .finish()
    }

    /// The status, if `message` is a NAK. Some radios leave out the message number.
    pub fn parse(message: &Message<'_>) -> Option<Status> {
        match (message.id, message.body) {
            (MessageId::NAK, &([_, status] | [_, _, _, status])) => Some(Status(status)),
            _ => None,
        }
    }
}

/// The answer to a message under outer encryption, which key fill does not offer.
pub struct UnableToDecrypt;

impl UnableToDecrypt {
    /// Writes one that names the message's key, and returns its length.
    pub fn write(buffer: &mut [u8; MAX_OCTETS], mfid: u8, algid: AlgId, kid: KeyId) -> usize {
        let [high, low] = kid.0.to_be_bytes();
        Builder::response(buffer, MessageId::UNABLE_TO_DECRYPT, Rsi::ANY)
            .put(&[0, mfid, algid.0, high, low, Status::CANNOT_DECRYPT.0])
            .finish()
    }
}

/// The inventory of active keysets.
pub struct ActiveKeysets;

impl ActiveKeysets {
    /// The body of the command that asks for it.
    pub const REQUEST: [u8; 1] = [InventoryType::ACTIVE_KEYSETS.0];

    /// The keysets, if `message` is that response.
    pub fn parse<'a>(message: &Message<'a>) -> Option<impl Iterator<Item = KeysetId> + use<'a>> {
        let (&[kind, high, low], items) = message.body.split_first_chunk()?;
        let whole = message.id == MessageId::INVENTORY_RESPONSE
            && [kind] == Self::REQUEST
            && items.len() == usize::from(u16::from_be_bytes([high, low]));
        whole.then(|| items.iter().copied().map(KeysetId))
    }
}
