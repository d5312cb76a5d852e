//! What a radio answers to key fill commands.

use super::{Builder, MAX_OCTETS, Message, MessageId, Rsi, Status};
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
    /// Writes one with `count` statuses, and returns its length.
    pub fn write(
        buffer: &mut [u8; MAX_OCTETS],
        to: Rsi,
        count: u8,
        keys: impl Iterator<Item = KeyStatus>,
    ) -> usize {
        let mut out = Builder::response(buffer, MessageId::REKEY_ACK, to);
        out.put(&[MessageId::MODIFY_KEY.0, count]);
        for key in keys {
            out.put(&[key.algid.0])
                .put(&key.kid.0.to_be_bytes())
                .put(&[key.status.0]);
        }
        out.finish()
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

/// The refusal of a whole message.
pub struct Nak;

impl Nak {
    /// Writes one, and returns its length.
    pub fn write(buffer: &mut [u8; MAX_OCTETS], to: Rsi, id: MessageId, status: Status) -> usize {
        Builder::response(buffer, MessageId::NAK, to)
            .put(&[id.0, 0, 0, status.0])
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

/// The inventory of active keysets.
pub struct ActiveKeysets;

impl ActiveKeysets {
    /// The body of the command that asks for it.
    pub const REQUEST: [u8; 1] = [0x02];

    /// Writes the response, and returns its length.
    pub fn write(
        buffer: &mut [u8; MAX_OCTETS],
        to: Rsi,
        keysets: impl Iterator<Item = KeysetId> + Clone,
    ) -> usize {
        let mut out = Builder::response(buffer, MessageId::INVENTORY_RESPONSE, to);
        out.put(&Self::REQUEST)
            .put(&(keysets.clone().count() as u16).to_be_bytes());
        for keyset in keysets {
            out.put(&[keyset.0]);
        }
        out.finish()
    }

    /// The keysets, if `message` is that response.
    pub fn parse<'a>(message: &Message<'a>) -> Option<impl Iterator<Item = KeysetId> + use<'a>> {
        let (&[kind, high, low], items) = message.body.split_first_chunk()?;
        let whole = message.id == MessageId::INVENTORY_RESPONSE
            && [kind] == Self::REQUEST
            && items.len() == usize::from(u16::from_be_bytes([high, low]));
        whole.then(|| items.iter().copied().map(KeysetId))
    }
}
