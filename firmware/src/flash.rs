//! The SPI flash, through the commands that every part on a supported board has.

use p25scm_wire::map::{REG_FLASH, REG_FLASH_SELECT, register};

use crate::hardware::{Deadline, Hardware};

pub const SECTOR_OCTETS: u32 = 4096;

const PROGRAM: u8 = 0x02;
const READ: u8 = 0x03;
pub const READ_STATUS: u8 = 0x05;
const WRITE_ENABLE: u8 = 0x06;
const ERASE_SECTOR: u8 = 0x20;
const READ_UNIQUE_ID: u8 = 0x4B;
pub const WAKE: u8 = 0xAB;
const ERASE_BLOCK: u8 = 0xD8;

/// A block erase may take 2 s.
const BUSY_TIMEOUT_MS: u32 = 3_000;

/// A change reports nothing, since the flash does not: read back what matters.
#[derive(Clone, Copy)]
pub struct Flash<H>(pub H);

impl<H: Hardware> Flash<H> {
    #[inline(always)]
    pub fn exchange(self, octet: u8) -> u32 {
        self.0.write(register(REG_FLASH), octet.into());
        self.0.read(register(REG_FLASH))
    }

    /// Ends any command, and starts one.
    pub fn begin(self, command: u8) {
        self.end();
        self.0.write(register(REG_FLASH_SELECT), 1);
        self.exchange(command);
    }

    pub fn end(self) {
        self.0.write(register(REG_FLASH_SELECT), 0);
    }

    /// Starts a read, for [`next_word`](Self::next_word).
    pub fn seek(self, address: u32) {
        self.begin_at(READ, address);
    }

    #[inline(always)]
    pub fn next_word(self) -> u32 {
        let next = || self.exchange(0);
        next() | next() << 8 | next() << 16 | next() << 24
    }

    #[inline(never)]
    pub fn read(self, address: u32, words: &mut [u32]) {
        self.seek(address);
        words.fill_with(|| self.next_word());
        self.end();
    }

    #[inline(never)]
    pub fn word(self, address: u32) -> u32 {
        let mut word = [0];
        self.read(address, &mut word);
        word[0]
    }

    /// Clears bits within one page, and tells whether the flash then holds `octets`.
    #[inline(never)]
    pub fn program(self, address: u32, octets: &[u8]) -> bool {
        self.change(PROGRAM, address, octets);
        self.seek(address);
        let same = octets.iter().all(|&octet| self.exchange(0) == octet.into());
        self.end();
        same
    }

    #[inline(never)]
    pub fn program_word(self, address: u32, word: u32) -> bool {
        self.program(address, &word.to_le_bytes())
    }

    pub fn erase_sector(self, address: u32) {
        self.change(ERASE_SECTOR, address, &[]);
    }

    /// Erases 64 KiB.
    pub fn erase_block(self, address: u32) {
        self.change(ERASE_BLOCK, address, &[]);
    }

    pub fn unique_id(self, id: &mut [u8]) {
        self.begin_at(READ_UNIQUE_ID, 0);
        self.exchange(0);
        id.fill_with(|| self.exchange(0) as u8);
        self.end();
    }

    #[inline(never)]
    fn begin_at(self, command: u8, address: u32) {
        self.begin(command);
        for shift in [16, 8, 0] {
            self.exchange((address >> shift) as u8);
        }
    }

    #[inline(never)]
    fn change(self, command: u8, address: u32, octets: &[u8]) {
        self.begin(WRITE_ENABLE);
        self.begin_at(command, address);
        for &octet in octets {
            self.exchange(octet);
        }
        self.begin(READ_STATUS);
        let deadline = Deadline::after_ms(self.0, BUSY_TIMEOUT_MS);
        while self.exchange(0) & 1 == 1 && !deadline.has_passed(self.0) {}
        self.end();
    }
}
