//! The two status words (4.4.10 of the interface document).

use core::fmt;

use p25scm_p25::Algorithm;

use crate::command::{Direction, Mode};

/// The self-test status. Each set bit is a failure.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SelfTest(pub u16);

impl SelfTest {
    /// Every test has passed.
    pub const PASSED: Self = Self(0);
    /// The firmware is missing or damaged, has panicked, or is too old for the key store.
    pub const FIRMWARE: Self = Self(1 << 1);
    /// DES encryption gave a wrong answer.
    pub const DES_ENCRYPT: Self = Self(1 << 2);
    /// AES encryption gave a wrong answer.
    pub const AES_ENCRYPT: Self = Self(1 << 3);
    /// DES decryption gave a wrong answer.
    pub const DES_DECRYPT: Self = Self(1 << 4);
    /// AES decryption gave a wrong answer.
    pub const AES_DECRYPT: Self = Self(1 << 5);
    /// The MI register gave a wrong answer.
    pub const LFSR: Self = Self(1 << 6);
    /// SHA-256 gave a wrong answer.
    pub const SHA256: Self = Self(1 << 7);
    /// CMAC gave a wrong answer.
    pub const CMAC: Self = Self(1 << 8);
    /// The last firmware update was refused. The module goes on working.
    pub const UPDATE: Self = Self(1 << 9);
    /// The noise source failed a health test, or the DRBG gave a wrong answer.
    pub const RNG: Self = Self(1 << 11);

    /// Every test, with its name.
    pub const ALL: [(Self, &str); 10] = [
        (Self::FIRMWARE, "firmware integrity"),
        (Self::DES_ENCRYPT, "DES encryption"),
        (Self::AES_ENCRYPT, "AES encryption"),
        (Self::DES_DECRYPT, "DES decryption"),
        (Self::AES_DECRYPT, "AES decryption"),
        (Self::LFSR, "MI register"),
        (Self::SHA256, "SHA-256"),
        (Self::CMAC, "CMAC"),
        (Self::UPDATE, "firmware update"),
        (Self::RNG, "random number generator"),
    ];

    /// Whether this status has any of the failures in `other`.
    pub const fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// Whether these failures put the module in its error state.
    pub const fn is_fatal(self) -> bool {
        self.0 & !Self::UPDATE.0 != 0
    }

    /// Adds the failures of `other`.
    pub fn insert(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl fmt::Display for SelfTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if *self == Self::PASSED {
            return f.write_str("passed");
        }
        write!(f, "failed with status {:04X}", self.0)?;
        (Self::ALL.iter())
            .filter(|(test, _)| self.intersects(*test))
            .try_for_each(|(_, name)| write!(f, ", {name}"))
    }
}

/// The cipher status: the state of one pair of block contexts, and of the module.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CipherStatus(pub u16);

impl CipherStatus {
    /// A tamper has erased every key.
    pub const TAMPER: Self = Self(1 << 11);
    /// A tamper has erased the keys in RAM.
    pub const TAMPER_RAM: Self = Self(1 << 14);
    /// The authentication window ran out.
    pub const ESN_TIMEOUT: Self = Self(1 << 15);

    /// Whether this status has any of the bits in `other`.
    pub const fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// This status, with the bits added that describe a started context.
    #[must_use]
    pub fn with_context(self, direction: Direction, algorithm: Algorithm, mode: Mode) -> Self {
        let (aes, ofb) = (
            u16::from(algorithm != Algorithm::Des),
            u16::from(mode == Mode::Ofb),
        );
        Self(
            self.0
                | match direction {
                    Direction::Encrypt => aes << 2 | ofb << 5 | 1 << 9,
                    Direction::Decrypt => aes << 3 | ofb << 7 | 1 << 10,
                },
        )
    }
}
