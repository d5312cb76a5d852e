//! Where each voice frame lies in the keystream of its superframe.

use core::fmt;

use crate::{Air, Mi, Vocoder};

/// Where the frames of an air interface lie in the keystream. For DMR, use [`Air`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Layout {
    /// P25 Phase 1: two logical link data units (LDUs) of nine frames, each with low speed data.
    Phase1,
    /// P25 Phase 2, one time slot.
    Phase2,
    /// NXDN at half rate.
    Nxdn,
}

impl Layout {
    /// Every layout.
    pub const ALL: [Self; 3] = [Self::Phase1, Self::Phase2, Self::Nxdn];

    /// Voice frames in one LDU of Phase 1.
    pub const LDU_FRAMES: u8 = 9;

    /// The kind of voice frame that this layout carries.
    pub const fn vocoder(self) -> Vocoder {
        match self {
            Self::Phase1 => Vocoder::Imbe,
            Self::Phase2 | Self::Nxdn => Vocoder::Ambe,
        }
    }

    /// How many frames are encrypted under one message indicator (MI).
    pub const fn frames_per_mi(self) -> u8 {
        match self {
            Self::Phase1 | Self::Phase2 => 18,
            Self::Nxdn => 32,
        }
    }

    /// The first keystream bit of frame `index`, counted after the dropped block.
    pub const fn first_bit(self, index: u8) -> usize {
        let n = index as usize;
        match self {
            // 11 reserved octets lead, and low speed data precedes the last frame of each LDU.
            Self::Phase1 => 8 * (11 + 11 * n + 2 * ((n + 1) / Self::LDU_FRAMES as usize)),
            Self::Phase2 => 56 * n,
            Self::Nxdn => 49 * n,
        }
    }

    /// Whether low speed data takes the 16 keystream bits ahead of frame `index`.
    pub const fn has_low_speed_data(self, index: u8) -> bool {
        matches!(self, Self::Phase1) && index % Self::LDU_FRAMES == Self::LDU_FRAMES - 1
    }

    /// An MI in hex as it is sent: P25 adds an octet of zeros.
    pub fn show_mi(self, mi: Mi) -> impl fmt::Display {
        AirMi(mi, if self == Self::Nxdn { "" } else { "00" })
    }
}

struct AirMi(Mi, &'static str);

impl fmt::Display for AirMi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.0, self.1)
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Phase1 => "P25 Phase 1",
            Self::Phase2 => "P25 Phase 2",
            Self::Nxdn => "NXDN",
        })
    }
}

/// A frame's place in a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Position {
    /// The MI that the frame is encrypted under.
    pub mi: Mi,
    /// The number of earlier frames under the same MI.
    pub index: u8,
}

impl Position {
    /// The first frame under `mi`.
    pub const fn start(mi: Mi) -> Self {
        Self { mi, index: 0 }
    }

    /// The position `frames` frames later in a P25 or NXDN call. For DMR, use [`Air::after`].
    #[must_use]
    pub fn after(self, layout: Layout, frames: u32) -> Self {
        Air::from(layout).after(self, frames)
    }
}
