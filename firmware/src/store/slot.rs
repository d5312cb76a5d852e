//! The store's unit of writing: a word of marks, and a body.
//!
//! Each step of writing or wiping a slot clears another octet of its marks, so the marks
//! distinguish a body that a power cut interrupted from a body that was damaged later.

use p25scm_wire::image::{STORE_OCTETS, STORE_OFFSET};

use crate::Hardware;
use crate::flash::{Flash, SECTOR_OCTETS};

const SLOT_OCTETS: u32 = 128;
pub const PER_SECTOR: usize = (SECTOR_OCTETS / SLOT_OCTETS) as usize;
pub const SECTORS: usize = (STORE_OCTETS / SECTOR_OCTETS) as usize;

pub const BODY_WORDS: usize = 24;
pub type Body = [u32; BODY_WORDS];

static ZEROS: [u8; 4 + size_of::<Body>()] = [0; _];

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Marks(pub u32);

impl Marks {
    pub const BLANK: Self = Self(0xFFFF_FFFF);
    const BEGUN: Self = Self(0xFFFF_FF00);
    pub const COMMITTED: Self = Self(0xFFFF_0000);
    /// The mark that begins a wipe. It leaves the other octets alone, so that an interrupted write
    /// of it cannot look like a commit.
    const DOOMED: Self = Self(0xFF00_FFFF);
    pub const WIPED: Self = Self(0);

    /// Whether a wipe has begun. It takes two cleared bits, so that one flipped bit costs nothing.
    pub fn is_doomed(self) -> bool {
        let cleared = !self.0 & !Self::DOOMED.0;
        cleared & cleared.wrapping_sub(1) != 0
    }

    /// Whether a commit has at least begun, and no wipe has.
    pub fn may_be_committed(self) -> bool {
        !self.0 & (Self::BEGUN.0 ^ Self::COMMITTED.0) != 0 && !self.is_doomed()
    }
}

#[derive(Clone, Copy)]
pub struct Slot<H> {
    flash: Flash<H>,
    address: u32,
}

impl<H: Hardware> Slot<H> {
    /// Slots are numbered from the start of the store.
    pub fn new(flash: Flash<H>, number: usize) -> Self {
        let address = STORE_OFFSET + number as u32 * SLOT_OCTETS;
        Self { flash, address }
    }

    /// The slots of a sector ahead of its first blank one, each with its marks.
    pub fn used_in(flash: Flash<H>, sector: usize) -> impl Iterator<Item = (Self, Marks)> {
        let slots = (0..PER_SECTOR).map(move |at| Self::new(flash, sector * PER_SECTOR + at));
        (slots.map(|slot| (slot, slot.marks()))).take_while(|(_, marks)| *marks != Marks::BLANK)
    }

    /// The marks and the first two words of the body.
    pub fn head(self) -> [u32; 3] {
        let mut words = [0; 3];
        self.flash.read(self.address, &mut words);
        words
    }

    /// The word behind the body, which writing and wiping leave alone.
    pub fn tail(self) -> u32 {
        self.flash.word(self.address + 4 + size_of::<Body>() as u32)
    }

    /// Programs `count` copies of `word` from octet `offset` of the body on.
    pub fn overwrite(self, offset: usize, word: u32, count: usize) {
        (self.flash).fill(self.address + 4 + offset as u32, word, count);
    }

    pub fn marks(self) -> Marks {
        Marks(self.flash.word(self.address))
    }

    /// Reads as much of the body as `words` holds.
    pub fn read(self, words: &mut [u32]) {
        self.flash.read(self.address + 4, words);
    }

    /// Writes and commits `body`, and returns whether that worked. After a failure the slot is
    /// wiped.
    pub fn write(self, body: &Body) -> bool {
        let written = self.mark(Marks::BEGUN)
            && (self.flash).program(self.address + 4, bytemuck::bytes_of(body))
            && self.commit();
        if !written {
            self.wipe();
        }
        written
    }

    pub fn commit(self) -> bool {
        self.mark(Marks::COMMITTED)
    }

    /// Wipes the slot, and returns whether the body is all zeros now.
    pub fn wipe(self) -> bool {
        self.mark(Marks::DOOMED);
        self.flash.program(self.address + 4, &ZEROS[4..]) && self.mark(Marks::WIPED)
    }

    /// Wipes the slot in one step. Use this only for a body whose key has been destroyed: a power
    /// cut may leave part of the body under marks that say it is gone.
    pub fn wipe_at_once(self) -> bool {
        self.flash.program(self.address, &ZEROS)
    }

    /// Erases the sector that this slot is the first of.
    pub fn erase_sector(self) {
        self.flash.erase_sector(self.address);
    }

    fn mark(self, marks: Marks) -> bool {
        self.flash.program_word(self.address, marks.0)
    }
}
