//! Every key, stored or in RAM. Changing or erasing a key ends the streams and contexts that use
//! it.

mod check;
mod erase;
mod keysets;
mod lookup;
mod ram;
mod roles;
mod settings;
mod unwrap;

use p25scm_p25::KeyKind;
use p25scm_p25::kmm::Status;
use p25scm_wire::Reason;
use p25scm_wire::command::Lifetime;

pub use ram::{CAPACITY as RAM_CAPACITY, RamKeys, RamMemory};
pub use roles::Load;
pub use settings::{Digest, RsiItem, Settings, format_of, group_of};

use crate::Hardware;
use crate::in_use::InUse;
use crate::store::{Entry, Record, RecordId, Store};

/// TEKs and KEKs in the flash.
pub const CAPACITY: usize = 1024;
/// SUIDs that can be reported, and authentication keys that can be stored.
pub const SUIDS: usize = 64;
/// Keysets that can have a name.
pub const NAMED_KEYSETS: usize = 16;

/// Where a module that is not sealed puts the key of a Warm-Start for its host's use: in RAM, at
/// SLN 0 of keyset 16.
pub const LENT_SESSION: RecordId = RecordId(RecordId::RAM_KEYS.0 | 16 << 16);

/// Entries of the store's index: for the keys and names; for the settings, the update key, the former
/// KEKs and the second form of a record that a power cut may leave; and for the OTAR endpoint.
pub const ENTRIES: usize = CAPACITY + SUIDS + NAMED_KEYSETS + 4 + crate::endpoint::RECORDS;

pub struct Keys<'a, H> {
    hardware: H,
    pub store: Store<'a, H>,
    pub ram: RamKeys<'a>,
    pub in_use: InUse<'a, H>,
    settings: Settings,
    /// A settings record was stored once, and is gone.
    pub settings_lost: bool,
    /// The changes under way are those of an OTAR command.
    pub is_rekeying: bool,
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
            is_rekeying: false,
        }
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Reads the settings from the store, which must be unlocked.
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
        // A power cut may have come just after an OTAR command's number was stored.
        let copy = self.stored(RecordId::UNFINISHED).first().copied();
        if self.fetch(copy, &mut record)
            && record.name() == bytemuck::bytes_of(&self.settings.last.datagram)
        {
            let _ = self.remove_from(RecordId::UNFINISHED);
        }
    }

    pub fn save_settings(&mut self, settings: &Settings) -> Result<(), Status> {
        if self.settings_lost || bytemuck::bytes_of(settings) != bytemuck::bytes_of(&self.settings)
        {
            self.write_settings(*settings).map_err(failure)?;
        }
        Ok(())
    }

    fn write_settings(&mut self, mut settings: Settings) -> Result<(), Reason> {
        if !self.is_rekeying {
            settings.last = Settings::DEFAULT.last;
        }
        let mut record = Record::new(RecordId::SETTINGS);
        record.content = bytemuck::cast(settings);
        self.store.log.put(&mut record)?;
        (self.settings, self.settings_lost) = (settings, false);
        self.store.expect_settings()
    }

    /// Discards the OTAR records that a change of the stored key `id` makes stale. Call this before
    /// the change.
    ///
    /// Unless OTAR itself makes the change, the answer to the last OTAR command may no longer be
    /// true, and no copy of an old key may stay behind. The key of a Warm-Start is discarded when a
    /// KEK changes.
    fn outdate_otar(&mut self, id: RecordId) -> Result<(), Reason> {
        if self.is_rekeying {
            return Ok(());
        }
        self.remove_from(match KeyKind::at(id.sln()) {
            KeyKind::Kek => RecordId::SESSION,
            KeyKind::Tek => RecordId::UNFINISHED,
        })?;
        match self.settings.last.message == Digest::default() {
            true => Ok(()),
            false => self.write_settings(self.settings),
        }
    }

    /// Removes the records of the same kind as `id`, from `id` on.
    pub fn remove_from(&mut self, id: RecordId) -> Result<(), Reason> {
        while let Some(entry) = self.stored(id).first() {
            self.store.log.remove(entry.id)?;
        }
        Ok(())
    }

    /// The stored records of the same kind as `id`, from `id` on.
    #[inline(never)]
    pub fn stored(&self, id: RecordId) -> &[Entry] {
        self.store.log.index.from(id)
    }

    /// Stores a TEK or KEK, replacing any key at its keyset and SLN. `record` has the ID of a
    /// stored key, whatever the `lifetime`.
    fn put(&mut self, record: &mut Record, lifetime: Lifetime) -> Result<(), Status> {
        let (keyset, sln) = (record.id.keyset(), record.id.sln());
        if lifetime != Lifetime::Stored {
            record.id = RecordId::RAM_KEYS.at(keyset, sln);
        }
        if lifetime == Lifetime::Stored {
            self.store.log.prepare().map_err(failure)?;
        }
        let mut old = Record::none();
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
        self.outdate_otar(record.id).map_err(failure)?;
        // A group without keys has no active keyset, so a power cut after this changes nothing.
        if self.active_keyset(group_of(keyset)).is_none() {
            let mut settings = self.settings;
            settings.active[group_of(keyset)] = keyset.0;
            self.save_settings(&settings)?;
        }
        self.store.log.put(record).map_err(failure)
    }
}

/// The status that a key management message reports when the store has failed.
pub fn failure(_: Reason) -> Status {
    Status::MODULE_FAILURE
}
