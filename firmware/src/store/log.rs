//! The encrypted records, in the sectors after the roots.
//!
//! A record is replaced by writing the new one and then wiping the old. Sectors are filled in turn,
//! and one is erased only when it holds no record, so the wear is spread over all free sectors.

use p25scm_wire::Reason;

use super::index::{Entry, Index};
use super::record::{Record, RecordId};
use super::root::COPIES;
use super::seal::Seal;
use super::slot::{Marks, PER_SECTOR, SECTORS, Slot};
use crate::Hardware;
use crate::flash::Flash;

/// Sectors to keep free. Compaction empties the least used sector, which has at most 16 live
/// records. A power cut can waste a spare sector, but the next sector to be emptied then has at
/// most half as many records, so 7 spares are enough.
const FREE_SECTORS: usize = 7;

/// Sectors to try before a write has failed.
const ATTEMPTS: usize = 3;

pub struct Log<'a, H> {
    flash: Flash<H>,
    pub index: Index<'a>,
    /// The seal for keys, and the seal for settings.
    pub seals: [Option<Seal<H>>; 2],
    /// The records in each sector.
    live: [u8; SECTORS],
    /// The sector that is being filled.
    sector: usize,
    /// The number of used slots in the sector that is being filled.
    filled: usize,
    /// Records that failed their check. They are wiped at the next change.
    pub damaged: u16,
    /// A write has failed, so the flash may hold two forms of a record. Only mounting resolves
    /// that.
    failed: bool,
}

impl<'a, H: Hardware> Log<'a, H> {
    pub fn new(flash: Flash<H>, entries: &'a mut [Entry]) -> Self {
        Self {
            flash,
            index: Index::new(entries),
            seals: [None, None],
            live: [0; SECTORS],
            sector: COPIES,
            filled: PER_SECTOR,
            damaged: 0,
            failed: false,
        }
    }

    /// Sets where filling continues if no sector is partly filled. `sector` should be random.
    pub fn start_after(&mut self, sector: u8) {
        self.sector = (usize::from(sector) * SECTORS) >> u8::BITS;
    }

    /// Checks every record, and finishes what a power cut interrupted.
    pub fn mount(&mut self, wipe_damaged: bool) {
        self.index.clear();
        (self.live, self.filled, self.damaged) = ([0; SECTORS], PER_SECTOR, 0);
        let mut record = Record::none();
        for sector in COPIES..SECTORS {
            for at in 0..PER_SECTOR {
                let number = sector * PER_SECTOR + at;
                let slot = Slot::new(self.flash, number);
                let marks = slot.marks();
                if marks == Marks::BLANK {
                    // A sector without a record may be one whose erase was torn.
                    if self.live[sector] > 0 {
                        (self.sector, self.filled) = (sector, at);
                    }
                    break;
                } else if marks == Marks::WIPED {
                } else if !marks.is_doomed() && self.open(number, &mut record) {
                    self.failed |= !self.index.push(Entry::new(&record, number));
                    self.live[sector] += 1;
                    if marks != Marks::COMMITTED {
                        slot.commit();
                    }
                } else if marks == Marks::COMMITTED && !wipe_damaged {
                    self.damaged += 1;
                } else {
                    self.failed |= !slot.wipe();
                }
            }
        }
        self.index.sort();
        // A change that was cut between its two steps was never acknowledged, so either form will do.
        while let Some(&[twin, _]) =
            (self.index.all().windows(2)).find(|pair| pair[0].id == pair[1].id)
        {
            self.index.remove(twin.id);
            let _ = self.release(twin);
        }
    }

    /// Wipes every record, or all except the settings. This works without the seals.
    pub fn sweep(&mut self, settings_too: bool) -> bool {
        let mut swept = true;
        for sector in COPIES..SECTORS {
            for at in 0..PER_SECTOR {
                let slot = Slot::new(self.flash, sector * PER_SECTOR + at);
                match slot.marks() {
                    Marks::BLANK => break,
                    Marks::WIPED => {}
                    _ => {
                        let mut id = [0];
                        slot.read(&mut id);
                        if settings_too || !RecordId(id[0]).is_setting() {
                            swept &= slot.wipe_at_once();
                        }
                    }
                }
            }
        }
        swept
    }

    /// Reads `entry` into `record`. A record that has become damaged is dropped from the index.
    pub fn read(&mut self, entry: Entry, record: &mut Record) -> Result<(), Reason> {
        if self.open(entry.place(), record) && record.id == entry.id {
            return Ok(());
        }
        self.index.remove(entry.id);
        self.live[entry.place() / PER_SECTOR] -= 1;
        self.damaged += 1;
        Err(Reason::CIPHER)
    }

    /// Stores `record`, replacing any record with the same ID. `record` is left encrypted.
    pub fn put(&mut self, record: &mut Record) -> Result<(), Reason> {
        self.prepare()?;
        self.compact()?;
        self.write(record)
    }

    /// Wipes a record, and returns whether there was such a record.
    pub fn remove(&mut self, id: RecordId) -> Result<bool, Reason> {
        self.prepare()?;
        let Some(entry) = self.index.find(id) else {
            return Ok(false);
        };
        self.index.remove(id);
        self.release(entry).map(|()| true)
    }

    /// Wipes damaged records before a change. A damaged record still holds most of a key, which may
    /// be the key that is to be replaced or erased.
    pub fn prepare(&mut self) -> Result<(), Reason> {
        if self.damaged > 0 {
            self.mount(true);
        }
        // After a zeroize that has failed, the index no longer knows the settings.
        if self.failed || self.seals[0].is_none() {
            Err(Reason::CIPHER)
        } else {
            Ok(())
        }
    }

    /// Empties the least used sectors until enough are free.
    fn compact(&mut self) -> Result<(), Reason> {
        loop {
            let (mut free, mut least, mut fewest) = (0, 0, u8::MAX);
            for sector in (COPIES..SECTORS).filter(|&sector| sector != self.sector) {
                match self.live[sector] {
                    0 => free += 1,
                    live if live < fewest => (least, fewest) = (sector, live),
                    _ => {}
                }
            }
            if free >= FREE_SECTORS {
                return Ok(());
            }
            let mut entries = self.index.all().iter();
            let entry = entries.find(|entry| entry.place() / PER_SECTOR == least);
            let mut record = Record::none();
            if self
                .read(*entry.ok_or(Reason::CIPHER)?, &mut record)
                .is_ok()
            {
                self.write(&mut record)?;
            }
        }
    }

    fn write(&mut self, record: &mut Record) -> Result<(), Reason> {
        (self.seal_for(record.id).ok_or(Reason::CIPHER)?).seal(record.body());
        for _ in 0..ATTEMPTS {
            if self.filled == PER_SECTOR {
                self.next_sector()?;
            }
            let number = self.sector * PER_SECTOR + self.filled;
            if Slot::new(self.flash, number).write(record.body()) {
                self.filled += 1;
                self.live[self.sector] += 1;
                let old = self.index.find(record.id);
                self.index.set(Entry::new(record, number));
                return old.map_or(Ok(()), |old| self.release(old));
            }
            self.filled = PER_SECTOR;
        }
        self.failed = true;
        Err(Reason::CIPHER)
    }

    /// Moves on to the next free sector, and erases it. A sector that reads as blank is erased too,
    /// since an interrupted erase can look the same.
    fn next_sector(&mut self) -> Result<(), Reason> {
        for _ in 0..SECTORS {
            self.sector = if self.sector + 1 < SECTORS {
                self.sector + 1
            } else {
                0
            };
            if self.sector >= COPIES && self.live[self.sector] == 0 {
                Slot::new(self.flash, self.sector * PER_SECTOR).erase_sector();
                self.filled = 0;
                return Ok(());
            }
        }
        Err(Reason::CIPHER)
    }

    fn release(&mut self, entry: Entry) -> Result<(), Reason> {
        self.live[entry.place() / PER_SECTOR] -= 1;
        self.failed |= !Slot::new(self.flash, entry.place()).wipe();
        if self.failed {
            Err(Reason::CIPHER)
        } else {
            Ok(())
        }
    }

    /// Reads and decrypts a record. This tries twice, so that a glitch on the bus does not cost a
    /// key.
    fn open(&self, number: usize, record: &mut Record) -> bool {
        (0..2).any(|_| {
            Slot::new(self.flash, number).read(record.body());
            (self.seal_for(record.id)).is_some_and(|seal| seal.open(record.body()))
        })
    }

    fn seal_for(&self, id: RecordId) -> Option<&Seal<H>> {
        self.seals[usize::from(id.is_setting())].as_ref()
    }
}
