//! Keys, and what is stored with them.

use core::fmt;

use zeroize::Zeroize;

use crate::{Algorithm, KeyId, KeysetId, Sln};

/// Why some octets are not a valid key. No variant holds key material.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum KeyError {
    /// The length does not suit the cipher.
    #[error("{algorithm} needs a key of {} octets, not {found}", algorithm.key_octets())]
    Length {
        /// The cipher that the key is for.
        algorithm: Algorithm,
        /// The number of octets that were given.
        found: usize,
    },
    /// A DES key has bad parity, most likely because of a typing error.
    #[error("the DES key has bad parity: each octet must have an odd number of one bits")]
    Parity,
}

/// A clear key. `Debug` does not show the key, and dropping the value wipes it.
#[derive(Clone)]
pub struct Key {
    algorithm: Algorithm,
    octets: [u8; Self::MAX_OCTETS],
}

impl Key {
    /// Octets in the longest key.
    pub const MAX_OCTETS: usize = 32;

    /// Copies a key, after checking its length and, for DES, its parity.
    pub fn new(algorithm: Algorithm, octets: &[u8]) -> Result<Self, KeyError> {
        Self::check(algorithm, octets)?;
        let mut key = Self {
            algorithm,
            octets: [0; Self::MAX_OCTETS],
        };
        key.octets[..octets.len()].copy_from_slice(octets);
        Ok(key)
    }

    /// Checks `octets` as [`new`](Self::new) does, but makes no copy of them.
    pub fn check(algorithm: Algorithm, octets: &[u8]) -> Result<(), KeyError> {
        let found = octets.len();
        if found != algorithm.key_octets() {
            return Err(KeyError::Length { algorithm, found });
        }
        if algorithm == Algorithm::Des && !has_odd_parity(octets) {
            return Err(KeyError::Parity);
        }
        Ok(())
    }

    /// Makes a key from the first octets of `random`. For DES, this sets the parity bits.
    pub fn from_random(algorithm: Algorithm, random: &[u8; Self::MAX_OCTETS]) -> Self {
        let mut key = Self {
            algorithm,
            octets: [0; Self::MAX_OCTETS],
        };
        for (octet, &random) in key.octets[..algorithm.key_octets()].iter_mut().zip(random) {
            *octet = match algorithm {
                Algorithm::Des => random ^ parity(random) ^ 1,
                _ => random,
            };
        }
        key
    }

    /// The cipher that this key is for.
    pub fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    /// The key's secret octets.
    pub fn expose(&self) -> &[u8] {
        &self.octets[..self.algorithm.key_octets()]
    }
}

/// Looks at every octet, so the time taken says nothing about the key.
fn has_odd_parity(octets: &[u8]) -> bool {
    octets.iter().fold(1, |odd, &octet| odd & parity(octet)) == 1
}

fn parity(octet: u8) -> u8 {
    [4, 2, 1].iter().fold(octet, |x, shift| x ^ (x >> shift)) & 1
}

impl Drop for Key {
    fn drop(&mut self) {
        self.octets.zeroize();
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Key({}, hidden)", self.algorithm)
    }
}

/// What a key may be used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum KeyKind {
    /// A traffic encryption key (TEK), which encrypts voice and protects rekeying messages.
    Tek,
    /// A key encryption key (KEK), which only wraps and unwraps other keys.
    Kek,
}

impl KeyKind {
    /// The kind of key that belongs at `sln`.
    pub const fn at(sln: Sln) -> Self {
        Self::of_group(sln.crypto_group())
    }

    /// The kind of key that `keyset` holds.
    pub fn in_keyset(keyset: KeysetId) -> Self {
        keyset.crypto_group().map_or(Self::Tek, Self::of_group)
    }

    const fn of_group(group: u8) -> Self {
        if group == 15 { Self::Kek } else { Self::Tek }
    }
}

/// A key's name, of at most the length that a key management message can carry.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct KeyName {
    length: u8,
    octets: [u8; Self::MAX_OCTETS],
}

impl KeyName {
    /// Octets in the longest name. A message gives the length in five bits.
    pub const MAX_OCTETS: usize = 31;

    /// Copies a name. Returns `None` if `name` is too long.
    pub fn new(name: &str) -> Option<Self> {
        Self::from_octets(name.as_bytes())
    }

    /// Copies a name as a keyloader sends it, which need not be UTF-8. Returns `None` if `name` is
    /// too long.
    pub fn from_octets(name: &[u8]) -> Option<Self> {
        let mut octets = [0; Self::MAX_OCTETS];
        octets.get_mut(..name.len())?.copy_from_slice(name);
        Some(Self {
            length: name.len() as u8,
            octets,
        })
    }

    /// The name as it is sent.
    pub fn octets(&self) -> &[u8] {
        &self.octets[..self.length.into()]
    }

    /// The name as text, or an empty string if the name is not UTF-8.
    pub fn as_str(&self) -> &str {
        core::str::from_utf8(self.octets()).unwrap_or_default()
    }
}

impl fmt::Debug for KeyName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}

/// A key with its place, its key ID and its name, ready to load.
#[derive(Clone, Debug)]
pub struct KeyRecord {
    /// The keyset to load the key into. `None` means the active keyset of the SLN's crypto group.
    pub keyset: Option<KeysetId>,
    /// The key's place in the keyset.
    pub sln: Sln,
    /// Whether the key is a TEK or a KEK.
    pub kind: KeyKind,
    /// The key ID that is sent on the air.
    pub kid: KeyId,
    /// The key itself.
    pub key: Key,
    /// The key's name, which may be empty.
    pub name: KeyName,
}

impl KeyRecord {
    /// An unnamed key for the active keyset, of the kind that belongs at `sln`.
    pub fn new(sln: Sln, kid: KeyId, key: Key) -> Self {
        Self {
            keyset: None,
            sln,
            kind: KeyKind::at(sln),
            kid,
            key,
            name: KeyName::default(),
        }
    }
}
