//! Voice frames without their error coding: the bits that are encrypted.

/// The two kinds of voice frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Vocoder {
    /// The full-rate vocoder of P25 Phase 1, with 88 bits in a frame.
    Imbe,
    /// The half-rate vocoder AMBE+2 of P25 Phase 2, NXDN and DMR, with 49 bits in a frame.
    Ambe,
}

impl Vocoder {
    /// Bits in a frame.
    pub const fn bits(self) -> usize {
        match self {
            Self::Imbe => 88,
            Self::Ambe => 49,
        }
    }

    /// Octets that hold a frame.
    pub const fn octets(self) -> usize {
        self.bits().div_ceil(8)
    }
}

/// 20 ms of voice, packed from the top bit of the first octet. Spare bits are zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Frame {
    vocoder: Vocoder,
    octets: [u8; 11],
}

impl Frame {
    /// A P25 Phase 1 frame.
    pub const fn imbe(octets: [u8; 11]) -> Self {
        Self {
            vocoder: Vocoder::Imbe,
            octets,
        }
    }

    /// A P25 Phase 2, NXDN or DMR frame. Only the top bit of the last octet is used.
    pub const fn ambe([a, b, c, d, e, f, last]: [u8; 7]) -> Self {
        Self {
            vocoder: Vocoder::Ambe,
            octets: [a, b, c, d, e, f, last & 0x80, 0, 0, 0, 0],
        }
    }

    /// Copies a frame. Returns `None` unless `octets` has the right length for `vocoder`.
    pub fn new(vocoder: Vocoder, octets: &[u8]) -> Option<Self> {
        match vocoder {
            Vocoder::Imbe => octets.try_into().ok().map(Self::imbe),
            Vocoder::Ambe => octets.try_into().ok().map(Self::ambe),
        }
    }

    /// The vocoder that made this frame.
    pub const fn vocoder(&self) -> Vocoder {
        self.vocoder
    }

    /// The frame's octets: 11 for IMBE, or 7 for AMBE+2.
    pub fn octets(&self) -> &[u8] {
        &self.octets[..self.vocoder.octets()]
    }
}

/// The two octets of low speed data in a Phase 1 logical link data unit (LDU). They are sent ahead
/// of the LDU's ninth voice frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct LowSpeedData(pub [u8; 2]);
