//! The keys that never reach the flash. They have no names.

use p25scm_p25::Key;
use p25scm_wire::command::Lifetime;
use zeroize::Zeroize;

use crate::store::{Entry, Index, Record, RecordId};

pub const CAPACITY: usize = 256;

type Cell = [u8; Key::MAX_OCTETS];

/// The tables of the keys in RAM, which start as all zeros.
pub struct RamMemory {
    entries: [Entry; CAPACITY],
    cells: [Cell; CAPACITY],
    /// The lifetime of the key in each cell. [`Lifetime::Stored`] marks a free cell.
    lifetimes: [Lifetime; CAPACITY],
}

impl RamMemory {
    pub const EMPTY: Self = Self {
        entries: [Entry::EMPTY; _],
        cells: [[0; _]; _],
        lifetimes: [Lifetime::Stored; _],
    };
}

/// The keys in RAM. The place in an index entry is the number of the key's cell.
pub struct RamKeys<'a> {
    pub index: Index<'a>,
    cells: &'a mut [Cell; CAPACITY],
    lifetimes: &'a mut [Lifetime; CAPACITY],
}

impl<'a> RamKeys<'a> {
    pub fn new(memory: &'a mut RamMemory) -> Self {
        Self {
            index: Index::new(&mut memory.entries),
            cells: &mut memory.cells,
            lifetimes: &mut memory.lifetimes,
        }
    }

    pub fn lifetime(&self, entry: Entry) -> Lifetime {
        self.lifetimes[entry.place() % CAPACITY]
    }

    pub fn read(&self, entry: Entry, record: &mut Record) {
        record.id = entry.id;
        let key = &self.cells[entry.place() % CAPACITY];
        record.set_key(entry.algorithm(), entry.kid(), key, &[]);
        record.restrict(entry.is_forward_only());
    }

    /// Adds or replaces a key, and returns whether there was room.
    pub fn put(&mut self, record: &Record, lifetime: Lifetime) -> bool {
        self.remove(record.id);
        let free = (self.lifetimes.iter()).position(|&cell| cell == Lifetime::Stored);
        if let Some(free) = free {
            self.cells[free].copy_from_slice(&record.content[..Key::MAX_OCTETS]);
            self.lifetimes[free] = lifetime;
            self.index.set(Entry::new(record, free));
        }
        free.is_some()
    }

    /// Wipes a key, and returns whether there was such a key.
    pub fn remove(&mut self, id: RecordId) -> bool {
        let entry = self.index.find(id);
        if let Some(entry) = entry {
            self.cells[entry.place() % CAPACITY].zeroize();
            self.lifetimes[entry.place() % CAPACITY] = Lifetime::Stored;
            self.index.remove(id);
        }
        entry.is_some()
    }
}
