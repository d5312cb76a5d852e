//! Keysets. A keyset exists while it has a stored key.

use p25scm_p25::kmm::{Heading, Status};
use p25scm_p25::{KeyId, KeyKind, KeysetId, Sln};

use super::{Keys, NAMED_KEYSETS, Settings, failure, group_of};
use crate::Hardware;
use crate::store::{Entry, Record, RecordId};

impl<H: Hardware> Keys<'_, H> {
    pub fn first_key(&self, keyset: u8) -> Result<Entry, Status> {
        (self.in_keyset(keyset).first().copied()).ok_or(Status::NO_SUCH_ITEM)
    }

    /// Makes `new` the active keyset in `settings`. This succeeds if `new` is active already, since
    /// a sender that missed the response asks again.
    pub fn change_over(
        &self,
        settings: &mut Settings,
        old: KeysetId,
        new: KeysetId,
    ) -> Result<(), Status> {
        if old.0 == 0 || self.keyset_from(new.0.into()) != Some(new) {
            return Err(Status::NO_SUCH_ITEM);
        }
        if group_of(old) != group_of(new) || !(settings.is_active(old) || settings.is_active(new)) {
            return Err(Status::NOT_DONE);
        }
        settings.active[group_of(new)] = new.0;
        Ok(())
    }

    pub fn name_keyset(&mut self, heading: &Heading<'_>) -> Result<(), Status> {
        let algorithm = heading.algid.algorithm().filter(|_| heading.id.0 != 0);
        let algorithm = algorithm.ok_or(Status::NOT_DONE)?;
        self.first_key(heading.id.0)?;
        let mut record = Record::new(RecordId::KEYSET_NAMES.at(heading.id, Sln(0)));
        let is_full = self.stored(RecordId::KEYSET_NAMES).len() >= NAMED_KEYSETS;
        if heading.kind != KeyKind::in_keyset(heading.id)
            || (is_full && !self.store.get(&mut record))
        {
            return Err(Status::NOT_DONE);
        }
        record.set_key(algorithm, KeyId(0), &[], heading.name);
        self.store.log.put(&mut record).map_err(failure)
    }

    /// Erases a keyset's name, and its keys in RAM and in the flash.
    pub fn delete_keyset(&mut self, keyset: u8) -> Result<(), Status> {
        let first = |kind: RecordId| kind.at(KeysetId(keyset), Sln(0));
        (self.store.log.remove(first(RecordId::KEYSET_NAMES))).map_err(failure)?;
        self.first_key(keyset)?;
        while let Some(&Entry { id, .. }) = self.ram.index.from(first(RecordId::RAM_KEYS)).first()
            && id.keyset().0 == keyset
        {
            self.erase_from_ram(id);
        }
        while let Ok(key) = self.first_key(keyset) {
            self.erase_stored(key.id).map_err(failure)?;
        }
        Ok(())
    }
}
