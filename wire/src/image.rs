//! The firmware image in flash, as the boot ROM reads it: little-endian words.
//!
//! | Words | Content |
//! |---|---|
//! | 1 | [`MAGIC`] |
//! | 1 | Length of the code in words |
//! | 2 | Its [`Checksum`] |
//! | rest | The code, which is copied to the start of RAM and entered there |

use crate::map::RAM_OCTETS;

/// The image's place in flash, clear of bitstreams and boot loaders.
pub const FLASH_OFFSET: u32 = 0x38_0000;

pub const MAGIC: u32 = u32::from_le_bytes(*b"SCM1");

/// The boot ROM's stack is in the last 256 octets of RAM.
pub const MAX_WORDS: u32 = (RAM_OCTETS - 256) / 4;

/// Two running sums in Fletcher's manner, with end-around carry. They find damage, not forgery.
/// A CRC would take this CPU several times as long as reading the flash does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Checksum(pub u32, pub u32);

impl Checksum {
    #[must_use]
    pub fn with(self, word: u32) -> Self {
        let add = |a: u32, b: u32| {
            let (sum, carry) = a.overflowing_add(b);
            sum + u32::from(carry)
        };
        let first = add(self.0, word);
        Self(first, add(self.1, first))
    }
}

/// The words that go ahead of `code`.
pub fn header(code: &[u32]) -> [u32; 4] {
    let sum = code
        .iter()
        .fold(Checksum::default(), |sum, &word| sum.with(word));
    [MAGIC, code.len() as u32, sum.0, sum.1]
}
