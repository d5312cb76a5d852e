//! Bound wraps, in which a wrapped key can be unwrapped only for the role that it was sent for.
//!
//! The standard's wrap names no role, so a recorded traffic key can be sent again as a Warm-Start's
//! key or as a key encryption key (KEK). A bound wrap is the standard's wrap under a key that is
//! derived from the KEK and the role, by the counter mode of SP 800-108 with AES-CMAC. Bound wraps
//! are not part of the P25 standard.

use crate::{Algorithm, KeyKind};

/// What a wrapped key is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A traffic encryption key.
    Tek = 0,
    /// A key encryption key.
    Kek = 1,
    /// The temporary key that a Warm-Start brings.
    Session = 2,
}

impl From<KeyKind> for Role {
    fn from(kind: KeyKind) -> Self {
        match kind {
            KeyKind::Tek => Self::Tek,
            KeyKind::Kek => Self::Kek,
        }
    }
}

impl Role {
    /// The input whose CMAC, under a KEK of `algorithm`, is one block of this role's wrapping key.
    /// The `counter` of the first block is 1.
    pub fn derivation(self, algorithm: Algorithm, counter: u8) -> [u8; 21] {
        // The counter, the label, a zero, the role, and the key's length in bits.
        let mut input = *b"\0\0\0\0p25scm wrap\0\0\0\0\0\0";
        (input[3], input[16]) = (counter, self as u8);
        [input[19], input[20]] = (8 * algorithm.key_octets() as u16).to_be_bytes();
        input
    }
}
