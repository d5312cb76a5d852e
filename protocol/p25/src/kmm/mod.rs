//! Key management messages (KMMs). Key fill, over-the-air rekeying (OTAR), the key management
//! facility and the firmware all read and write them with this code, which needs no heap.
//!
//! To read a message:
//!
//! 1. If it came in a datagram, read the [`Preamble`], and remove any outer encryption.
//! 2. Divide it with [`Parts::parse`], and check its [`Proof`]. A key fill message (TIA-102.AACD) has
//!    no number and no proof, and [`Message::parse`] accepts only that form.
//! 3. Read the body with [`KeyLoad`] if it carries keys, and otherwise mostly with [`counted`].
//!
//! To write a message, use a [`Builder`].

mod authentication;
mod builder;
pub mod format;
mod header;
mod items;
mod key_load;
mod modify_key;
mod preamble;
mod response;
mod role;
mod trailer;

pub use authentication::{AuthenticationTarget, LoadAuthenticationKey};
pub use builder::{Builder, Sink};
pub use header::{Flaw, Header, Parts, ResponseKind};
pub use items::{
    HelloKind, KeyHandle, KeyStatus, Registration, RsiChange, RsiStatus, Verdict, counted,
};
pub use key_load::{Form, Heading, KeyItem, KeyLoad, KeysetItems, format_of, kind_of};
pub use modify_key::ModifyKey;
pub use preamble::{MAX_DATAGRAM_OCTETS, Preamble};
pub use response::{ActiveKeysets, Nak, RekeyAck, UnableToDecrypt, notice_status};
pub use role::Role;
pub use trailer::{Mac, MacFormat, Proof, Revision};

use core::fmt;

/// Octets in the longest message.
pub const MAX_OCTETS: usize = 512;

/// Octets in the message inside a rekey command of the Automatic Identification System (AIS).
pub const AIS_OCTETS: usize = 77;

/// Octets ahead of the body, in a message without a number.
const HEADER_OCTETS: usize = 10;

/// The code that gives a message's kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MessageId(pub u8);

macro_rules! messages {
    ($($name:ident = $code:literal, $text:literal;)*) => {
        impl MessageId {
            $(#[doc = concat!($text, ".")] pub const $name: Self = Self($code);)*
        }

        impl fmt::Display for MessageId {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self.0 {
                    $($code => f.write_str($text),)*
                    other => write!(f, "Message {other:02X}"),
                }
            }
        }
    };
}

messages! {
    CAPABILITIES = 0x01, "Capabilities";
    CAPABILITIES_RESPONSE = 0x02, "Capabilities response";
    CHANGE_RSI = 0x03, "Change-RSI";
    CHANGE_RSI_RESPONSE = 0x04, "Change-RSI response";
    CHANGEOVER = 0x05, "Changeover";
    CHANGEOVER_RESPONSE = 0x06, "Changeover response";
    DELAYED_ACK = 0x07, "Delayed acknowledgment";
    DELETE_KEY = 0x08, "Delete-Key";
    DELETE_KEY_RESPONSE = 0x09, "Delete-Key response";
    DELETE_KEYSET = 0x0A, "Delete-Keyset";
    DELETE_KEYSET_RESPONSE = 0x0B, "Delete-Keyset response";
    HELLO = 0x0C, "Hello";
    INVENTORY_COMMAND = 0x0D, "Inventory";
    INVENTORY_RESPONSE = 0x0E, "Inventory response";
    MODIFY_KEY = 0x13, "Modify-Key";
    MODIFY_KEYSET = 0x14, "Modify-Keyset-Attributes";
    MODIFY_KEYSET_RESPONSE = 0x15, "Modify-Keyset-Attributes response";
    NAK = 0x16, "Negative acknowledgment";
    NO_SERVICE = 0x17, "No-Service";
    REKEY_ACK = 0x1D, "Rekey acknowledgment";
    REKEY = 0x1E, "Rekey";
    WARM_START = 0x20, "Warm-Start";
    ZEROIZE = 0x21, "Zeroize";
    ZEROIZE_RESPONSE = 0x22, "Zeroize response";
    DEREGISTRATION = 0x23, "Deregistration";
    DEREGISTRATION_RESPONSE = 0x24, "Deregistration response";
    REGISTRATION = 0x25, "Registration";
    REGISTRATION_RESPONSE = 0x26, "Registration response";
    UNABLE_TO_DECRYPT = 0x27, "Unable-to-Decrypt";
    LOAD_AUTHENTICATION_KEY = 0x28, "Load Authentication Key";
    LOAD_AUTHENTICATION_KEY_RESPONSE = 0x29, "Load Authentication Key response";
    DELETE_AUTHENTICATION_KEY = 0x2A, "Delete Authentication Key";
    DELETE_AUTHENTICATION_KEY_RESPONSE = 0x2B, "Delete Authentication Key response";
    SESSION_CONTROL = 0x31, "Session control";
    LOAD_CONFIG_RESPONSE = 0xFC, "Load-Config response";
    LOAD_CONFIG = 0xFD, "Load-Config";
}

impl MessageId {
    /// The kind of message that answers this command when the command is carried out.
    pub const fn response(self) -> Self {
        match self {
            Self::MODIFY_KEY | Self::REKEY | Self::WARM_START => Self::REKEY_ACK,
            Self::LOAD_CONFIG => Self::LOAD_CONFIG_RESPONSE,
            Self::SESSION_CONTROL => self,
            Self(other) => Self(other.wrapping_add(1)),
        }
    }
}

/// What an inventory lists: the first octet of the command and of its response.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InventoryType(pub u8);

impl InventoryType {
    /// The active keyset of each crypto group.
    pub const ACTIVE_KEYSETS: Self = Self(0x02);
    /// The keysets that are not active.
    pub const INACTIVE_KEYSETS: Self = Self(0x03);
    /// The keys of the active keysets.
    pub const ACTIVE_KEY_IDS: Self = Self(0x04);
    /// The keys of the keysets that are not active.
    pub const INACTIVE_KEY_IDS: Self = Self(0x05);
    /// The radio's RSIs and their message numbers.
    pub const RSI_ITEMS: Self = Self(0x0B);
    /// The subscriber unit ID (SUID) that is in use.
    pub const ACTIVE_SUID: Self = Self(0xF7);
    /// Every SUID, in pages.
    pub const SUID_ITEMS: Self = Self(0xF8);
    /// Every keyset, with its kind.
    pub const KEYSET_TAGGING: Self = Self(0xF9);
    /// Every key, in pages.
    pub const KEYS: Self = Self(0xFD);
    /// The message number period.
    pub const MNP: Self = Self(0xFE);
    /// The RSI of the key management facility.
    pub const KMF_RSI: Self = Self(0xFF);
}

/// A radio set identifier (RSI): the 24-bit address of a radio, a group of radios or a key
/// management facility.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rsi(pub [u8; 3]);

impl Rsi {
    /// The RSI that keyloaders use as both source and destination.
    pub const ANY: Self = Self([0xFF; 3]);
    /// Stands for no RSI.
    pub const NONE: Self = Self([0; 3]);
    /// The usual RSI of a key management facility, 9,999,999.
    pub const DEFAULT_KMF: Self = Self([0x98, 0x96, 0x7F]);

    /// The RSI as a number.
    pub const fn get(self) -> u32 {
        u32::from_be_bytes([0, self.0[0], self.0[1], self.0[2]])
    }

    /// Makes an RSI. Returns `None` if `number` has more than 24 bits.
    pub const fn new(number: u32) -> Option<Self> {
        match number.to_be_bytes() {
            [0, octets @ ..] => Some(Self(octets)),
            _ => None,
        }
    }

    /// Whether this RSI can name one radio.
    pub const fn is_individual(self) -> bool {
        matches!(self.get(), 1..=9_999_998)
    }

    /// Whether this RSI can name a key management facility. Some facilities use a number from the
    /// range of the groups, so only [`NONE`](Self::NONE) and [`ANY`](Self::ANY) are ruled out.
    pub const fn is_facility(self) -> bool {
        matches!(self.get(), 1..=0xFF_FFFE)
    }

    /// Whether this RSI can name a group of radios.
    pub const fn is_group(self) -> bool {
        matches!(self.get(), 10_000_000..=0xFF_FFFE)
    }
}

impl fmt::Display for Rsi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}

/// The outcome that a response reports for a message or a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Status(pub u8);

impl Status {
    /// The command was carried out.
    pub const DONE: Self = Self(0x00);
    /// The command was not carried out, and the standard has no code for the reason.
    pub const NOT_DONE: Self = Self(0x01);
    /// There is no such key or keyset, or the SLN does not belong in the keyset.
    pub const NO_SUCH_ITEM: Self = Self(0x02);
    /// The message's kind is not known.
    pub const BAD_MESSAGE_ID: Self = Self(0x03);
    /// The MAC or the signature is wrong or missing.
    pub const BAD_MAC: Self = Self(0x04);
    /// The key store is full.
    pub const OUT_OF_MEMORY: Self = Self(0x05);
    /// The key could not be unwrapped.
    pub const CANNOT_DECRYPT: Self = Self(0x06);
    /// The message number is missing, old, or too far ahead.
    pub const BAD_MESSAGE_NUMBER: Self = Self(0x07);
    /// No key has the key ID that the message gives.
    pub const BAD_KEY_ID: Self = Self(0x08);
    /// The algorithm is not supported.
    pub const BAD_ALGID: Self = Self(0x09);
    /// The message is specific to a manufacturer.
    pub const BAD_MANUFACTURER: Self = Self(0x0A);
    /// The flash or a cipher has failed.
    pub const MODULE_FAILURE: Self = Self(0x0B);
    /// The message is encrypted under an MI of zeros.
    pub const ZERO_MI: Self = Self(0x0C);
    /// No SUID has the given WACN and system, or no SUID is active.
    pub const BAD_NETWORK: Self = Self(0x0E);
    /// No SUID has the given subscriber ID.
    pub const BAD_SUBSCRIBER: Self = Self(0x0F);
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = match *self {
            Self::DONE => "done",
            Self::NOT_DONE => "a length, parity or type is wrong, or the policy forbids it",
            Self::NO_SUCH_ITEM => "there is no such item, or the SLN does not belong in the keyset",
            Self::BAD_MESSAGE_ID => "the message is not supported",
            Self::OUT_OF_MEMORY => "out of memory: the key store is full",
            Self::CANNOT_DECRYPT => "it could not be decrypted",
            Self::BAD_MAC => "the MAC or signature is wrong or missing",
            Self::BAD_MESSAGE_NUMBER => "the message number is missing, old, or too far ahead",
            Self::BAD_KEY_ID => "no key has that ID",
            Self::BAD_MANUFACTURER => "the manufacturer ID is not the standard one",
            Self::ZERO_MI => "the MI is all zeros",
            Self::BAD_ALGID => "the algorithm is not supported",
            Self::MODULE_FAILURE => "the module's flash has failed",
            Self::BAD_NETWORK => "no SUID has that WACN and system",
            Self::BAD_SUBSCRIBER => "no SUID has that subscriber ID",
            _ => "not done",
        };
        write!(f, "{text} (status {:02X})", self.0)
    }
}

/// A key fill message whose header has been checked.
#[non_exhaustive]
pub struct Message<'a> {
    /// The kind of message.
    pub id: MessageId,
    /// The RSI of the receiver.
    pub destination: Rsi,
    /// The RSI of the sender, to which the response goes.
    pub source: Rsi,
    /// The octets that follow the header.
    pub body: &'a [u8],
}

impl<'a> Message<'a> {
    /// Reads a key fill message. Returns `None` if the message is cut short, has a wrong length
    /// field, or has a message number or a MAC.
    pub fn parse(octets: &'a [u8]) -> Option<Self> {
        let (&[id, high, low, format, x, y, z, a, b, c], body) =
            octets.split_first_chunk::<HEADER_OCTETS>()?;
        let whole = usize::from(u16::from_be_bytes([high, low])) + 3 == octets.len();
        (whole && format & 0x3C == 0).then_some(Self {
            id: MessageId(id),
            destination: Rsi([x, y, z]),
            source: Rsi([a, b, c]),
            body,
        })
    }
}
