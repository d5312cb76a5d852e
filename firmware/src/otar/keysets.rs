//! The commands on keysets. A keyset exists while it has a stored key.

use p25scm_p25::kmm::format::NAME_LENGTH;
use p25scm_p25::kmm::{Heading, Status, kind_of};
use p25scm_p25::{AlgId, KeysetId, Sln};

use super::{INVALID, Otar, last_field};
use crate::Hardware;
use crate::keys::format_of;
use crate::store::{Record, RecordId};

impl<H: Hardware> Otar<'_, '_, '_, H> {
    pub(super) fn set_keyset_info(&mut self, request: &[u8]) -> Result<(), Status> {
        let (&[keyset, algid, format], rest) = request.split_first_chunk().ok_or(INVALID)?;
        self.keys.name_keyset(&Heading {
            id: KeysetId(keyset),
            algid: AlgId(algid),
            kind: kind_of(format),
            activation: None,
            name: last_field(rest, usize::from(format & NAME_LENGTH))?,
        })
    }

    /// Serves Get-KeysetInfo. It reports the algorithm of the keyset's keys, whichever algorithm
    /// came with the keyset's name.
    pub(super) fn get_keyset_info(&mut self, keyset: u8) -> Result<(), Status> {
        let mut record = Record::new(RecordId::KEYSET_NAMES.at(KeysetId(keyset), Sln(0)));
        let algorithm = self.keys.first_key(keyset)?.algorithm();
        let is_named = self.keys.store.get(&mut record);
        let name = if is_named { record.name() } else { &[] };
        self.reply(&[
            keyset,
            algorithm.id().0,
            format_of(KeysetId(keyset)) | name.len() as u8,
            name.first().copied().unwrap_or(0),
        ])?;
        self.reply(name.get(1..).unwrap_or_default())
    }

    /// Serves Changeover. The request also succeeds if `new` is active already, so that it can be
    /// repeated.
    pub(super) fn changeover(&mut self, old: u8, new: u8, erase: u8) -> Result<(), Status> {
        self.reply(&[old, new])?;
        if old == 0 || new == 0 || old == new || erase > 1 {
            return Err(INVALID);
        }
        let mut settings = *self.keys.settings();
        self.keys
            .change_over(&mut settings, KeysetId(old), KeysetId(new))?;
        self.keys.save_settings(&settings)?;
        match erase == 1 && self.keys.first_key(old).is_ok() {
            true => self.keys.delete_keyset(old),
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
