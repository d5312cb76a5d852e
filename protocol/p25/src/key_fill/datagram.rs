//! The data link independent form: a preamble and one KMM in each UDP datagram.

use crate::{AlgId, KeyId, kmm};

/// The port that KFDtool uses unless told otherwise.
pub const MOTOROLA_PORT: u16 = 49644;
/// The standard's port.
pub const STANDARD_PORT: u16 = 49165;

/// What goes ahead of the KMM.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Preamble {
    /// The manufacturer: `00` in the standard variant and `90` in Motorola's.
    pub mfid: u8,
    /// The algorithm of the outer encryption, or [`AlgId::CLEAR`].
    pub algid: AlgId,
    /// Its key.
    pub kid: KeyId,
}

impl Preamble {
    /// Its length.
    pub const OCTETS: usize = kmm::Preamble::OCTETS;

    /// The preamble and the KMM. None if the datagram is too short, or not of version 0.
    pub fn parse(datagram: &[u8]) -> Option<(Self, &[u8])> {
        let (preamble, message) = datagram.split_first_chunk()?;
        let preamble = kmm::Preamble::from_octets(preamble)?;
        let (mfid, algid, kid) = (preamble.manufacturer, preamble.key.algid, preamble.key.kid);
        Some((Self { mfid, algid, kid }, message))
    }

    /// The preamble of the response: clear, and in the same variant.
    pub fn response(self) -> [u8; Self::OCTETS] {
        let preamble = kmm::Preamble {
            manufacturer: self.mfid,
            ..kmm::Preamble::CLEAR
        };
        preamble.to_octets()
    }
}
