//! Key fill in its data link independent (DLI) form: each UDP datagram has a preamble and one key
//! management message (KMM).

use crate::{AlgId, KeyId, kmm};

/// The UDP port of Motorola's variant, which KFDtool uses by default.
pub const MOTOROLA_PORT: u16 = 49644;
/// The UDP port that the standard gives.
pub const STANDARD_PORT: u16 = 49165;

/// The octets that go ahead of the KMM in a datagram.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Preamble {
    /// The manufacturer: `00` in the standard variant and `90` in Motorola's.
    pub mfid: u8,
    /// The algorithm of the outer encryption, or [`AlgId::CLEAR`].
    pub algid: AlgId,
    /// The ID of the key of the outer encryption.
    pub kid: KeyId,
}

impl Preamble {
    /// Octets in a preamble.
    pub const OCTETS: usize = kmm::Preamble::OCTETS;

    /// Splits a datagram into its preamble and its KMM. Returns `None` if the datagram is too
    /// short, or not of version 0.
    pub fn parse(datagram: &[u8]) -> Option<(Self, &[u8])> {
        let (preamble, message) = datagram.split_first_chunk()?;
        let preamble = kmm::Preamble::from_octets(preamble)?;
        let (mfid, algid, kid) = (preamble.manufacturer, preamble.key.algid, preamble.key.kid);
        Some((Self { mfid, algid, kid }, message))
    }

    /// The preamble for the response to this datagram: unencrypted, and with the same manufacturer
    /// ID.
    pub fn response(self) -> [u8; Self::OCTETS] {
        let preamble = kmm::Preamble {
            manufacturer: self.mfid,
            ..kmm::Preamble::CLEAR
        };
        preamble.to_octets()
    }
}
