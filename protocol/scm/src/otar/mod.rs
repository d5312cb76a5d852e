//! The codes inside the frames `6nnn` and `Ennn`, which are the requests of over-the-air rekeying
//! (OTAR) and their confirmations. `docs/otar-commands.md` gives their layouts.

mod delivery;

use p25scm_p25::kmm::{MessageId, Status};

pub use delivery::{Answer, Compose, Datagram, Deliver, Fate, Options, Report};

/// The first octet of a request. Its confirmation has the same code with the top bit set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Request(pub u8);

impl Request {
    /// Calculate the MAC of a message.
    pub const CALC_MAC: Self = Self(0x01);
    /// Unwrap and store a key, or delete the key at a given place.
    pub const SET_KEY: Self = Self(0x02);
    /// Name a keyset.
    pub const SET_KEYSET_INFO: Self = Self(0x03);
    /// Add, delete or change an RSI, or set its message number.
    pub const SET_RSI: Self = Self(0x04);
    /// Delete a key by its IDs.
    pub const DELETE_KEY: Self = Self(0x05);
    /// Delete a keyset with its keys.
    pub const DELETE_KEYSET: Self = Self(0x06);
    /// Make another keyset active.
    pub const CHANGEOVER: Self = Self(0x07);
    /// Erase every key.
    pub const ZEROIZE: Self = Self(0x08);
    /// List the stored keys.
    pub const GET_KEY_IDS: Self = Self(0x09);
    /// List the keysets.
    pub const GET_KEYSET_IDS: Self = Self(0x0A);
    /// List the keys of one keyset.
    pub const GET_KEYSET_KEY_IDS: Self = Self(0x0B);
    /// Ask for a keyset's algorithm and name.
    pub const GET_KEYSET_INFO: Self = Self(0x0C);
    /// Ask for RSIs and their message numbers.
    pub const GET_RSI: Self = Self(0x0D);
    /// Ask which algorithms, optional services and messages the module supports.
    pub const GET_CAPABILITIES: Self = Self(0x0E);
    /// Extension: serve a whole datagram, and give the response.
    pub const DELIVER: Self = Self(0x10);
    /// Extension: write a Hello, a Registration or a Deregistration.
    pub const COMPOSE: Self = Self(0x11);

    /// The first octet of this request's confirmation.
    pub const fn confirmation(self) -> u8 {
        self.0 | 0x80
    }
}

/// The second octet of a confirmation, which says whether the request succeeded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outcome(pub u8);

impl Outcome {
    /// The request was carried out.
    pub const SUCCESS: Self = Self(0x00);
    /// There is no such key, keyset or RSI.
    pub const NO_SUCH_ITEM: Self = Self(0x01);
    /// There is no room.
    pub const OUT_OF_MEMORY: Self = Self(0x02);
    /// The KEK is missing, or the key does not unwrap.
    pub const CANNOT_DECRYPT: Self = Self(0x03);
    /// A field is invalid, a rule forbids it, or the flash has failed.
    pub const NOT_PERFORMED: Self = Self(0x04);

    /// The status for each outcome, indexed by the outcome's code.
    const STATUSES: [Status; 4] = [
        Status::DONE,
        Status::NO_SUCH_ITEM,
        Status::OUT_OF_MEMORY,
        Status::CANNOT_DECRYPT,
    ];

    /// The outcome that is nearest to the `status` of a key management message.
    pub fn of(status: Status) -> Self {
        let found = Self::STATUSES.iter().position(|&known| known == status);
        found.map_or(Self::NOT_PERFORMED, |code| Self(code as u8))
    }

    /// The status that a key management message gives for this outcome.
    pub fn status(self) -> Status {
        *Self::STATUSES
            .get(usize::from(self.0))
            .unwrap_or(&Status::NOT_DONE)
    }
}

/// The second octet of a Set-Key or a Delete-Key that changes only RAM, and not the flash.
pub const RAM_ONLY: u8 = 0xFF;

/// Calc-MAC's type for the 8-octet MACs under AES.
pub const MAC_ENHANCED: u8 = 2;
/// Calc-MAC's type for the 4-octet MAC under DES.
pub const MAC_DES: u8 = 3;
/// An extension that is added to Calc-MAC's type: derive the CMAC key as revision C of TIA-102.AACA
/// does.
pub const MAC_REVISION_C: u8 = 0x80;

/// Set-RSI's update type that adds an RSI.
pub const RSI_ADD: u8 = 0;
/// Set-RSI's update type that deletes the group RSI.
pub const RSI_DELETE: u8 = 1;
/// Set-RSI's update type that changes an RSI.
pub const RSI_CHANGE: u8 = 2;
/// Set-RSI's update type that sets an RSI's message number.
pub const RSI_SET_NUMBER: u8 = 3;
/// An extension: Set-RSI's update type that sets the KMF's RSI and the message number period.
pub const RSI_SET_KMF: u8 = 4;

/// Asks Get-RSI for the individual RSI and the KMF's.
pub const INDIVIDUAL_AND_KMF: u32 = 0x0100_0000;
/// Asks Get-RSI for the individual RSI, the KMF's RSI and the group RSI.
pub const ALL_RSIS: u32 = 0x0100_0001;

/// The most keys in one confirmation of Get-KeyIDs or Get-KeysetKeyIDs.
pub const KEYS_PER_PAGE: usize = 84;

/// Whether the data of a frame `6nnn` may bring a temporary key: a Set-Key that says so, or the
/// delivery of a Warm-Start.
pub fn sets_temporary_key(data: &[u16]) -> bool {
    let high = |at: usize| data.get(at).map(|word| word.to_be_bytes()[0]);
    match high(0).map(Request) {
        Some(Request::SET_KEY) => high(5) == Some(1),
        // The ALGID of the preamble, and the first octet after the preamble.
        Some(Request::DELIVER) => {
            high(4) == Some(p25scm_p25::AlgId::CLEAR.0) && high(10) == Some(MessageId::WARM_START.0)
        }
        _ => false,
    }
}
