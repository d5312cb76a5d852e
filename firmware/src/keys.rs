//! The keys, in RAM.

use p25scm_p25::{Algorithm, Ckr, Key, KeyId, KeyKind, KeysetId, Sln};
use p25scm_wire::Reason;
use p25scm_wire::command::KeyRef;
use subtle::ConstantTimeEq;
use zeroize::Zeroize;

/// Where a key is kept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Slot {
    pub keyset: KeysetId,
    pub sln: Sln,
}

impl Slot {
    fn is_active(self) -> bool {
        self.keyset == KeysetId::default_for(self.sln)
    }

    pub fn ckr(self) -> Ckr {
        Ckr(self.sln.0)
    }
}

#[derive(Clone, Copy)]
pub struct Entry {
    pub slot: Slot,
    pub algorithm: Algorithm,
    pub kid: KeyId,
    octets: [u8; Key::MAX_OCTETS],
}

impl Entry {
    const EMPTY: Self = Self {
        slot: Slot {
            keyset: KeysetId(0),
            sln: Sln(0),
        },
        algorithm: Algorithm::Des,
        kid: KeyId(0),
        octets: [0; Key::MAX_OCTETS],
    };

    pub fn key(&self) -> &[u8] {
        &self.octets[..self.algorithm.key_octets()]
    }
}

/// What storing a key did to its slot.
pub enum Stored {
    New,
    Same,
    Replaced,
}

/// Every key. It is too large for the stack, and starts as all zeros.
pub struct KeyTable {
    count: usize,
    entries: [Entry; Self::CAPACITY],
}

impl KeyTable {
    /// Keys that it can hold.
    pub const CAPACITY: usize = 512;

    /// With no keys.
    pub const EMPTY: Self = Self {
        count: 0,
        entries: [Entry::EMPTY; Self::CAPACITY],
    };

    pub(crate) fn count(&self) -> usize {
        self.count
    }

    /// A KEK is never found: it only unwraps.
    pub(crate) fn traffic_key(&self, name: KeyRef) -> Result<&Entry, Reason> {
        let mut traffic = (self.held().iter()).filter(|e| KeyKind::at(e.slot.sln) == KeyKind::Tek);
        match name {
            KeyRef::Ckr(ckr) => traffic
                .find(|e| e.slot.ckr() == ckr && e.slot.is_active())
                .ok_or(Reason::CKR),
            KeyRef::Id(algorithm, kid) => traffic
                .filter(|e| e.kid == kid && e.algorithm == algorithm)
                .min_by_key(|e| !e.slot.is_active())
                .ok_or(Reason::NO_KEY),
        }
    }

    /// None if the table is full.
    pub(crate) fn store(&mut self, slot: Slot, kid: KeyId, key: &Key) -> Option<Stored> {
        let found = self.position(slot);
        let entry = self.entries.get_mut(found.unwrap_or(self.count))?;
        let same = (entry.algorithm, entry.kid) == (key.algorithm(), kid)
            && bool::from(entry.key().ct_eq(key.expose()));
        entry.octets.zeroize();
        entry.octets[..key.expose().len()].copy_from_slice(key.expose());
        (entry.slot, entry.algorithm, entry.kid) = (slot, key.algorithm(), kid);
        self.count += usize::from(found.is_none());
        Some(match found {
            None => Stored::New,
            Some(_) if same => Stored::Same,
            Some(_) => Stored::Replaced,
        })
    }

    /// Tells whether there was a key.
    pub(crate) fn erase(&mut self, slot: Slot) -> bool {
        let Some(position) = self.position(slot) else {
            return false;
        };
        self.count -= 1;
        self.entries.copy_within(self.count..=self.count, position);
        self.entries[self.count].octets.zeroize();
        true
    }

    pub(crate) fn erase_all(&mut self) {
        (self.entries[..self.count].iter_mut()).for_each(|entry| entry.octets.zeroize());
        self.count = 0;
    }

    fn held(&self) -> &[Entry] {
        &self.entries[..self.count]
    }

    fn position(&self, slot: Slot) -> Option<usize> {
        self.held().iter().position(|entry| entry.slot == slot)
    }
}
