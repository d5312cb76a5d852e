//! The responses of a radio to key management commands.

use super::{
    Builder, InventoryType, KeyHandle, KeyStatus, MAX_OCTETS, Message, MessageId, Rsi, Status,
    counted,
};
use crate::{AlgId, Key, KeyId, KeysetId};

/// The Rekey-Acknowledgment, which answers Modify-Key.
pub struct RekeyAck;

impl RekeyAck {
    /// Begins the body of a Rekey-Acknowledgment. Call [`add`](Self::add) `count` times afterwards.
    pub fn begin(out: &mut Builder<'_>, count: u8) {
        out.put(&[MessageId::MODIFY_KEY.0, count]);
    }

    /// Appends a key's status.
    pub fn add(out: &mut Builder<'_>, key: KeyStatus) {
        out.put(&key.to_octets());
    }

    /// Reads each key's status. Returns `None` unless `message` is a whole Rekey-Acknowledgment.
    pub fn parse<'a>(
        message: &Message<'a>,
    ) -> Option<impl ExactSizeIterator<Item = KeyStatus> + use<'a>> {
        let items = counted(message.body.get(1..)?)?;
        (message.id == MessageId::REKEY_ACK).then(|| items.copied().map(KeyStatus::from_octets))
    }
}

/// The status that a notice reports. A notice is a message that a radio neither carries out nor
/// answers. None if the message is of another kind.
///
/// Facilities add a few octets of their own to the bodies, and those are ignored. A body long
/// enough for a key is more likely a command whose ID is damaged, which must be refused.
pub fn notice_status(id: MessageId, body: &[u8]) -> Option<Status> {
    let at = match id {
        MessageId::UNABLE_TO_DECRYPT => 5,
        _ if body.len() > Key::MAX_OCTETS => return None,
        MessageId::NO_SERVICE | MessageId::HELLO => return Some(Status::DONE),
        MessageId::REGISTRATION_RESPONSE | MessageId::DEREGISTRATION_RESPONSE => 0,
        // Some radios leave out the message number.
        MessageId::NAK if body.len() == 2 => 1,
        MessageId::NAK | MessageId::DELAYED_ACK => 3,
        _ => return None,
    };
    Some(body.get(at).copied().map_or(Status::NOT_DONE, Status))
}

impl Message<'_> {
    /// The outcome that a response reports: the first failure, if it has several items.
    pub fn status(&self) -> Status {
        let (first, step) = match self.id {
            MessageId::REKEY_ACK => (5, 4),
            MessageId::CHANGE_RSI_RESPONSE => (7, 7),
            MessageId::UNABLE_TO_DECRYPT => (5, self.body.len().max(1)),
            MessageId::NAK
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

/// The negative acknowledgment (NAK), which refuses a whole message.
pub struct Nak;

impl Nak {
    /// Writes a NAK, and returns its length. Keyloaders expect a message number in a NAK, except in
    /// the answer to a command about authentication keys.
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

    /// Reads the status. Returns `None` unless `message` is a NAK. Some radios leave out the
    /// message number.
    pub fn parse(message: &Message<'_>) -> Option<Status> {
        match (message.id, message.body) {
            (MessageId::NAK, &([_, status] | [_, _, _, status])) => Some(Status(status)),
            _ => None,
        }
    }
}

/// The answer to a message whose outer encryption cannot be removed.
pub struct UnableToDecrypt;

impl UnableToDecrypt {
    /// Writes an Unable-to-Decrypt for a keyloader, and returns its length. The response names the
    /// key of the refused message, and in key fill it ends with the status.
    pub fn write(buffer: &mut [u8; MAX_OCTETS], mfid: u8, algid: AlgId, kid: KeyId) -> usize {
        let body = Self::body(mfid, KeyHandle { algid, kid }, Status::CANNOT_DECRYPT);
        Builder::response(buffer, MessageId::UNABLE_TO_DECRYPT, Rsi::ANY)
            .put(&body[..6])
            .finish()
    }

    /// The body of an Unable-to-Decrypt in over-the-air rekeying. Its last octet is zero, which
    /// says that no key follows.
    pub const fn body(mfid: u8, key: KeyHandle, status: Status) -> [u8; 7] {
        let [algid, high, low] = key.to_octets();
        [0, mfid, algid, high, low, status.0, 0]
    }

    /// Reads the key's IDs and the status. Returns `None` if `body` is too short.
    pub fn parse(body: &[u8]) -> Option<(KeyHandle, Status)> {
        let &[_, _, algid, high, low, status] = body.first_chunk()?;
        Some((KeyHandle::from_octets([algid, high, low]), Status(status)))
    }
}

/// The inventory of active keysets.
pub struct ActiveKeysets;

impl ActiveKeysets {
    /// The body of the Inventory command that asks for the active keysets.
    pub const REQUEST: [u8; 1] = [InventoryType::ACTIVE_KEYSETS.0];

    /// Reads the keysets. Returns `None` unless `message` is a whole inventory of the active
    /// keysets.
    pub fn parse<'a>(message: &Message<'a>) -> Option<impl Iterator<Item = KeysetId> + use<'a>> {
        let (&[kind, high, low], items) = message.body.split_first_chunk()?;
        let whole = message.id == MessageId::INVENTORY_RESPONSE
            && [kind] == Self::REQUEST
            && items.len() == usize::from(u16::from_be_bytes([high, low]));
        whole.then(|| items.iter().copied().map(KeysetId))
    }
}
