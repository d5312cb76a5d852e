//! The commands on keysets. A keyset exists while it has a stored key.

use p25scm_p25::kmm::Status;
use p25scm_p25::kmm::format::{KEK, NAME_LENGTH};
use p25scm_p25::{AlgId, KeyId, KeysetId, Sln};

use super::{INVALID, Otar, last_field};
use crate::Hardware;
use crate::keys::{NAMED_KEYSETS, failure, format_of};
use crate::store::{Entry, Record, RecordId};

fn name_id(keyset: u8) -> RecordId {
    RecordId::KEYSET_NAMES.at(KeysetId(keyset), Sln(0))
}

impl<H: Hardware> Otar<'_, '_, '_, H> {
    fn first_key(&self, keyset: u8) -> Result<Entry, Status> {
        self.keys
            .in_keyset(keyset)
            .first()
            .copied()
            .ok_or(Status::NO_SUCH_ITEM)
    }

    pub(super) fn set_keyset_info(&mut self, request: &[u8]) -> Result<(), Status> {
        let &[keyset @ 1..=u8::MAX, algid, format, ref rest @ ..] = request else {
            return Err(INVALID);
        };
        let name = last_field(rest, usize::from(format & NAME_LENGTH))?;
        let algorithm = AlgId(algid).algorithm().ok_or(INVALID)?;
        self.first_key(keyset)?;
        let mut record = Record::new(name_id(keyset));
        let is_full = self.keys.stored(RecordId::KEYSET_NAMES).len() >= NAMED_KEYSETS;
        if format & KEK != format_of(KeysetId(keyset))
            || (is_full && !self.keys.store.get(&mut record))
        {
            return Err(INVALID);
        }
        record.set_key(algorithm, KeyId(0), &[], name);
        self.keys.store.log.put(&mut record).map_err(failure)
    }

    pub(super) fn get_keyset_info(&mut self, keyset: u8) -> Result<(), Status> {
        let mut record = Record::new(name_id(keyset));
        let algorithm = self.first_key(keyset)?.algorithm();
        if !self.keys.store.get(&mut record) {
            record.set_key(algorithm, KeyId(0), &[], &[]);
        }
        let name = record.name();
        self.reply(&[
            keyset,
            record.algorithm().id().0,
            format_of(KeysetId(keyset)) | name.len() as u8,
            name.first().copied().unwrap_or(0),
        ])?;
        self.reply(name.get(1..).unwrap_or_default())
    }

    pub(super) fn delete_keyset(&mut self, keyset: u8) -> Result<(), Status> {
        self.keys
            .store
            .log
            .remove(name_id(keyset))
            .map_err(failure)?;
        self.first_key(keyset)?;
        while let Ok(key) = self.first_key(keyset) {
            self.keys.erase_stored(key.id).map_err(failure)?;
        }
        Ok(())
    }

    /// It also succeeds if `new` is active already, so that it can be repeated.
    pub(super) fn changeover(&mut self, old: u8, new: u8, erase: u8) -> Result<(), Status> {
        self.reply(&[old, new])?;
        if old == 0 || new == 0 || old == new || erase > 1 {
            return Err(INVALID);
        }
        let mut settings = *self.keys.settings();
        self.keys
            .change_over(&mut settings, KeysetId(old), KeysetId(new))?;
        self.keys.save_settings(&settings)?;
        match erase == 1 && self.first_key(old).is_ok() {
            true => self.delete_keyset(old),
            false => Ok(()),
        }
    }

    pub(super) fn list_keysets(&mut self) -> Result<(), Status> {
        let mut keyset = self.keys.keyset_from(1).ok_or(Status::NO_SUCH_ITEM)?;
        self.out.put(&0u16);
        loop {
            self.reply(&[keyset.0, self.keys.settings().is_active(keyset).into()])?;
            match self.keys.keyset_from(usize::from(keyset.0) + 1) {
                Some(next) => keyset = next,
                None => break,
            }
        }
        self.out
            .rewrite(1, (self.out.words().len() as u16 - 2) << 8);
        Ok(())
    }
}
