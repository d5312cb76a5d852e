//! The checks that the keys of every format go through.

use std::collections::HashMap;

use p25scm_p25::{Algorithm, KeyId, KeyKind, KeyRecord, KeysetId, Sln};

use super::{Error, KeyFile, MAX_KEYS, Problem, Warning};

pub(super) struct Collector {
    file: KeyFile,
    /// The row that took each slot.
    slots: HashMap<(KeysetId, Sln), usize>,
    /// The row and the index of the first key under each name.
    names: HashMap<(KeysetId, Algorithm, KeyId), (usize, usize)>,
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
        }
    }

    pub fn count(&self) -> usize {
        self.file.keys.len()
    }

    pub fn warn(&mut self, warning: Warning) {
        self.file.warnings.push(warning);
    }

    pub fn add(&mut self, row: usize, record: KeyRecord) -> Result<(), Problem> {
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
        if let Some(first) = self.slots.insert((keyset, sln), row) {
            return Err(Problem::DuplicateSlot { sln, first });
        }
        let name = (keyset, record.key.algorithm(), record.kid);
        let (first, earlier) = *self.names.entry(name).or_insert((row, index));
        if self
            .file
            .keys
            .get(earlier)
            .is_some_and(|other| other.key.expose() != record.key.expose())
        {
            self.warn(Warning::SharedKeyId { row, first });
        }
        self.file.keys.push(record);
        Ok(())
    }

    pub fn finish(self) -> Result<KeyFile, Error> {
        let skipped = |warning: &Warning| matches!(warning, Warning::Skipped { .. });
        if self.count() == 0 && !self.file.warnings.iter().any(skipped) {
            return Err(Error::Empty);
        }
        Ok(self.file)
    }
}
