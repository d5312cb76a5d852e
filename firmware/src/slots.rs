//! The flash's two slots for firmware.

use p25scm_wire::image::{Checksum, FirmwareVersion, HEADER_WORDS, MAGIC, other_slot};

use crate::Hardware;
use crate::flash::Flash;

pub struct Slots<H> {
    pub flash: Flash<H>,
    pub running: u32,
    /// Octets of an update that are in the other slot.
    pub received: Option<u32>,
}

impl<H: Hardware> Slots<H> {
    pub fn new(hardware: H, running: u32) -> Self {
        Self {
            flash: Flash(hardware),
            running,
            received: None,
        }
    }

    pub fn version(&self) -> FirmwareVersion {
        self.header(self.running).0
    }

    pub fn checksum(&self) -> u16 {
        self.header(self.running).2
    }

    /// Makes older firmware in the other slot unbootable. Once the running firmware has passed its
    /// tests, the boot ROM must never fall back.
    pub fn retire_older(&self) {
        let other = other_slot(self.running);
        if self.flash.word(other) == MAGIC && self.header(other).0 < self.version() {
            self.flash.program_word(other, 0);
        }
    }

    /// Reads an image's version, its length in words with the header, and its checksum.
    pub fn header(&self, slot: u32) -> (FirmwareVersion, u32, u16) {
        let mut header = [0; HEADER_WORDS];
        self.flash.read(slot, &mut header);
        let [_, version, words, first, second] = header;
        let end = words.saturating_add(HEADER_WORDS as u32);
        (
            FirmwareVersion(version),
            end,
            Checksum(first, second).word(),
        )
    }
}
