//! The air interfaces, and how each one names its ciphers and steps its message indicator (MI).

use core::fmt;

use crate::{AlgId, Algorithm, Layout, Mi, MiError, Position, Vocoder};

/// An air interface whose voice the module can encrypt.
///
/// A [`Layout`] says only where frames lie in the keystream, and converts into the air interface of
/// the same name. DMR has the layout of P25 Phase 2, but its message indicator (MI) has 32 bits and
/// follows another rule. Code that may meet DMR must therefore step an MI with the methods of this
/// type, and not with [`Mi::next`] or [`Position::after`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Air {
    /// P25 Phase 1.
    Phase1,
    /// P25 Phase 2, one time slot.
    Phase2,
    /// NXDN at half rate.
    Nxdn,
    /// DMR with the DMR Association's AES privacy, one time slot. [`Mi::dmr`] makes its MI.
    Dmr,
}

impl Air {
    /// Every air interface.
    pub const ALL: &[Self] = &[Self::Phase1, Self::Phase2, Self::Nxdn, Self::Dmr];

    /// The bits of DMR's 32-bit register whose XOR is shifted in: x^32 + x^22 + x^2 + x + 1.
    pub const DMR_TAPS: u32 = 1 << 31 | 1 << 21 | 1 << 1 | 1;

    /// Where the frames of this air interface lie in the keystream.
    pub const fn layout(self) -> Layout {
        match self {
            Self::Phase1 => Layout::Phase1,
            Self::Phase2 | Self::Dmr => Layout::Phase2,
            Self::Nxdn => Layout::Nxdn,
        }
    }

    /// The kind of voice frame that this air interface carries.
    pub const fn vocoder(self) -> Vocoder {
        self.layout().vocoder()
    }

    /// How many frames are encrypted under one MI.
    pub const fn frames_per_mi(self) -> u8 {
        self.layout().frames_per_mi()
    }

    /// Whether `mi` can be an MI of this air interface. For DMR, its low 32 bits must be zero.
    pub fn takes_mi(self, mi: Mi) -> bool {
        self != Self::Dmr || Mi::dmr(mi.to_dmr()) == Some(mi)
    }

    /// The MI of the superframe after the one that has `mi`.
    #[must_use]
    pub fn next_mi(self, mi: Mi) -> Mi {
        match self {
            Self::Dmr => step_dmr(mi, |register| register << 1 | dmr_feedback(register)),
            _ => mi.next(),
        }
    }

    /// The MI of the superframe before the one that has `mi`. A receiver that has missed the header
    /// of a call recovers its first superframe with this method.
    #[must_use]
    pub fn previous_mi(self, mi: Mi) -> Mi {
        match self {
            Self::Dmr => step_dmr(mi, |register| {
                register >> 1 | (register ^ dmr_feedback(register >> 1)) << 31
            }),
            _ => mi.previous(),
        }
    }

    /// The place that lies `frames` frames after `position`.
    #[must_use]
    pub fn after(self, position: Position, frames: u32) -> Position {
        let total = u64::from(position.index) + u64::from(frames);
        let period = u64::from(self.frames_per_mi());
        Position {
            mi: (0..total / period).fold(position.mi, |mi, _| self.next_mi(mi)),
            index: (total % period) as u8,
        }
    }

    /// An MI in hex as it is sent: 18 digits for P25, 16 for NXDN and 8 for DMR.
    pub fn show_mi(self, mi: Mi) -> impl fmt::Display {
        ShownMi(self, mi)
    }

    /// Reads an MI in hex. DMR's has 8 digits, and the others have 16 or 18.
    pub fn parse_mi(self, text: &str) -> Result<Mi, MiError> {
        if self != Self::Dmr {
            return text.parse();
        }
        let digits = (text.strip_prefix("0x").or(text.strip_prefix("0X"))).unwrap_or(text);
        if digits.len() != 8 || !digits.bytes().all(|digit| digit.is_ascii_hexdigit()) {
            return Err(MiError::Syntax);
        }
        Mi::dmr(u32::from_str_radix(digits, 16).or(Err(MiError::Syntax))?).ok_or(MiError::Zero)
    }

    /// The cipher that `algid` names, if the module has that cipher for this air interface.
    ///
    /// DMR has only AES. Its own IDs are 0x24 and 0x25, which some radios shorten to 0x04 and 0x05.
    /// P25's IDs are accepted for every air interface, because keys are stored under them.
    pub fn algorithm(self, algid: AlgId) -> Option<Algorithm> {
        match (self, algid.0) {
            (Self::Dmr, 0x24 | 0x04) => Some(Algorithm::Aes128),
            (Self::Dmr, 0x25 | 0x05) => Some(Algorithm::Aes256),
            _ => (algid.algorithm()).filter(|&algorithm| self.algid(algorithm).is_some()),
        }
    }

    /// The ALGID that a transmitter announces for `algorithm`, or None for DES on DMR. For NXDN
    /// this is P25's ALGID, and not NXDN's cipher type.
    pub const fn algid(self, algorithm: Algorithm) -> Option<AlgId> {
        match (self, algorithm) {
            (Self::Dmr, Algorithm::Des) => None,
            (Self::Dmr, Algorithm::Aes128) => Some(AlgId(0x24)),
            (Self::Dmr, Algorithm::Aes256) => Some(AlgId(0x25)),
            _ => Some(algorithm.id()),
        }
    }
}

impl From<Layout> for Air {
    fn from(layout: Layout) -> Self {
        match layout {
            Layout::Phase1 => Self::Phase1,
            Layout::Phase2 => Self::Phase2,
            Layout::Nxdn => Self::Nxdn,
        }
    }
}

impl fmt::Display for Air {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Dmr => f.pad("DMR"),
            _ => self.layout().fmt(f),
        }
    }
}

fn dmr_feedback(register: u32) -> u32 {
    (register & Air::DMR_TAPS).count_ones() & 1
}

/// Applies `step` 32 times. Stepping is a linear bijection, so it never leads to zero.
fn step_dmr(mi: Mi, step: impl Fn(u32) -> u32) -> Mi {
    Mi::dmr((0..32).fold(mi.to_dmr(), |register, _| step(register))).unwrap_or(mi)
}

struct ShownMi(Air, Mi);

impl fmt::Display for ShownMi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self(Air::Dmr, mi) => write!(f, "{:08X}", mi.to_dmr()),
            Self(air, mi) => air.layout().show_mi(mi).fmt(f),
        }
    }
}
