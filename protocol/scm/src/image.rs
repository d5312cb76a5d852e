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

use crate::map::{RAM, RAM_OCTETS};
use crate::{Reader, Reason, Wire, Writer};

/// A ULX3S with the DFU boot loader takes its bitstream from here.
pub const DFU_OFFSET: u32 = 0x20_0000;
/// The first slot's place in flash, clear of bitstreams and boot loaders.
pub const FLASH_OFFSET: u32 = 0x38_0000;
pub const SLOT_OCTETS: u32 = 0x1_0000;
/// The key store follows the slots.
pub const STORE_OFFSET: u32 = FLASH_OFFSET + 2 * SLOT_OCTETS;
pub const STORE_OCTETS: u32 = 0x5_0000;

pub const MAGIC: u32 = u32::from_le_bytes(*b"SCM2");
pub const HEADER_WORDS: usize = 5;

/// An update is an image filled with `FF` to whole pages, and their CMAC.
pub const PAGE_OCTETS: usize = 256;
pub const TAG_OCTETS: usize = 16;

/// The room for the firmware's stack. The build fails if any chain of calls could need more.
pub const STACK_OCTETS: u32 = 5120;

/// Code that runs at [`OVERLAY_WINDOW`], one at a time. All are at the end of the image.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Overlay {
    KeyFill,
    Otar,
    /// Self tests, firmware update and other rare commands.
    Service,
}

impl Overlay {
    pub const ALL: [Self; 3] = [Self::KeyFill, Self::Otar, Self::Service];
}

pub const OVERLAY_OCTETS: u32 = 6656;
pub const OVERLAY_WINDOW: u32 = RAM + RAM_OCTETS - STACK_OCTETS - OVERLAY_OCTETS;
/// From this octet of the code, four words for each overlay: its offset in the code, its length in
/// octets, and its [`Checksum`].
pub const OVERLAY_TABLE: u32 = 64;

/// Fills in the checksums, which the linker leaves as zeros. None if the table points outside.
pub fn seal_overlays(code: &mut [u32]) -> Option<()> {
    for overlay in Overlay::ALL {
        let at = OVERLAY_TABLE as usize / 4 + 4 * overlay as usize;
        let &[offset, octets, ..] = code.get(at..at + 4)? else {
            return None;
        };
        let words = code
            .get(offset as usize / 4..)?
            .get(..octets as usize / 4)?;
        let sum = words
            .iter()
            .fold(Checksum::default(), |sum, &word| sum.with(word));
        (code[at + 2], code[at + 3]) = (sum.0, sum.1);
    }
    Some(())
}

/// The slot that is not at `slot`.
pub const fn other_slot(slot: u32) -> u32 {
    slot ^ SLOT_OCTETS
}

/// A module takes only an update with a higher version than it runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct FirmwareVersion(pub u32);

impl FirmwareVersion {
    /// That of the firmware which is built with this crate.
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

    /// From its major version, minor version and patch level.
    pub const fn new([major, minor, patch]: [u8; 3]) -> Self {
        Self(u32::from_be_bytes([0, major, minor, patch]))
    }

    /// Those three.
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
        out.put(&self.0.to_be_bytes());
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        input.get().map(u32::from_be_bytes).map(Self)
    }
}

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

    /// Folded into the one word that the commands carry.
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
