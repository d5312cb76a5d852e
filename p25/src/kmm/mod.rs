//! Key management messages (KMMs) in their key fill form, TIA-102.AACD: no message number, no
//! MAC and no outer encryption.

mod modify_key;
mod response;

pub use modify_key::{KeyItem, ModifyKey};
pub use response::{ActiveKeysets, KeyStatus, Nak, RekeyAck};

use core::fmt;

/// Octets in the longest message.
pub const MAX_OCTETS: usize = 512;

/// Octets ahead of the body.
const HEADER_OCTETS: usize = 10;

/// What kind of message it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MessageId(pub u8);

impl MessageId {
    /// Asks for a list.
    pub const INVENTORY_COMMAND: Self = Self(0x0D);
    /// Gives it.
    pub const INVENTORY_RESPONSE: Self = Self(0x0E);
    /// Loads or erases keys.
    pub const MODIFY_KEY: Self = Self(0x13);
    /// Refuses a whole message.
    pub const NAK: Self = Self(0x16);
    /// Gives a status for each key.
    pub const REKEY_ACK: Self = Self(0x1D);
}

/// A radio set identifier, 24 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rsi(pub [u8; 3]);

impl Rsi {
    /// What keyloaders use for both ends.
    pub const ANY: Self = Self([0xFF; 3]);
}

/// What became of a message or a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Status(pub u8);

impl Status {
    /// It was carried out.
    pub const DONE: Self = Self(0x00);
    /// It was not; the standard gives no finer reason.
    pub const NOT_DONE: Self = Self(0x01);
    /// There is no such key or keyset, or the SLN does not belong in the keyset.
    pub const NO_SUCH_ITEM: Self = Self(0x02);
    /// The message is not known.
    pub const BAD_MESSAGE_ID: Self = Self(0x03);
    /// The key store is full.
    pub const OUT_OF_MEMORY: Self = Self(0x05);
    /// The key could not be unwrapped.
    pub const CANNOT_DECRYPT: Self = Self(0x06);
    /// The algorithm is not supported.
    pub const BAD_ALGID: Self = Self(0x09);
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = match *self {
            Self::DONE => "done",
            Self::NOT_DONE => "its length, parity or type does not suit its place",
            Self::NO_SUCH_ITEM => "the keyset has no such SLN",
            Self::BAD_MESSAGE_ID => "the message is not supported",
            Self::OUT_OF_MEMORY => "the key store is full",
            Self::CANNOT_DECRYPT => "it could not be unwrapped",
            Self::BAD_ALGID => "the algorithm is not supported",
            _ => "not done",
        };
        write!(f, "{text} (status {:02X})", self.0)
    }
}

/// A message whose header has been checked.
pub struct Message<'a> {
    /// Its kind.
    pub id: MessageId,
    /// Its sender, to whom the response goes.
    pub source: Rsi,
    /// What follows the header.
    pub body: &'a [u8],
}

impl<'a> Message<'a> {
    /// None if it is cut, its length field is wrong, or it has a message number or a MAC.
    pub fn parse(octets: &'a [u8]) -> Option<Self> {
        let (&[id, high, low, format, _, _, _, a, b, c], body) =
            octets.split_first_chunk::<HEADER_OCTETS>()?;
        let whole = usize::from(u16::from_be_bytes([high, low])) + 3 == octets.len();
        (whole && format & 0x3C == 0).then_some(Self {
            id: MessageId(id),
            source: Rsi([a, b, c]),
            body,
        })
    }
}

/// Writes one message into a buffer. Octets past the end of the buffer are left out.
pub struct Builder<'a> {
    buffer: &'a mut [u8; MAX_OCTETS],
    length: usize,
}

impl<'a> Builder<'a> {
    /// Starts a command that wants an immediate response.
    pub fn command(buffer: &'a mut [u8; MAX_OCTETS], id: MessageId) -> Self {
        Self::start(buffer, id, 0x80, Rsi::ANY)
    }

    /// Starts a response.
    pub fn response(buffer: &'a mut [u8; MAX_OCTETS], id: MessageId, to: Rsi) -> Self {
        Self::start(buffer, id, 0x00, to)
    }

    fn start(buffer: &'a mut [u8; MAX_OCTETS], id: MessageId, format: u8, to: Rsi) -> Self {
        let mut builder = Self { buffer, length: 0 };
        builder
            .put(&[id.0, 0, 0, format])
            .put(&to.0)
            .put(&Rsi::ANY.0);
        builder
    }

    /// Appends to the body.
    pub fn put(&mut self, octets: &[u8]) -> &mut Self {
        for (to, from) in self.buffer[self.length..].iter_mut().zip(octets) {
            *to = *from;
            self.length += 1;
        }
        self
    }

    /// Fills in the length field, and returns the length of the whole message.
    pub fn finish(&mut self) -> usize {
        self.buffer[1..3].copy_from_slice(&(self.length as u16 - 3).to_be_bytes());
        self.length
    }
}
