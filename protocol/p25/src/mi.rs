//! The message indicator (MI): the public value from which the keystream of one superframe starts.

use core::{fmt, num::NonZeroU64, str::FromStr};

/// The 64 bits of a message indicator (MI) that enter the cipher. NXDN calls them the
/// initialization vector (IV).
///
/// An MI is never zero: on the air zero means "clear", and the shift register that steps the MI
/// would stay at zero.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Mi(NonZeroU64);

/// Why a value is not a valid message indicator.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum MiError {
    /// The text has the wrong length, or is not hex.
    #[error("an MI is 16 or 18 hex digits")]
    Syntax,
    /// All 64 bits are zero.
    #[error("an MI of all zeros is not allowed")]
    Zero,
}

impl Mi {
    /// The register bits whose XOR is shifted in: x^64 + x^62 + x^46 + x^38 + x^27 + x^15 + 1.
    pub const TAPS: u64 = 1 << 63 | 1 << 61 | 1 << 45 | 1 << 37 | 1 << 26 | 1 << 14;

    /// Makes an MI. Returns `None` if `register` is zero.
    pub fn new(register: u64) -> Option<Self> {
        NonZeroU64::new(register).map(Self)
    }

    /// The MI as a number, whose top octet is the first octet on the air.
    pub const fn get(self) -> u64 {
        self.0.get()
    }

    /// Makes the MI of a DMR call, which occupies the top 32 bits. Returns `None` if `register` is
    /// zero.
    pub fn dmr(register: u32) -> Option<Self> {
        Self::new(u64::from(register) << 32)
    }

    /// The 32 bits that a DMR call sends.
    pub const fn to_dmr(self) -> u32 {
        (self.get() >> 32) as u32
    }

    /// The MI of the following superframe of P25 or NXDN. For DMR, use
    /// [`Air::next_mi`](crate::Air::next_mi).
    #[must_use]
    pub fn next(self) -> Self {
        // No tap is among the lowest eight bits, so eight steps can be taken at once.
        self.map(|start| {
            (0..8).fold(start, |r, _| {
                let taps = r >> 56 ^ r >> 54 ^ r >> 38 ^ r >> 30 ^ r >> 19 ^ r >> 7;
                r << 8 | taps & 0xFF
            })
        })
    }

    /// The MI of the previous superframe, for a P25 or NXDN receiver that missed the header. For
    /// DMR, use [`Air::previous_mi`](crate::Air::previous_mi).
    #[must_use]
    pub fn previous(self) -> Self {
        self.map(|start| {
            (0..64).fold(start, |r, _| {
                let lost = (r ^ u64::from((r >> 1 & Self::TAPS).count_ones())) & 1;
                r >> 1 | lost << 63
            })
        })
    }

    /// Applies `step` to the register. Stepping is a linear bijection, so it never leads to zero.
    fn map(self, step: impl Fn(u64) -> u64) -> Self {
        Self::new(step(self.get())).unwrap_or(self)
    }
}

/// Reads 16 hex digits, or P25's 18, whose last octet never enters the cipher.
impl FromStr for Mi {
    type Err = MiError;

    fn from_str(text: &str) -> Result<Self, MiError> {
        let digits = text
            .strip_prefix("0x")
            .or(text.strip_prefix("0X"))
            .unwrap_or(text);
        if !matches!(digits.len(), 16 | 18) || !digits.bytes().all(|b| b.is_ascii_hexdigit()) {
            return Err(MiError::Syntax);
        }
        let register = u64::from_str_radix(&digits[..16], 16).map_err(|_| MiError::Syntax)?;
        Self::new(register).ok_or(MiError::Zero)
    }
}

/// Shows 16 hex digits. [`Layout::show_mi`](crate::Layout::show_mi) gives the form on the air.
impl fmt::Display for Mi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016X}", self.get())
    }
}

impl fmt::Debug for Mi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Mi({self})")
    }
}
