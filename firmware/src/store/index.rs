//! The index of the records: which ones exist, and where they are.

use p25scm_p25::kmm::KeyHandle;
use p25scm_p25::{Algorithm, KeyId};

use super::record::{Record, RecordId};

const PLACE_BITS: u32 = 12;
const FORWARD_ONLY_AT: u32 = 15;

#[derive(Clone, Copy)]
pub struct Entry {
    pub id: RecordId,
    kid: u16,
    /// Whether the key is forward only, its algorithm, and a place whose meaning the index's owner
    /// defines.
    packed: u16,
}

impl Entry {
    pub const EMPTY: Self = Self {
        id: RecordId::NONE,
        kid: 0,
        packed: 0,
    };

    pub fn new(record: &Record, place: usize) -> Self {
        Self {
            id: record.id,
            kid: record.kid().0,
            packed: u16::from(record.is_forward_only()) << FORWARD_ONLY_AT
                | (record.algorithm() as u16) << PLACE_BITS
                | place as u16,
        }
    }

    pub fn kid(self) -> KeyId {
        KeyId(self.kid)
    }

    /// Whether this entry has the algorithm and the key ID of `key`.
    pub fn is(self, key: KeyHandle) -> bool {
        self.kid() == key.kid && key.algid.algorithm() == Some(self.algorithm())
    }

    pub fn is_forward_only(self) -> bool {
        self.packed >> FORWARD_ONLY_AT != 0
    }

    pub fn place(self) -> usize {
        usize::from(self.packed) % (1 << PLACE_BITS)
    }

    #[inline(never)]
    pub fn algorithm(self) -> Algorithm {
        match self.packed >> PLACE_BITS & 3 {
            0 => Algorithm::Des,
            1 => Algorithm::Aes128,
            _ => Algorithm::Aes256,
        }
    }
}

/// Entries in the order of their IDs.
pub struct Index<'a> {
    entries: &'a mut [Entry],
    length: usize,
}

impl<'a> Index<'a> {
    pub fn new(entries: &'a mut [Entry]) -> Self {
        Self { entries, length: 0 }
    }

    pub fn all(&self) -> &[Entry] {
        &self.entries[..self.length]
    }

    /// The entries of the same kind as `id`, from `id` on.
    pub fn from(&self, id: RecordId) -> &[Entry] {
        let end = self.position(RecordId(id.0 | 0xFF_FFFF).next());
        &self.entries[self.position(id)..end]
    }

    pub fn find(&self, id: RecordId) -> Option<Entry> {
        let entry = self.all().get(self.position(id));
        entry.copied().filter(|entry| entry.id == id)
    }

    /// Adds `entry`, replacing any entry with the same ID. There must be room.
    pub fn set(&mut self, mut entry: Entry) {
        self.remove(entry.id);
        let at = self.position(entry.id);
        self.length += 1;
        for place in &mut self.entries[at..self.length] {
            core::mem::swap(place, &mut entry);
        }
    }

    pub fn remove(&mut self, id: RecordId) {
        if self.find(id).is_some() {
            let (at, mut entry) = (self.position(id), Entry::EMPTY);
            for place in self.entries[at..self.length].iter_mut().rev() {
                core::mem::swap(place, &mut entry);
            }
            self.length -= 1;
        }
    }

    pub fn clear(&mut self) {
        self.length = 0;
    }

    /// Appends an entry out of order, and returns whether there was room. Call [`sort`](Self::sort)
    /// afterwards.
    pub fn push(&mut self, entry: Entry) -> bool {
        let place = self.entries.get_mut(self.length);
        self.length += usize::from(place.is_some());
        place.map(|place| *place = entry).is_some()
    }

    /// Sorts by Shell's method. The library's sorts are recursive, so the build could not bound
    /// their stack.
    pub fn sort(&mut self) {
        let entries = &mut self.entries[..self.length];
        for gap in [301u16, 132, 57, 23, 10, 4, 1].map(usize::from) {
            for mut at in gap..entries.len() {
                while at >= gap && entries[at - gap].id > entries[at].id {
                    entries.swap(at - gap, at);
                    at -= gap;
                }
            }
        }
    }

    fn position(&self, id: RecordId) -> usize {
        self.all().partition_point(|entry| entry.id < id)
    }
}
