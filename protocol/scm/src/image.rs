//! The firmware image in flash, as the boot ROM reads it: little-endian words.
//!
//! | Words | Content |
//! |---|---|
//! | 1 | [`MAGIC`] |
//! | 1 | The [`FirmwareVersion`] |
//! | 1 | Length of the code in words |
//! | 2 | The [`Checksum`] of the version and the code |
//! | rest | The code, which is copied to the start of RAM and entered there |
//!
//! There are two slots. The ROM starts the newer image, or the other if that one is damaged, and
//! passes it the address of its slot.

use core::fmt;

use crate::map::{RAM, ROM_STACK};
use crate::{Reader, Reason, Wire, Writer};

/// Where a ULX3S with the device firmware upgrade (DFU) boot loader keeps its bitstream.
pub const DFU_OFFSET: u32 = 0x20_0000;
/// The first slot's place in flash, clear of bitstreams and boot loaders.
pub const FLASH_OFFSET: u32 = 0x38_0000;
pub const SLOT_OCTETS: u32 = 0x1_0000;
/// The key store follows the slots.
pub const STORE_OFFSET: u32 = FLASH_OFFSET + 2 * SLOT_OCTETS;
pub const STORE_OCTETS: u32 = 0x5_0000;
/// Two sectors after the key store hold a seed for the random number generator.
pub const SEED_OCTETS: u32 = 0x2000;
/// The sector after the seed holds nothing. The test of the flash programs and erases it.
pub const SPARE_OFFSET: u32 = STORE_OFFSET + STORE_OCTETS + SEED_OCTETS;

/// The first word of an image. It changes with the CPU and the register map, so that a module
/// refuses firmware that its gateware cannot run.
pub const MAGIC: u32 = u32::from_le_bytes(*b"SCM3");
pub const HEADER_WORDS: usize = 5;

/// An update is an image filled with `FF` to whole pages, and their CMAC.
pub const PAGE_OCTETS: usize = 256;
pub const TAG_OCTETS: usize = 16;

/// The room for the firmware's stack. The build fails if any chain of calls could need more.
pub const STACK_OCTETS: u32 = 4608;

/// The slot that is not at `slot`.
pub const fn other_slot(slot: u32) -> u32 {
    slot ^ SLOT_OCTETS
}

/// A firmware version. A module accepts an update only if its version is higher than the running
/// one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct FirmwareVersion(pub u32);

impl FirmwareVersion {
    /// The version of the firmware that is built with this crate.
    pub const BUILT: Self = {
        const fn part(text: &str) -> u8 {
            match u8::from_str_radix(text, 10) {
                Ok(part) => part,
                Err(_) => panic!("each part of the version must fit an octet"),
            }
        }
        Self::new([
            part(env!("CARGO_PKG_VERSION_MAJOR")),
            part(env!("CARGO_PKG_VERSION_MINOR")),
            part(env!("CARGO_PKG_VERSION_PATCH")),
        ])
    };

    /// Makes a version from its major version, minor version and patch level.
    pub const fn new([major, minor, patch]: [u8; 3]) -> Self {
        Self(u32::from_be_bytes([0, major, minor, patch]))
    }

    /// The major version, the minor version and the patch level.
    pub const fn parts(self) -> [u8; 3] {
        let [_, parts @ ..] = self.0.to_be_bytes();
        parts
    }
}

impl fmt::Display for FirmwareVersion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [major, minor, patch] = self.parts();
        write!(f, "{major}.{minor}.{patch}")
    }
}

impl Wire for FirmwareVersion {
    fn write(&self, out: &mut Writer<'_>) {
        out.put(&((self.0 >> 16) as u16));
        out.put(&(self.0 as u16));
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        input.get().map(u32::from_be_bytes).map(Self)
    }
}

/// The most code that the boot ROM copies.
pub const MAX_WORDS: u32 = (ROM_STACK - RAM) / 4;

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

    /// The checksum folded into one word, as the commands carry it.
    pub const fn word(self) -> u16 {
        (self.1 ^ self.1 >> 16) as u16
    }
}

/// The words that go ahead of `code`.
pub fn header(code: &[u32]) -> [u32; HEADER_WORDS] {
    versioned_header(FirmwareVersion::BUILT, code)
}

pub fn versioned_header(version: FirmwareVersion, code: &[u32]) -> [u32; HEADER_WORDS] {
    let start = Checksum::default().with(version.0);
    let sum = code.iter().fold(start, |sum, &word| sum.with(word));
    [MAGIC, version.0, code.len() as u32, sum.0, sum.1]
}

/// The CMAC that ends an update. The module works it out with the gateware's AES.
#[cfg(not(target_os = "none"))]
pub fn tag(key: &crate::command::UpdateKey, pages: &[u8]) -> [u8; TAG_OCTETS] {
    use cmac::Mac;
    let mac = cmac::Cmac::<aes::Aes256>::new(key.expose().into());
    mac.chain_update(pages).finalize().into_bytes().into()
}
