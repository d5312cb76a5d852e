//! Finding keys. A key in RAM takes precedence over a stored key, and a key in an active keyset
//! over those in other keysets.

use p25scm_p25::kmm::KeyHandle;
use p25scm_p25::{Algorithm, Ckr, KeyId, KeyKind, KeysetId, Sln};
use p25scm_wire::Reason;
use p25scm_wire::command::{KeyRef, Lifetime};

use super::{Keys, LENT_SESSION, group_of};
use crate::Hardware;
use crate::store::{Entry, Index, Record, RecordId};

impl<'a, H: Hardware> Keys<'a, H> {
    /// Reads the traffic key that `name` refers to. A KEK is never found, since a KEK may only
    /// unwrap keys.
    pub fn traffic_key(&mut self, name: KeyRef, record: &mut Record) -> Result<(), Reason> {
        let entry = match name {
            KeyRef::Ckr(ckr) => (self.by_ckr(ckr))
                .filter(|entry| KeyKind::at(entry.id.sln()) == KeyKind::Tek)
                // A Warm-Start's key is at SLN 0, and is no key for voice.
                .filter(|entry| entry.id != LENT_SESSION)
                .ok_or(Reason::CKR),
            KeyRef::Id(algorithm, kid) => self
                .by_id(KeyKind::Tek, algorithm, kid)
                .ok_or(Reason::NO_KEY),
        };
        self.read(entry?, record)
    }

    pub fn by_ckr(&self, ckr: Ckr) -> Option<Entry> {
        let sln = Sln(ckr.0);
        let group = sln.crypto_group().into();
        let at = |kind: RecordId| {
            (self.index_of(kind)).find(kind.at(KeysetId(self.settings.active[group]), sln))
        };
        // Whoever brings keys for one run means them to be used, whatever keyset they name.
        let elsewhere = |entry: &&Entry| {
            entry.id.sln() == sln
                && (self.ram.lifetime(**entry) == Lifetime::Temporary
                    || self.active_keyset(group).is_none())
        };
        at(RecordId::RAM_KEYS)
            .or_else(|| self.ram.index.all().iter().find(elsewhere).copied())
            .or_else(|| at(RecordId::STORED_KEYS))
    }

    pub fn by_id(&self, kind: KeyKind, algorithm: Algorithm, kid: KeyId) -> Option<Entry> {
        for mut entries in [self.ram.index.all(), self.stored(RecordId::STORED_KEYS)] {
            let mut inactive = None;
            while let [entry, rest @ ..] = from_kid(entries, kid) {
                entries = rest;
                if entry.algorithm() == algorithm && KeyKind::at(entry.id.sln()) == kind {
                    if self.settings.is_active(entry.id.keyset()) {
                        return Some(*entry);
                    }
                    inactive = inactive.or(Some(entry));
                }
            }
            if inactive.is_some() {
                return inactive.copied();
            }
        }
        None
    }

    pub fn by_handle(&self, kind: KeyKind, key: KeyHandle) -> Option<Entry> {
        self.by_id(kind, key.algid.algorithm()?, key.kid)
    }

    /// The key of the last Warm-Start, if it has these IDs.
    pub fn session(&self, key: KeyHandle) -> Option<Entry> {
        (self.store.log.index.find(RecordId::SESSION)).filter(|entry| entry.is(key))
    }

    /// Fills in `record`, or gives it the ID [`RecordId::NONE`] if there is no key to read.
    pub fn fetch(&mut self, entry: Option<Entry>, record: &mut Record) -> bool {
        let is_found = entry.is_some_and(|entry| self.read(entry, record).is_ok());
        if !is_found {
            record.id = RecordId::NONE;
        }
        is_found
    }

    /// The stored KEKs.
    pub fn keks(&self) -> &[Entry] {
        self.stored(RecordId::STORED_KEYS.at(KeysetId(0xF1), Sln(0)))
    }

    /// The active keyset of a crypto group, or `None` while the group has no stored key.
    pub fn active_keyset(&self, group: usize) -> Option<KeysetId> {
        let first = self.keyset_from(group * 16 + 1)?;
        (group_of(first) == group).then_some(KeysetId(self.settings.active[group % 16]))
    }

    /// The stored keys of one keyset.
    pub fn in_keyset(&self, keyset: u8) -> &[Entry] {
        let keys = self.stored(RecordId::STORED_KEYS.at(KeysetId(keyset), Sln(0)));
        &keys[..keys
            .iter()
            .take_while(|key| key.id.keyset().0 == keyset)
            .count()]
    }

    /// The first keyset from `number` on that has a stored key.
    pub fn keyset_from(&self, number: usize) -> Option<KeysetId> {
        let first = RecordId::STORED_KEYS.at(KeysetId(number.try_into().ok()?), Sln(0));
        Some(self.stored(first).first()?.id.keyset())
    }

    pub fn read(&mut self, entry: Entry, record: &mut Record) -> Result<(), Reason> {
        if entry.id.kind() == RecordId::RAM_KEYS {
            self.ram.read(entry, record);
            return Ok(());
        }
        self.store.log.read(entry, record)
    }

    pub fn lifetime(&self, entry: Entry) -> Lifetime {
        match entry.id.kind() {
            RecordId::RAM_KEYS => self.ram.lifetime(entry),
            _ => Lifetime::Stored,
        }
    }

    pub fn index_of(&self, id: RecordId) -> &Index<'a> {
        match id.kind() {
            RecordId::RAM_KEYS => &self.ram.index,
            _ => &self.store.log.index,
        }
    }
}

/// Skips to the first of `entries` that has `kid`. Each turn of the loop looks at eight entries: on
/// this CPU the loop costs more than the comparison, and a stream must open within 2 ms even with a
/// full store.
fn from_kid(mut entries: &[Entry], kid: KeyId) -> &[Entry] {
    while let [a, b, c, d, e, f, g, h, rest @ ..] = entries {
        let is = |entry: &Entry| entry.kid() == kid;
        if is(a) || is(b) || is(c) || is(d) || is(e) || is(f) || is(g) || is(h) {
            break;
        }
        entries = rest;
    }
    let skipped = entries
        .iter()
        .take_while(|entry| entry.kid() != kid)
        .count();
    &entries[skipped..]
}
