//! Erasing keys: one at a time, or all.

use p25scm_p25::kmm::{KeyHandle, Status};
use p25scm_p25::{KeyKind, KeysetId, Sln};
use p25scm_wire::Reason;
use p25scm_wire::command::{ClearKeyPolicy, Erasure, Lifetime};

use super::{Keys, LENT_SESSION, failure};
use crate::Hardware;
use crate::random::Random;
use crate::store::{Entry, RecordId};

impl<H: Hardware> Keys<'_, H> {
    /// Erases the key in RAM at this keyset and SLN, and with `stored` the key in the flash too.
    /// Returns whether there was any such key.
    pub fn erase(&mut self, keyset: KeysetId, sln: Sln, stored: bool) -> Result<bool, Reason> {
        let in_ram = self.erase_from_ram(RecordId::RAM_KEYS.at(keyset, sln));
        if !stored {
            return Ok(in_ram);
        }
        Ok(self.erase_stored(RecordId::STORED_KEYS.at(keyset, sln))? || in_ram)
    }

    pub fn erase_stored(&mut self, id: RecordId) -> Result<bool, Reason> {
        self.in_use.end(Some(id));
        let outdated = match self.store.log.index.find(id) {
            Some(_) => self.outdate_otar(id),
            None => Ok(()),
        };
        outdated.and(self.store.log.remove(id))
    }

    /// Erases every TEK and KEK with these IDs: from RAM, and with `stored` from the flash too.
    /// Returns the place of the first key erased.
    pub fn erase_by_id(&mut self, key: KeyHandle, stored: bool) -> Result<RecordId, Status> {
        let mut first = Err(Status::NO_SUCH_ITEM);
        for kind in [KeyKind::Tek, KeyKind::Kek] {
            while let Some(Entry { id, .. }) = self.by_handle(kind, key) {
                let is_stored = id.kind() != RecordId::RAM_KEYS;
                if is_stored && !stored {
                    break;
                }
                self.erase(id.keyset(), id.sln(), is_stored)
                    .map_err(failure)?;
                first = first.or(Ok(id));
            }
        }
        if stored && self.session(key).is_some() {
            self.store.log.remove(RecordId::SESSION).map_err(failure)?;
            first = first.or(Ok(RecordId::SESSION));
        }
        first
    }

    /// Erases the keys in RAM: all, or those of one lifetime.
    pub fn erase_ram(&mut self, lifetime: Option<Lifetime>) {
        for at in (0..self.ram.index.all().len()).rev() {
            let entry = self.ram.index.all()[at];
            if lifetime.is_none() {
                self.ram.remove(entry.id);
            } else if lifetime == Some(self.ram.lifetime(entry)) {
                self.erase_from_ram(entry.id);
            }
        }
        if lifetime.is_none() {
            self.in_use.end(None);
        }
    }

    /// Erases every key except the update key, and sets the policy. `cause` is [`Erasure::None`] if
    /// a command has asked for the erasure.
    pub fn zeroize_into(
        &mut self,
        policy: ClearKeyPolicy,
        cause: Erasure,
        random: &mut Random<H>,
    ) -> Result<(), Reason> {
        // The flash comes first: the power may be cut next.
        let voided = self.store.void_keys(policy, cause);
        self.erase_ram(None);
        voided.and(self.store.finish_zeroize(random))?;
        self.outdate_otar(RecordId::NONE)
    }

    pub fn zeroize(&mut self, random: &mut Random<H>) -> Result<(), Reason> {
        self.zeroize_into(self.store.policy(), Erasure::None, random)
    }

    /// Carries out an OTAR Zeroize that has been accepted, perhaps before a power cut. The answer to
    /// that command stays.
    pub fn finish_ordered_zeroize(&mut self, random: &mut Random<H>) -> Result<(), Status> {
        let mut settings = self.settings;
        settings.is_zeroize_due = 0;
        self.is_rekeying = true;
        let done = self
            .zeroize(random)
            .and_then(|()| self.write_settings(settings));
        self.is_rekeying = false;
        done.map_err(failure)
    }

    pub(super) fn erase_from_ram(&mut self, id: RecordId) -> bool {
        let found = self.ram.remove(id);
        if found {
            self.in_use.end(Some(id));
        }
        // A host that gives up its copy of a Warm-Start's key is done with that key.
        if found && id == LENT_SESSION {
            let _ = self.store.log.remove(RecordId::SESSION);
        }
        found
    }
}
