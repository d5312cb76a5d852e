//! Every key, stored or in RAM. Whatever runs under a key ends when that key is changed or erased.

mod check;
mod lookup;
mod ram;
mod roles;
mod settings;
mod unwrap;

use p25scm_p25::kmm::Status;
use p25scm_p25::{KeysetId, Sln};
use p25scm_wire::Reason;
use p25scm_wire::command::{ClearKeyPolicy, Erasure, Lifetime};

pub use ram::{CAPACITY as RAM_CAPACITY, RamKeys, RamMemory};
pub use roles::Load;
pub use settings::{RsiItem, Settings, format_of, group_of};

use crate::Hardware;
use crate::in_use::InUse;
use crate::random::Random;
use crate::store::{Entry, Record, RecordId, Store};

/// TEKs and KEKs in the flash.
pub const CAPACITY: usize = 1024;
/// SUIDs that can be reported, and authentication keys that can be stored.
pub const SUIDS: usize = 64;
/// Keysets that can have a name.
pub const NAMED_KEYSETS: usize = 16;

/// Entries of the store's index: for the keys and names, for the settings, and for the second form
/// of a record that a power cut may leave.
pub const ENTRIES: usize = CAPACITY + SUIDS + NAMED_KEYSETS + 8;

pub struct Keys<'a, H> {
    hardware: H,
    pub store: Store<'a, H>,
    pub ram: RamKeys<'a>,
    pub in_use: InUse<'a, H>,
    settings: Settings,
    /// A settings record was stored once, and is gone.
    pub settings_lost: bool,
}

impl<'a, H: Hardware> Keys<'a, H> {
    pub fn new(
        store: Store<'a, H>,
        ram: &'a mut RamMemory,
        in_use: InUse<'a, H>,
        hardware: H,
    ) -> Self {
        Self {
            hardware,
            store,
            ram: RamKeys::new(ram),
            in_use,
            settings: Settings::DEFAULT,
            settings_lost: false,
        }
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Once the store is unlocked.
    pub fn load_settings(&mut self) {
        let mut record = Record::new(RecordId::SETTINGS);
        let is_stored = self.store.get(&mut record);
        self.settings_lost = !is_stored && self.store.expects_settings();
        self.settings = Settings::DEFAULT;
        if is_stored {
            self.settings = bytemuck::cast(record.content);
            // For a store of firmware before 0.2.0. A flash that cannot be written is still read.
            let _ = self.store.expect_settings();
        }
    }

    pub fn save_settings(&mut self, settings: &Settings) -> Result<(), Status> {
        if self.settings_lost || bytemuck::bytes_of(settings) != bytemuck::bytes_of(&self.settings)
        {
            let mut record = Record::new(RecordId::SETTINGS);
            record.content = bytemuck::cast(*settings);
            self.store.log.put(&mut record).map_err(failure)?;
            (self.settings, self.settings_lost) = (*settings, false);
            self.store.expect_settings().map_err(failure)?;
        }
        Ok(())
    }

    /// The stored records of the same kind as `id`, from `id` on.
    pub fn stored(&self, id: RecordId) -> &[Entry] {
        self.store.log.index.from(id)
    }

    /// Puts a TEK or KEK in place of any at its keyset and SLN, which `record` has as a stored key.
    fn put(&mut self, record: &mut Record, lifetime: Lifetime) -> Result<(), Status> {
        let (keyset, sln) = (record.id.keyset(), record.id.sln());
        if lifetime != Lifetime::Stored {
            record.id = RecordId::RAM_KEYS.at(keyset, sln);
        }
        if lifetime == Lifetime::Stored {
            self.store.log.prepare().map_err(failure)?;
        }
        let mut old = Record::new(RecordId::NONE);
        let found = self.index_of(record.id).find(record.id);
        let found = found.is_some_and(|entry| self.read(entry, &mut old).is_ok());
        let same = found
            && (old.algorithm(), old.kid()) == (record.algorithm(), record.kid())
            && crate::same(old.key(), record.key());
        // A record that was dropped as damaged may have streams too.
        if !same && (found || lifetime == Lifetime::Stored) {
            self.in_use.end(Some(record.id));
        }

        if lifetime != Lifetime::Stored {
            return (self.ram.put(record, lifetime).then_some(())).ok_or(Status::OUT_OF_MEMORY);
        }
        if same && (old.name(), old.is_forward_only()) == (record.name(), record.is_forward_only())
        {
            return Ok(());
        }
        if !found && self.stored(RecordId::STORED_KEYS).len() >= CAPACITY {
            return Err(Status::OUT_OF_MEMORY);
        }
        // A group without keys has no active keyset, so a power cut after this changes nothing.
        if self.active_keyset(group_of(keyset)).is_none() {
            let mut settings = self.settings;
            settings.active[group_of(keyset)] = keyset.0;
            self.save_settings(&settings)?;
        }
        self.store.log.put(record).map_err(failure)
    }

    /// Erases the key in RAM at a place, and with `stored` that in the flash too. Tells whether
    /// there was any.
    pub fn erase(&mut self, keyset: KeysetId, sln: Sln, stored: bool) -> Result<bool, Reason> {
        let in_ram = self.erase_from_ram(RecordId::RAM_KEYS.at(keyset, sln));
        if !stored {
            return Ok(in_ram);
        }
        Ok(self.erase_stored(RecordId::STORED_KEYS.at(keyset, sln))? || in_ram)
    }

    pub fn erase_stored(&mut self, id: RecordId) -> Result<bool, Reason> {
        self.in_use.end(Some(id));
        self.store.log.remove(id)
    }

    /// Makes `new` active in `settings`. It may be already: whoever missed the response asks again.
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

    /// Erases every key but the one for updates, and sets the policy. `cause` is [`Erasure::None`]
    /// if somebody has asked for this.
    pub fn zeroize_into(
        &mut self,
        policy: ClearKeyPolicy,
        cause: Erasure,
        random: &mut Random<H>,
    ) -> Result<(), Reason> {
        // The flash comes first: the power may be cut next.
        let voided = self.store.void_keys(policy, cause);
        self.erase_ram(None);
        voided.and(self.store.finish_zeroize(random))
    }

    pub fn zeroize(&mut self, random: &mut Random<H>) -> Result<(), Reason> {
        self.zeroize_into(self.store.policy(), Erasure::None, random)
    }

    fn erase_from_ram(&mut self, id: RecordId) -> bool {
        let found = self.ram.remove(id);
        if found {
            self.in_use.end(Some(id));
        }
        found
    }
}

/// What a key fill message says when the store has failed.
pub fn failure(_: Reason) -> Status {
    Status::MODULE_FAILURE
}
