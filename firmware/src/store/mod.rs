//! The key store: records in the flash, encrypted under keys that are derived from the host's
//! secret, the electronic serial number (ESN). `docs/key-store.md` gives the format.

mod index;
mod log;
mod record;
mod recovery;
mod root;
mod seal;
mod seed;
mod slot;
mod terms;

use bytemuck::Zeroable;
use p25scm_wire::Reason;
use p25scm_wire::command::{ClearKeyPolicy, Custody, Erasure, Esn, EsnState, OtarMode};

pub use index::{Entry, Index};
pub use record::{Record, RecordId};
pub use root::mark_tamper;
pub use terms::Terms;

use crate::Hardware;
use crate::flash::Flash;
use crate::random::Random;
use log::Log;
use recovery::Recovery;
use root::{Root, SWEEP_ALL, SWEEP_KEYS, SWEEP_NOTHING, TAMPER_KEEPS};
use seal::{Label, Seal};

pub struct Store<'a, H> {
    flash: Flash<H>,
    root: Root,
    /// The root has changed since it was saved, or its copies are not in order.
    is_unsaved: bool,
    /// The sector to write first. A sector that has the only good copy of the root must be erased
    /// last.
    first_sector: usize,
    /// Copies of the root that were found damaged.
    damaged_roots: u16,
    /// No root could be read, though the store is not blank. Nothing is written until a take-over.
    is_lost: bool,
    /// The root has been repaired, but with several flipped bits the repair could be wrong. Nothing
    /// is written until the root has proved to fit the ESN and the keys.
    is_unproven: bool,
    /// The ESN, which is kept to derive the next key after a zeroize.
    esn: Option<Esn>,
    pub log: Log<'a, H>,
}

impl<'a, H: Hardware> Store<'a, H> {
    pub fn new(hardware: H, entries: &'a mut [Entry]) -> Self {
        Self {
            flash: Flash(hardware),
            root: Root::zeroed(),
            is_unsaved: false,
            first_sector: 0,
            damaged_roots: 0,
            is_lost: false,
            is_unproven: false,
            esn: None,
            log: Log::new(Flash(hardware), entries),
        }
    }

    /// Reads the root, and writes nothing: call [`save_root`](Self::save_root) next. The records
    /// stay sealed until [`unlock`](Self::unlock).
    ///
    /// `lost_ram` says why the keys in RAM are gone, if they are.
    pub fn open(&mut self, mut lost_ram: Erasure) {
        let mut found = Root::find(self.flash);
        self.damaged_roots = found.damaged;
        if found.root.is_blank() {
            match recovery::attempt(self.flash) {
                Recovery::Blank => return,
                Recovery::Damaged => return self.is_lost = true,
                Recovery::Repaired(root, sector) => (found.root, found.sector) = (root, sector),
            }
            self.is_unproven = true;
        }
        (self.root, self.first_sector) = (found.root, 1 - found.sector);
        // The mark outlasts a power cut, and goes when the root is saved. So each counts once.
        if found.is_marked {
            self.root.tampers = self.root.tampers.saturating_add(1);
            lost_ram = Erasure::Tamper;
        }
        if lost_ram != Erasure::None {
            self.root.ram_keys_erased = lost_ram as u8;
        }
        if lost_ram == Erasure::Tamper && self.tamper_erases_all() {
            self.root.void(SWEEP_KEYS);
            self.root.stored_keys_erased = Erasure::Tamper as u8;
            self.is_unproven = false;
        }
        self.is_unsaved = !found.is_in_order || lost_ram != Erasure::None;
    }

    /// Whether the store has the format of later firmware.
    pub fn is_foreign(&self) -> bool {
        self.root.is_foreign()
    }

    pub fn damaged(&self) -> u16 {
        self.damaged_roots + self.log.damaged
    }

    pub fn policy(&self) -> ClearKeyPolicy {
        self.root.policy()
    }

    pub fn otar_mode(&self) -> OtarMode {
        self.root.otar_mode()
    }

    pub fn is_sealed(&self) -> bool {
        self.root.otar_mode != 0
    }

    /// Changes the mode in RAM only. Call [`void_keys`](Self::void_keys) next, which stores the
    /// mode in the same write that destroys the keys.
    pub fn stage_otar_mode(&mut self, mode: OtarMode) {
        self.root.otar_mode = mode as u8;
    }

    /// Whether a tamper erases the stored keys. This is true for a blank module too, which has
    /// nothing to keep.
    pub fn tamper_erases_all(&self) -> bool {
        self.is_blank() || self.root.on_tamper != TAMPER_KEEPS
    }

    /// Whether the end of the authentication window must leave the flash alone.
    pub fn is_guarded(&self) -> bool {
        self.is_in_doubt() || self.root.is_guarded != 0
    }

    /// Whether both roots are damaged, and no repair has proved right.
    pub fn is_in_doubt(&self) -> bool {
        self.is_lost || self.is_unproven
    }

    /// The fields of [`Custody`] that the root knows.
    pub fn custody(&self) -> Custody {
        let mut custody = Custody::default();
        custody.is_blank = self.is_blank();
        custody.roots_damaged = self.is_lost;
        custody.is_guarded = self.is_guarded();
        custody.tamper_erases_all = self.root.on_tamper != TAMPER_KEEPS;
        custody.tampers = self.root.tampers;
        custody.stored_keys_erased = self.root.stored_keys_erased.into();
        custody.ram_keys_erased = self.root.ram_keys_erased.into();
        custody
    }

    /// Compares `esn` with the store's own. A store whose root is lost matches no ESN.
    pub fn probe(&mut self, esn: &Esn) -> EsnState {
        if self.is_blank() {
            return EsnState::Blank;
        }
        let verifier = seal::verifier(&self.root.owner_salt, esn);
        let is_owner = crate::same(&verifier, &self.root.verifier);
        if is_owner && self.is_unproven {
            self.is_lost = !recovery::fits_keys(self.flash, &self.root, esn);
        }
        match is_owner && !self.is_lost {
            true => EsnState::Same,
            false => EsnState::Different,
        }
    }

    /// Adopts `esn`, whose `state` is from [`probe`](Self::probe). An ESN that is not the store's
    /// own destroys every record. Returns whether the keys were destroyed.
    pub fn unlock(
        &mut self,
        esn: Esn,
        state: EsnState,
        terms: Terms,
        random: &mut Random<H>,
    ) -> Result<bool, Reason> {
        let was_locked = self.esn.is_none();
        if was_locked {
            seed::renew(self.flash, random)?;
        }
        let mut drawn = [0; 17];
        random.fill(&mut drawn)?;
        let [sector, salt @ ..] = drawn;
        (self.is_lost, self.is_unproven) = (false, false);
        let is_changed = self.edit_root(|root| {
            terms.apply(root, state);
            if state != EsnState::Same {
                (root.owner_salt, root.verifier) = (salt, seal::verifier(&salt, &esn));
            }
        });
        let is_voided = self.root.sweep != SWEEP_NOTHING;
        // A flash that can no longer be written still gives its keys.
        (self.save_root())
            .or_else(|reason| (!is_changed && !is_voided).then_some(()).ok_or(reason))?;
        if was_locked || is_voided {
            self.esn = None;
            self.forget_keys();
            self.finish_zeroize(random)?;
            let salt = &self.root.owner_salt;
            self.log.seals[1] = Some(Seal::new(self.flash.0, Label::Settings, 0, salt, &esn));
            self.esn = Some(esn);
            self.log.start_after(sector);
            self.mount();
        }
        Ok(is_voided)
    }

    /// The first step of a zeroize, which takes a few milliseconds: after it no key can be
    /// recovered, even with the ESN. `policy` takes effect in the same write. `cause` is
    /// [`Erasure::None`] if a command has asked for the zeroize.
    pub fn void_keys(&mut self, policy: ClearKeyPolicy, cause: Erasure) -> Result<(), Reason> {
        self.forget_keys();
        if self.root.is_blank() {
            return Ok(());
        }
        self.change_root(|root| {
            root.void(SWEEP_KEYS);
            root.policy = policy as u8;
            root.forget_erasures();
            root.stored_keys_erased = cause as u8;
        })
    }

    /// The second step of a zeroize, if one is due: wipes the records that can no longer be
    /// decrypted, and generates a new salt.
    pub fn finish_zeroize(&mut self, random: &mut Random<H>) -> Result<(), Reason> {
        if self.root.sweep == SWEEP_NOTHING || self.is_foreign() || self.is_unproven {
            return Ok(());
        }
        if !self.log.sweep(self.root.sweep == SWEEP_ALL) {
            return Err(Reason::CIPHER);
        }
        let mut salt = seal::Salt::default();
        random.fill(&mut salt)?;
        self.change_root(|root| (root.key_salt, root.sweep) = (salt, SWEEP_NOTHING))?;
        self.mount();
        Ok(())
    }

    /// Sets a policy that is no looser than the one in force.
    pub fn tighten(&mut self, policy: ClearKeyPolicy) -> Result<(), Reason> {
        self.change_root(|root| root.policy = policy as u8)
    }

    pub fn is_update_key_locked(&self) -> bool {
        self.root.update_key_locked != 0
    }

    pub fn lock_update_key(&mut self) -> Result<(), Reason> {
        self.change_root(|root| root.update_key_locked = 1)
    }

    /// Whether a settings record has ever been stored under this ESN.
    pub fn expects_settings(&self) -> bool {
        self.root.has_settings != 0
    }

    pub fn expect_settings(&mut self) -> Result<(), Reason> {
        self.change_root(|root| root.has_settings = 1)
    }

    /// Fills in `record` from the stored record with the same ID, and returns whether there is one.
    pub fn get(&mut self, record: &mut Record) -> bool {
        let entry = self.log.index.find(record.id);
        entry.is_some_and(|entry| self.log.read(entry, record).is_ok())
    }

    /// Writes the root, unless the flash already holds it. After a failure, the next call tries
    /// again.
    pub fn save_root(&mut self) -> Result<(), Reason> {
        if self.is_unsaved && !self.is_unproven {
            if !self.root.save(self.flash, self.first_sector) {
                return Err(Reason::CIPHER);
            }
            (self.is_unsaved, self.first_sector) = (false, 0);
        }
        Ok(())
    }

    fn change_root(&mut self, change: impl FnOnce(&mut Root)) -> Result<(), Reason> {
        self.edit_root(change);
        self.save_root()
    }

    /// Applies `change` to the root in RAM, and returns whether that made any difference.
    fn edit_root(&mut self, change: impl FnOnce(&mut Root)) -> bool {
        let mut before = self.root;
        change(&mut self.root);
        let is_changed = before.body() != self.root.body();
        self.is_unsaved |= is_changed;
        is_changed
    }

    fn is_blank(&self) -> bool {
        self.root.is_blank() && !self.is_lost
    }

    fn forget_keys(&mut self) {
        self.log.seals[0] = None;
        self.log.index.clear();
        seal::wipe_contexts(self.flash.0, Label::Keys);
    }

    fn mount(&mut self) {
        if let Some(esn) = &self.esn {
            let (mode, salt) = (self.root.otar_mode, &self.root.key_salt);
            self.log.seals[0] = Some(Seal::new(self.flash.0, Label::Keys, mode, salt, esn));
            self.log.mount(false);
        }
    }
}
