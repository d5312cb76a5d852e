//! The numbers that name algorithms and keys.

use core::fmt;

/// An algorithm ID (ALGID) as sent on the air. It may name a cipher that the module lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AlgId(pub u8);

impl AlgId {
    /// Marks traffic, or a key in a message, as not encrypted.
    pub const CLEAR: Self = Self(0x80);

    /// The cipher behind this ID, if the module has it. AES-128 has two IDs, 0x85 and 0x89.
    pub fn algorithm(self) -> Option<Algorithm> {
        match self.0 {
            0x89 => Some(Algorithm::Aes128),
            _ => Algorithm::ALL.into_iter().find(|a| a.id() == self),
        }
    }

    /// The usual name of this ID, if it has one.
    pub fn name(self) -> Option<&'static str> {
        Some(match self.0 {
            0x80 => "clear",
            0x81 => "DES",
            0x83 => "triple DES",
            0x84 => "AES-256",
            0x85 | 0x89 => "AES-128",
            0x9F => "DES-XL",
            0xA0 => "DVI-XL",
            0xA1 => "DVP-XL",
            0xAA => "ADP",
            _ => return None,
        })
    }
}

impl fmt::Display for AlgId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "0x{:02X}", self.0)?;
        self.name().map_or(Ok(()), |name| write!(f, " ({name})"))
    }
}

/// A cipher that the module has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Algorithm {
    /// DES, for old fleets only.
    Des,
    /// AES with a 128-bit key.
    Aes128,
    /// AES with a 256-bit key.
    Aes256,
}

impl Algorithm {
    /// Every cipher.
    pub const ALL: [Self; 3] = [Self::Des, Self::Aes128, Self::Aes256];

    /// The cipher's algorithm ID (ALGID).
    pub const fn id(self) -> AlgId {
        AlgId(match self {
            Self::Des => 0x81,
            Self::Aes128 => 0x85,
            Self::Aes256 => 0x84,
        })
    }

    /// Octets in a key, DES parity bits included.
    pub const fn key_octets(self) -> usize {
        match self {
            Self::Des => 8,
            Self::Aes128 => 16,
            Self::Aes256 => 32,
        }
    }

    /// Octets in a block.
    pub const fn block_octets(self) -> usize {
        match self {
            Self::Des => 8,
            Self::Aes128 | Self::Aes256 => 16,
        }
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.id().name().unwrap_or_default())
    }
}

/// A key ID (KID). Together with an ALGID, it tells a receiver which key a call uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct KeyId(pub u16);

impl fmt::Display for KeyId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "0x{:04X}", self.0)
    }
}

/// A storage location number (SLN): a key's place in its keyset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Sln(pub u16);

impl Sln {
    /// The crypto group of this SLN, from 0 to 15. Group 15 holds the key encryption keys (KEKs).
    pub const fn crypto_group(self) -> u8 {
        (self.0 >> 12) as u8
    }
}

impl fmt::Display for Sln {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A common key reference (CKR): the SLN of a key in an active keyset. A talkgroup names its key by
/// the CKR, which stays the same when the key changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ckr(pub u16);

impl fmt::Display for Ckr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The number of a keyset, from 1 to 255. Each crypto group has up to 16 keysets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct KeysetId(pub u8);

impl KeysetId {
    /// The crypto group of this keyset, or `None` for the invalid keyset 0.
    pub fn crypto_group(self) -> Option<u8> {
        self.0.checked_sub(1).map(|n| n >> 4)
    }

    /// Where a keyloader puts a key at `sln` in a blank module: keyset 255 for a KEK, and
    /// otherwise the first keyset of the crypto group.
    pub const fn default_for(sln: Sln) -> Self {
        match sln.crypto_group() {
            15 => Self(0xFF),
            group => Self(group * 16 + 1),
        }
    }
}

impl fmt::Display for KeysetId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A subscriber unit ID (SUID), which selects a key for link layer authentication. It consists of
/// the IDs of a wide area communications network (WACN, 20 bits), a system (12 bits) and a
/// subscriber (24 bits).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Suid(pub [u8; 7]);

impl Suid {
    /// Builds a SUID from its three parts. Returns `None` if a part has too many bits.
    pub fn new(wacn: u32, system: u32, subscriber: u32) -> Option<Self> {
        let [a, b, c, d] = (wacn << 12 | system).to_be_bytes();
        let [high, e, f, g] = subscriber.to_be_bytes();
        (wacn >> 20 == 0 && system >> 12 == 0 && high == 0).then_some(Self([a, b, c, d, e, f, g]))
    }

    /// The WACN ID in the top 20 bits, and the system ID in the low 12 bits.
    pub const fn network(self) -> u32 {
        u32::from_be_bytes([self.0[0], self.0[1], self.0[2], self.0[3]])
    }

    /// The 24-bit subscriber ID.
    pub const fn subscriber(self) -> u32 {
        u32::from_be_bytes([0, self.0[4], self.0[5], self.0[6]])
    }
}
