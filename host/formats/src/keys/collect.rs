//! The checks that the keys of every format go through.

use std::collections::{HashMap, HashSet};

use p25scm_p25::{Algorithm, Key, KeyId, KeyKind, KeyRecord, KeysetId, Sln};

use super::{Error, KeyFile, MAX_KEYS, Place, Problem, Warning};

pub(super) struct Collector {
    file: KeyFile,
    /// The entry that took each slot.
    slots: HashMap<(KeysetId, Sln), Place>,
    /// The place and the index of the first key under each name.
    names: HashMap<(KeysetId, Algorithm, KeyId), (Place, usize)>,
    /// The key IDs of a file that has no SLNs.
    kids: HashSet<KeyId>,
}

impl Collector {
    pub fn new() -> Self {
        Self {
            // A list that grew would leave copies of its keys behind.
            file: KeyFile {
                keys: Vec::with_capacity(MAX_KEYS),
                warnings: Vec::new(),
            },
            slots: HashMap::new(),
            names: HashMap::new(),
            kids: HashSet::new(),
        }
    }

    fn count(&self) -> usize {
        self.file.keys.len()
    }

    pub fn warn(&mut self, warning: Warning) {
        self.file.warnings.push(warning);
    }

    /// Makes a key from the start of `octets`, correcting the parity of a DES key with a warning.
    /// This is for formats whose programs ignore that parity.
    pub fn mend(
        &mut self,
        place: Place,
        algorithm: Algorithm,
        octets: &[u8; Key::MAX_OCTETS],
    ) -> Key {
        Key::new(algorithm, &octets[..algorithm.key_octets()]).unwrap_or_else(|_| {
            self.warn(Warning::ParityMended(place));
            Key::from_random(algorithm, octets)
        })
    }

    /// Adds a key from a format that knows keys only by their IDs. Such keys take SLNs from 1 up.
    pub fn add_next(&mut self, place: Place, kid: KeyId, key: Key) -> Result<(), Problem> {
        if !self.kids.insert(kid) {
            return Err(Problem::DuplicateKeyId);
        }
        self.add_at_next_sln(place, kid, key)
    }

    /// Adds a key as [`add_next`](Self::add_next) does, but allows its key ID to be in use for
    /// another cipher.
    pub fn add_at_next_sln(&mut self, place: Place, kid: KeyId, key: Key) -> Result<(), Problem> {
        let sln = Sln(self.count() as u16 + 1);
        self.add(place, KeyRecord::new(sln, kid, key))
    }

    pub fn add(&mut self, place: Place, record: KeyRecord) -> Result<(), Problem> {
        let (sln, index) = (record.sln, self.count());
        // The active keyset is unknown here; this is the one of a blank module.
        let keyset = record.keyset.unwrap_or(KeysetId::default_for(sln));
        if index == MAX_KEYS {
            return Err(Problem::TooMany);
        }
        if sln.0 == 0 {
            return Err(Problem::Zero("sln"));
        }
        if record.kind != KeyKind::at(sln) {
            return Err(Problem::KindAt(sln));
        }
        if keyset.crypto_group().ok_or(Problem::Zero("keyset"))? != sln.crypto_group() {
            return Err(Problem::Keyset(keyset, sln));
        }
        if let Some(first) = self.slots.insert((keyset, sln), place) {
            return Err(Problem::DuplicateSlot { sln, first });
        }
        let name = (keyset, record.key.algorithm(), record.kid);
        let (first, earlier) = *self.names.entry(name).or_insert((place, index));
        if self
            .file
            .keys
            .get(earlier)
            .is_some_and(|other| other.key.expose() != record.key.expose())
        {
            self.warn(Warning::SharedKeyId { place, first });
        }
        let parity = u8::from(record.key.algorithm() == Algorithm::Des);
        if record
            .key
            .expose()
            .iter()
            .fold(0, |bits, octet| bits | octet)
            & !parity
            == 0
        {
            self.warn(Warning::ZeroKey(place));
        }
        self.file.keys.push(record);
        Ok(())
    }

    pub fn finish(self) -> Result<KeyFile, Error> {
        if self.count() == 0 && !self.file.warnings.iter().any(Warning::is_skip) {
            return Err(Error::Empty);
        }
        Ok(self.file)
    }
}
