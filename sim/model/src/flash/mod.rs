//! A SPI NOR flash at its pins, with the W25Q128JV's commands and typical times.

mod cells;
#[cfg(test)]
mod tests;

use std::io;
use std::time::Duration;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

pub use cells::Cells;

const PAGE: usize = 256;
const SECTOR: usize = 4 << 10;
const BLOCK: usize = 64 << 10;

const PROGRAM_TIME: Duration = Duration::from_micros(400);
const SECTOR_ERASE_TIME: Duration = Duration::from_millis(45);
const BLOCK_ERASE_TIME: Duration = Duration::from_millis(150);
/// After [`WAKE`] it is Micron's, which is the longest, and after [`RESET`] it is Winbond's.
const WAKE_TIME: Duration = Duration::from_micros(30);

const PROGRAM: u8 = 0x02;
const READ: u8 = 0x03;
const WRITE_DISABLE: u8 = 0x04;
const READ_STATUS: u8 = 0x05;
const WRITE_ENABLE: u8 = 0x06;
const SECTOR_ERASE: u8 = 0x20;
const READ_UNIQUE_ID: u8 = 0x4B;
const ENABLE_RESET: u8 = 0x66;
const RESET: u8 = 0x99;
const READ_JEDEC_ID: u8 = 0x9F;
const WAKE: u8 = 0xAB;
const POWER_DOWN: u8 = 0xB9;
const BLOCK_ERASE: u8 = 0xD8;

/// The three block protection bits of the status register.
const PROTECT_ALL: u8 = 0x1C;

/// Winbond, 4 MiB.
const JEDEC_ID: [u8; 3] = [0xEF, 0x40, 0x16];
const UNIQUE_ID: [u8; 8] = *b"SIMFLASH";

/// A program or an erase under way.
#[derive(Clone)]
struct Change {
    address: usize,
    octets: Vec<u8>,
    began: Duration,
    takes: Duration,
}

/// A clone is in the same state, but no file keeps it.
#[derive(Clone)]
pub struct Flash {
    pub cells: Cells,
    /// The status register's block protection covers every address, so nothing can be changed.
    pub write_protected: bool,
    /// How many more commands to wake the flash will miss.
    pub wakes_to_miss: u32,
    /// The time from which the flash takes commands. None in deep power-down.
    awake_from: Option<Duration>,
    write_enabled: bool,
    reset_enabled: bool,
    change: Option<Change>,
    selected: bool,
    sck: bool,
    bits: usize,
    shifter: u8,
    /// The command of this select. None if the flash was asleep or busy when the command came.
    command: Option<u8>,
    address: usize,
    page: [u8; PAGE],
    outgoing: u8,
    miso: bool,
}

impl Flash {
    /// A flash that starts asleep, as an iCE40 leaves it after loading its bitstream.
    pub fn new(cells: Cells) -> Self {
        Self {
            cells,
            write_protected: false,
            wakes_to_miss: 0,
            awake_from: None,
            write_enabled: false,
            reset_enabled: false,
            change: None,
            selected: false,
            sck: false,
            bits: 0,
            shifter: 0,
            command: None,
            address: 0,
            page: [0xFF; PAGE],
            outgoing: 0xFF,
            miso: true,
        }
    }

    /// As the boot ROM leaves it.
    pub(crate) fn awake(cells: Cells) -> Self {
        let mut flash = Self::new(cells);
        flash.awake_from = Some(Duration::ZERO);
        flash
    }

    /// Call it whenever a pin has changed. Returns MISO, which is pulled up.
    pub fn pins(
        &mut self,
        selected: bool,
        sck: bool,
        mosi: bool,
        now: Duration,
    ) -> io::Result<bool> {
        self.settle(now)?;
        if !selected {
            if self.selected && self.bits.is_multiple_of(8) {
                self.execute(now)?;
            }
            (self.bits, self.command, self.outgoing, self.miso) = (0, None, 0xFF, true);
        } else if sck && !self.sck {
            self.shifter = self.shifter << 1 | u8::from(mosi);
            self.bits += 1;
            if self.bits.is_multiple_of(8) {
                self.outgoing = self.take_octet(self.bits / 8 - 1, now);
            }
        } else if !sck && self.sck {
            self.miso = self.outgoing << (self.bits % 8) & 0x80 != 0;
        }
        (self.selected, self.sck) = (selected, sck);
        Ok(self.miso)
    }

    /// A change under way is torn.
    pub fn cut_power(&mut self, now: Duration, rng: &mut impl Rng) -> io::Result<()> {
        self.tear(now, rng)?;
        (self.awake_from, self.selected) = (None, false);
        self.pins(false, false, false, now).map(drop)
    }

    /// Each bit of a change under way has flipped with the probability of how far the change had got.
    fn tear(&mut self, now: Duration, rng: &mut impl Rng) -> io::Result<()> {
        self.settle(now)?;
        if let Some(mut change) = self.change.take() {
            let progress = (now - change.began).div_duration_f64(change.takes);
            let old = &self.cells.octets()[change.address..];
            for (new, old) in change.octets.iter_mut().zip(old) {
                let done =
                    (0..8).fold(0, |mask, _| mask << 1 | u8::from(rng.random_bool(progress)));
                *new = *new & done | old & !done;
            }
            self.cells.write(change.address, &change.octets)?;
        }
        self.write_enabled = false;
        Ok(())
    }

    fn settle(&mut self, now: Duration) -> io::Result<()> {
        let Some(change) = self
            .change
            .take_if(|change| now >= change.began + change.takes)
        else {
            return Ok(());
        };
        self.write_enabled = false;
        self.cells.write(change.address, &change.octets)
    }

    /// Takes octet `index` of a select, and returns the next one to send.
    fn take_octet(&mut self, index: usize, now: Duration) -> u8 {
        let octet = self.shifter;
        match index {
            0 => {
                let heard = match self.awake_from {
                    None => octet == WAKE,
                    Some(from) => {
                        now >= from
                            && (self.change.is_none()
                                || matches!(octet, READ_STATUS | ENABLE_RESET | RESET))
                    }
                };
                (self.command, self.address) = (heard.then_some(octet), 0);
                self.page.fill(0xFF);
            }
            1..=3 => self.address = (self.address << 8 | usize::from(octet)) % cells::OCTETS,
            // Data wraps at the end of the page.
            _ => self.page[(self.address + index - 4) % PAGE] = octet,
        }
        let answer = match (self.command, index) {
            (Some(READ_STATUS), _) => Some(
                u8::from(self.change.is_some())
                    | u8::from(self.write_enabled) << 1
                    | (u8::from(self.write_protected) * PROTECT_ALL),
            ),
            (Some(READ), 3..) => {
                Some(self.cells.octets()[(self.address + index - 3) % cells::OCTETS])
            }
            (Some(READ_JEDEC_ID), _) => JEDEC_ID.get(index).copied(),
            (Some(READ_UNIQUE_ID), 4..) => UNIQUE_ID.get(index - 4).copied(),
            _ => None,
        };
        answer.unwrap_or(0xFF)
    }

    fn execute(&mut self, now: Duration) -> io::Result<()> {
        let reset_enabled = std::mem::take(&mut self.reset_enabled);
        match (self.command, self.bits / 8) {
            (Some(PROGRAM), 5..) => self.begin_change(PAGE, PROGRAM_TIME, now),
            (Some(SECTOR_ERASE), 4) => self.begin_change(SECTOR, SECTOR_ERASE_TIME, now),
            (Some(BLOCK_ERASE), 4) => self.begin_change(BLOCK, BLOCK_ERASE_TIME, now),
            (Some(WRITE_ENABLE), 1) => self.write_enabled = true,
            (Some(WRITE_DISABLE), 1) => self.write_enabled = false,
            (Some(POWER_DOWN), 1) => self.awake_from = None,
            (Some(WAKE), _) if self.wakes_to_miss > 0 => self.wakes_to_miss -= 1,
            (Some(WAKE), _) => self.awake_from = self.awake_from.or(Some(now + WAKE_TIME)),
            (Some(ENABLE_RESET), 1) => self.reset_enabled = true,
            (Some(RESET), 1) if reset_enabled => {
                self.awake_from = Some(now + WAKE_TIME);
                self.tear(now, &mut SmallRng::seed_from_u64(now.as_nanos() as u64))?;
            }
            _ => {}
        }
        Ok(())
    }

    fn begin_change(&mut self, size: usize, takes: Duration, now: Duration) {
        let address = self.address / size * size;
        let octets = match size {
            // Programming only clears bits.
            PAGE => (self.page.iter().zip(&self.cells.octets()[address..]))
                .map(|(a, b)| a & b)
                .collect(),
            _ => vec![0xFF; size],
        };
        self.change = (self.write_enabled && !self.write_protected).then_some(Change {
            address,
            octets,
            began: now,
            takes,
        });
    }
}
