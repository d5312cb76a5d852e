//! The data link independent form: a preamble and one KMM in each UDP datagram.

use crate::{AlgId, KeyId};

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
    pub const OCTETS: usize = 14;

    /// The preamble and the KMM. None if the datagram is too short, or not of version 0.
    pub fn parse(datagram: &[u8]) -> Option<(Self, &[u8])> {
        let (&[version, mfid, algid, high, low, ..], kmm) =
            datagram.split_first_chunk::<{ Self::OCTETS }>()?;
        let preamble = Self {
            mfid,
            algid: AlgId(algid),
            kid: KeyId(u16::from_be_bytes([high, low])),
        };
        (version == 0).then_some((preamble, kmm))
    }

    /// The preamble of the response: clear, and in the same variant.
    pub fn response(self) -> [u8; Self::OCTETS] {
        let mut octets = [0; Self::OCTETS];
        (octets[1], octets[2]) = (self.mfid, AlgId::CLEAR.0);
        octets
    }
}
