//! The keys that never reach the flash. They have no names.
//!
//! RAM has no room for a full store's index and for all of these, so the two share one table: the
//! index grows from its start, and the keys' cells from its end.

use p25scm_p25::Key;
use p25scm_wire::command::Lifetime;

use crate::store::{Entry, Index, Record, RecordId};

pub const CAPACITY: usize = 256;
/// Keys that there is room for even beside a full store.
pub const ASSURED: usize = 96;
/// Entries of the shared table that a key takes.
pub const CELL_ENTRIES: usize = Key::MAX_OCTETS / size_of::<Entry>();

/// Its own tables, which start as all zeros.
pub struct RamMemory {
    entries: [Entry; CAPACITY],
    /// Of each cell. [`Lifetime::Stored`] marks a free one.
    lifetimes: [Lifetime; CAPACITY],
}

impl RamMemory {
    pub const EMPTY: Self = Self {
        entries: [Entry::EMPTY; _],
        lifetimes: [Lifetime::Stored; _],
    };
}

/// Its methods take the store's index as `shared`.
pub struct RamKeys<'a> {
    pub index: Index<'a>,
    lifetimes: &'a mut [Lifetime; CAPACITY],
}

impl<'a> RamKeys<'a> {
    pub fn new(memory: &'a mut RamMemory) -> Self {
        Self {
            index: Index::new(&mut memory.entries),
            lifetimes: &mut memory.lifetimes,
        }
    }

    /// How many keys there is room for beside `stored` ones.
    pub fn capacity(stored: usize) -> usize {
        CAPACITY.min(ASSURED + super::CAPACITY.saturating_sub(stored) / CELL_ENTRIES)
    }

    /// Whether the cells in use leave room for `stored` keys in the index.
    pub fn allows(&self, stored: usize) -> bool {
        (self.lifetimes[Self::capacity(stored)..].iter()).all(|&cell| cell == Lifetime::Stored)
    }

    pub fn lifetime(&self, entry: Entry) -> Lifetime {
        self.lifetimes[entry.place() % CAPACITY]
    }

    pub fn read(&self, shared: &mut Index<'_>, entry: Entry, record: &mut Record) {
        record.id = entry.id;
        record.set_key(
            entry.algorithm(),
            entry.kid(),
            cell(shared, entry.place()),
            &[],
        );
        record.restrict(entry.is_forward_only());
    }

    /// Tells whether there was room.
    pub fn put(&mut self, shared: &mut Index<'_>, record: &Record, lifetime: Lifetime) -> bool {
        self.remove(shared, record.id);
        let usable = Self::capacity(shared.from(RecordId::STORED_KEYS).len());
        let free = (self.lifetimes[..usable].iter()).position(|&cell| cell == Lifetime::Stored);
        if let Some(free) = free {
            cell(shared, free).copy_from_slice(&record.content[..Key::MAX_OCTETS]);
            self.lifetimes[free] = lifetime;
            self.index.set(Entry::new(record, free));
        }
        free.is_some()
    }

    /// Tells whether there was such a key.
    #[inline(never)]
    pub fn remove(&mut self, shared: &mut Index<'_>, id: RecordId) -> bool {
        let entry = self.index.find(id);
        if let Some(entry) = entry {
            zeroize::Zeroize::zeroize(cell(shared, entry.place()));
            self.lifetimes[entry.place() % CAPACITY] = Lifetime::Stored;
            self.index.remove(id);
        }
        entry.is_some()
    }
}

#[inline(never)]
fn cell<'a>(shared: &'a mut Index<'_>, number: usize) -> &'a mut [u8] {
    let spare = shared.spare();
    let start = spare.len() - CELL_ENTRIES * (number + 1);
    bytemuck::cast_slice_mut(&mut spare[start..][..CELL_ENTRIES])
}
