//! The clear octets that go ahead of a message in a datagram, both in key fill and in over-the-air
//! rekeying.

use super::{KeyHandle, MAX_OCTETS};
use crate::Mi;

/// Octets in the longest datagram.
pub const MAX_DATAGRAM_OCTETS: usize = Preamble::OCTETS + MAX_OCTETS;

/// The start of a datagram, which says how the message that follows is encrypted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Preamble {
    /// The manufacturer ID, which is 0 or 1 for a standard message.
    pub manufacturer: u8,
    /// The key of the outer encryption. Without outer encryption, the ALGID is that of
    /// [`KeyHandle::CLEAR`].
    pub key: KeyHandle,
    /// The message indicator of the outer encryption. None stands for zeros.
    pub mi: Option<Mi>,
}

impl Preamble {
    /// Octets in a preamble.
    pub const OCTETS: usize = 14;

    /// The preamble of a standard message without outer encryption.
    pub const CLEAR: Self = Self {
        manufacturer: 0,
        key: KeyHandle::CLEAR,
        mi: None,
    };

    /// Reads a preamble. Returns `None` unless it is of version 0.
    pub fn from_octets(octets: &[u8; Self::OCTETS]) -> Option<Self> {
        let &[0, manufacturer, algid, high, low, ref mi @ .., _] = octets else {
            return None;
        };
        Some(Self {
            manufacturer,
            key: KeyHandle::from_octets([algid, high, low]),
            mi: Mi::new(u64::from_be_bytes(*mi)),
        })
    }

    /// The preamble's octets, for the start of a datagram.
    pub fn to_octets(&self) -> [u8; Self::OCTETS] {
        let ([algid, high, low], mut octets) = (self.key.to_octets(), [0; Self::OCTETS]);
        octets[1..5].copy_from_slice(&[self.manufacturer, algid, high, low]);
        octets[5..13].copy_from_slice(&self.mi.map_or(0, Mi::get).to_be_bytes());
        octets
    }

    /// Whether the message that follows is under outer encryption.
    pub fn is_encrypted(&self) -> bool {
        self.key.algid != KeyHandle::CLEAR.algid
    }
}
