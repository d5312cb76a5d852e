//! The fields of fixed size that message bodies are made of.

use core::fmt;

use super::format::HOLDS_KEK;
use super::{MessageId, Rsi, Status};
use crate::{AlgId, Algorithm, KeyId};

/// Reads a body that consists of a one-octet count and that many items of `N` octets. Returns
/// `None` if the body has another length.
pub fn counted<const N: usize>(body: &[u8]) -> Option<impl ExactSizeIterator<Item = &[u8; N]>> {
    let (&count, rest) = body.split_first()?;
    // Taking chunks would divide, for which the module's CPU has no instruction.
    let item = move |index| {
        rest[N * usize::from(index)..]
            .first_chunk()
            .unwrap_or(&[0; N])
    };
    (rest.len() == N * usize::from(count)).then(|| (0..count).map(item))
}

/// The algorithm ID (ALGID) and the key ID by which a message names a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct KeyHandle {
    /// The key's algorithm.
    pub algid: AlgId,
    /// The key's ID.
    pub kid: KeyId,
}

impl KeyHandle {
    /// Stands in the place of a key where nothing is encrypted.
    pub const CLEAR: Self = Self {
        algid: AlgId::CLEAR,
        kid: KeyId(0),
    };

    /// The handle of a key for a cipher that the module has.
    pub const fn new(algorithm: Algorithm, kid: KeyId) -> Self {
        Self {
            algid: algorithm.id(),
            kid,
        }
    }

    /// Reads the ALGID and the key ID from a message's three octets.
    pub const fn from_octets([algid, high, low]: [u8; 3]) -> Self {
        Self {
            algid: AlgId(algid),
            kid: KeyId(u16::from_be_bytes([high, low])),
        }
    }

    /// The ALGID and the key ID as a message's three octets.
    pub const fn to_octets(self) -> [u8; 3] {
        let [high, low] = self.kid.0.to_be_bytes();
        [self.algid.0, high, low]
    }
}

impl fmt::Display for KeyHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "with ALGID {} and key ID {}", self.algid, self.kid)
    }
}

/// The outcome that a response reports for one key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KeyStatus {
    /// The key's algorithm.
    pub algid: AlgId,
    /// The key's ID.
    pub kid: KeyId,
    /// The outcome.
    pub status: Status,
}

impl KeyStatus {
    /// Reads one item of a response.
    pub const fn from_octets([algid, high, low, status]: [u8; 4]) -> Self {
        let KeyHandle { algid, kid } = KeyHandle::from_octets([algid, high, low]);
        let status = Status(status);
        Self { algid, kid, status }
    }

    /// This outcome as an item of a response.
    pub const fn to_octets(self) -> [u8; 4] {
        let [high, low] = self.kid.0.to_be_bytes();
        [self.algid.0, high, low, self.status.0]
    }
}

/// One item of Change-RSI, which changes a radio set identifier (RSI). A change from [`Rsi::NONE`]
/// adds an RSI, and a change to [`Rsi::NONE`] deletes one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RsiChange {
    /// The RSI that the radio has now.
    pub old: Rsi,
    /// The RSI that replaces `old`.
    pub new: Rsi,
    /// The last message number of the new RSI.
    pub number: u16,
}

impl RsiChange {
    /// Reads one item of a Change-RSI command.
    pub const fn from_octets([a, b, c, x, y, z, high, low]: [u8; 8]) -> Self {
        Self {
            old: Rsi([a, b, c]),
            new: Rsi([x, y, z]),
            number: u16::from_be_bytes([high, low]),
        }
    }

    /// This change as an item of a Change-RSI command.
    pub const fn to_octets(self) -> [u8; 8] {
        let ([a, b, c], [x, y, z]) = (self.old.0, self.new.0);
        let [high, low] = self.number.to_be_bytes();
        [a, b, c, x, y, z, high, low]
    }

    /// The item of the response that gives this change the outcome `status`.
    pub const fn with_status(self, status: Status) -> RsiStatus {
        let Self { old, new, .. } = self;
        RsiStatus { old, new, status }
    }
}

/// The outcome that a response reports for one [`RsiChange`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RsiStatus {
    /// The old RSI, as in the command.
    pub old: Rsi,
    /// The new RSI, as in the command.
    pub new: Rsi,
    /// The outcome.
    pub status: Status,
}

impl RsiStatus {
    /// Reads one item of a Change-RSI response.
    pub const fn from_octets([a, b, c, x, y, z, status]: [u8; 7]) -> Self {
        Self {
            old: Rsi([a, b, c]),
            new: Rsi([x, y, z]),
            status: Status(status),
        }
    }

    /// This outcome as an item of a Change-RSI response.
    pub const fn to_octets(self) -> [u8; 7] {
        let ([a, b, c], [x, y, z]) = (self.old.0, self.new.0);
        [a, b, c, x, y, z, self.status.0]
    }
}

/// The outcome of a whole message. This is the body of a negative or a delayed acknowledgment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Verdict {
    /// The kind of the message that is acknowledged.
    pub id: MessageId,
    /// The number of the message that is acknowledged, or zero.
    pub number: u16,
    /// The outcome.
    pub status: Status,
}

impl Verdict {
    /// Reads the body of an acknowledgment.
    pub const fn from_octets([id, high, low, status]: [u8; 4]) -> Self {
        Self {
            id: MessageId(id),
            number: u16::from_be_bytes([high, low]),
            status: Status(status),
        }
    }

    /// This outcome as the body of an acknowledgment.
    pub const fn to_octets(self) -> [u8; 4] {
        let [high, low] = self.number.to_be_bytes();
        [self.id.0, high, low, self.status.0]
    }
}

/// The reason that a radio gives in a Hello message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HelloKind(pub u8);

impl HelloKind {
    /// The radio only announces itself.
    pub const IDENTIFY: Self = Self(0);
    /// The radio wants its keys.
    pub const REKEY: Self = Self(1);
    /// The radio wants its keys, and has no KEK to receive them under.
    pub const REKEY_WITHOUT_KEK: Self = Self(2);
}

/// The body of a Registration or a Deregistration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Registration {
    /// The RSI of the key management facility that the radio joins or leaves.
    pub kmf: Rsi,
    /// The radio holds a KEK. A Deregistration does not say.
    pub holds_kek: bool,
}

impl Registration {
    /// Reads the start of the body. Optional fields, whose layouts are not known, may follow.
    pub const fn from_octets([format, a, b, c]: [u8; 4]) -> Self {
        Self {
            kmf: Rsi([a, b, c]),
            holds_kek: format & HOLDS_KEK != 0,
        }
    }

    /// This registration as a message's body.
    pub const fn to_octets(self) -> [u8; 4] {
        let [a, b, c] = self.kmf.0;
        [if self.holds_kek { HOLDS_KEK } else { 0 }, a, b, c]
    }
}
