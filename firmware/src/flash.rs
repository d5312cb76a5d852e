//! The SPI flash, through the commands that every part on a supported board has.

use p25scm_wire::map::{REG_FLASH, REG_FLASH_SELECT, REG_TIMER, register};

use crate::hardware::{Hardware, feed_watchdog};

pub const SECTOR_OCTETS: u32 = 4096;

const PROGRAM: u8 = 0x02;
const READ: u8 = 0x03;
const READ_STATUS: u8 = 0x05;
const WRITE_ENABLE: u8 = 0x06;
const ERASE_SECTOR: u8 = 0x20;
const READ_UNIQUE_ID: u8 = 0x4B;
const ENABLE_RESET: u8 = 0x66;
const RESET: u8 = 0x99;
const READ_JEDEC_ID: u8 = 0x9F;
const WAKE: u8 = 0xAB;
const ERASE_BLOCK: u8 = 0xD8;

/// The slowest flash needs 30 us after [`WAKE`] or [`RESET`]; this is 40 us at the fastest core clock.
const SETTLE_CLOCKS: u32 = 2048;
/// A block erase may take 2 s. This is 2.6 s at the fastest core clock.
const BUSY_CLOCKS: u32 = 1 << 27;

/// A change reports nothing, since the flash does not: read back what matters.
#[derive(Clone, Copy)]
pub struct Flash<H>(pub H);

impl<H: Hardware> Flash<H> {
    #[inline(always)]
    fn exchange(self, octet: u8) -> u32 {
        self.0.write(register(REG_FLASH), octet.into());
        self.0.read(register(REG_FLASH))
    }

    /// Makes the flash ready for commands, from any state. A program or an erase under way is waited
    /// for, or with `abort` is left as a power cut would leave it.
    ///
    /// A flash that has missed the command to wake reads as busy, so the commands are repeated.
    pub fn wake(self, abort: bool) {
        self.repeat_until_ready(match abort {
            true => &[WAKE, ENABLE_RESET, RESET],
            false => &[WAKE],
        });
    }

    /// Ends any command, and starts one.
    #[inline(never)]
    fn begin(self, command: u8) {
        feed_watchdog(self.0);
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

    pub fn read(self, address: u32, words: &mut [u32]) {
        self.seek(address);
        words.fill_with(|| self.next_word());
        self.end();
    }

    pub fn word(self, address: u32) -> u32 {
        let mut word = [0];
        self.read(address, &mut word);
        word[0]
    }

    /// Clears bits within one page, and tells whether the flash then holds `octets`.
    pub fn program(self, address: u32, octets: &[u8]) -> bool {
        self.change(PROGRAM, address, octets);
        self.seek(address);
        let same = octets.iter().all(|&octet| self.exchange(0) == octet.into());
        self.end();
        same
    }

    pub fn program_word(self, address: u32, word: u32) -> bool {
        self.program(address, &word.to_le_bytes())
    }

    /// Clears bits in `count` words of one page, and reads nothing back.
    pub fn fill(self, address: u32, word: u32, count: usize) {
        self.begin_change(PROGRAM, address);
        for octet in 0..4 * count as u32 {
            self.exchange(word.wrapping_shr(8 * octet) as u8);
        }
        self.finish();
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
        self.receive(id);
    }

    /// Reads the three octets of the JEDEC ID, and then the first status register.
    pub fn identify(self, octets: &mut [u8; 4]) {
        let (id, status) = octets.split_at_mut(3);
        self.begin(READ_JEDEC_ID);
        self.receive(id);
        self.begin(READ_STATUS);
        self.receive(status);
    }

    /// Fills `octets` with a command's answer, and ends the command.
    #[inline(never)]
    fn receive(self, octets: &mut [u8]) {
        octets.fill_with(|| self.exchange(0) as u8);
        self.end();
    }

    fn begin_at(self, command: u8, address: u32) {
        self.begin(command);
        for shift in [16, 8, 0] {
            self.exchange((address >> shift) as u8);
        }
    }

    fn begin_change(self, command: u8, address: u32) {
        self.begin(WRITE_ENABLE);
        self.begin_at(command, address);
    }

    fn change(self, command: u8, address: u32, octets: &[u8]) {
        self.begin_change(command, address);
        for &octet in octets {
            self.exchange(octet);
        }
        self.finish();
    }

    /// Ends the command, and waits until the flash is no longer busy.
    fn finish(self) {
        self.repeat_until_ready(&[]);
    }

    /// Sends `commands` and reads the status, until the flash is not busy or has had its time.
    fn repeat_until_ready(self, commands: &[u8]) {
        let began = self.clocks();
        loop {
            for &command in commands {
                self.begin(command);
                self.end();
                let sent = self.clocks();
                while self.clocks().wrapping_sub(sent) < SETTLE_CLOCKS {}
            }
            self.begin(READ_STATUS);
            if self.exchange(0) & 1 == 0 || self.clocks().wrapping_sub(began) >= BUSY_CLOCKS {
                return self.end();
            }
        }
    }

    pub fn clocks(self) -> u32 {
        self.0.read(register(REG_TIMER))
    }
}
