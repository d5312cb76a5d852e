//! The key store: records in the flash, sealed under keys that come from the ESN.
//! `docs/keys.md` gives the format.

mod index;
mod log;
mod record;
mod root;
mod seal;
mod slot;

use bytemuck::Zeroable;
use p25scm_wire::Reason;
use p25scm_wire::command::{ClearKeyPolicy, Esn, EsnState};

pub use index::{Entry, Index};
pub use record::{Record, RecordId};

use crate::Hardware;
use crate::flash::Flash;
use crate::random::Random;
use log::Log;
use root::{Root, SWEEP_ALL, SWEEP_KEYS, SWEEP_NOTHING};
use seal::{Label, Seal};

pub struct Store<'a, H> {
    flash: Flash<H>,
    root: Root,
    /// Copies of the root that were found damaged, and were written anew.
    damaged_roots: u16,
    /// Kept to derive the next key after a zeroize.
    esn: Option<Esn>,
    pub log: Log<'a, H>,
}

impl<'a, H: Hardware> Store<'a, H> {
    pub fn new(hardware: H, entries: &'a mut [Entry]) -> Self {
        Self {
            flash: Flash(hardware),
            root: Root::zeroed(),
            damaged_roots: 0,
            esn: None,
            log: Log::new(Flash(hardware), entries),
        }
    }

    /// Reads the root. The records stay sealed until [`unlock`](Self::unlock).
    pub fn open(&mut self) {
        seal::wipe_contexts(self.flash.0, Label::Settings);
        (self.root, self.damaged_roots) = Root::load(self.flash);
    }

    /// Whether it has the format of later firmware.
    pub fn is_foreign(&self) -> bool {
        self.root.is_foreign()
    }

    pub fn damaged(&self) -> u16 {
        self.damaged_roots + self.log.damaged
    }

    pub fn policy(&self) -> ClearKeyPolicy {
        self.root.policy()
    }

    pub fn tamper_erases_all(&self) -> bool {
        self.root.is_blank() || self.root.tamper_erases_all != 0
    }

    #[inline(never)]
    pub fn probe(&self, esn: &Esn) -> EsnState {
        if self.root.is_blank() {
            EsnState::Blank
        } else if crate::same(
            &seal::verifier(&self.root.owner_salt, esn),
            &self.root.verifier,
        ) {
            EsnState::Same
        } else {
            EsnState::Different
        }
    }

    /// Adopts `esn`, and returns how things stood. Another ESN than its own voids every record.
    pub fn unlock(
        &mut self,
        esn: Esn,
        tamper_erases_all: bool,
        random: &mut Random<H>,
    ) -> Result<EsnState, Reason> {
        let state = self.probe(&esn);
        let mut drawn = [0; 17];
        random.fill(&mut drawn)?;
        let [sector, salt @ ..] = drawn;
        let root = &mut self.root;
        let mut changed = (root.tamper_erases_all != 0) != tamper_erases_all;
        root.tamper_erases_all = tamper_erases_all.into();
        if state != EsnState::Same {
            (root.owner_salt, root.verifier) = (salt, seal::verifier(&salt, &esn));
            (root.key_salt, root.sweep) = (Default::default(), SWEEP_ALL);
            root.policy = ClearKeyPolicy::Anywhere as u8;
            changed = true;
        }
        if changed {
            self.save_root()?;
        }
        self.finish_zeroize(random)?;
        self.log.seals[1] = Some(Seal::new(
            self.flash.0,
            Label::Settings,
            &self.root.owner_salt,
            &esn,
        ));
        self.esn = Some(esn);
        self.log.start_after(sector);
        self.mount();
        Ok(state)
    }

    /// The first step of a zeroize, which takes a few milliseconds: after it no key can be
    /// recovered, even with the ESN. `policy` takes effect in the same write.
    #[inline(never)]
    pub fn void_keys(&mut self, policy: ClearKeyPolicy) -> Result<(), Reason> {
        self.log.seals[0] = None;
        self.log.index.clear();
        seal::wipe_contexts(self.flash.0, Label::Keys);
        if self.root.is_blank() {
            return Ok(());
        }
        let root = &mut self.root;
        (root.key_salt, root.sweep) = (Default::default(), root.sweep.max(SWEEP_KEYS));
        root.policy = policy as u8;
        self.save_root()
    }

    /// The second step, if one is due: wipes the void records, and draws a new salt.
    #[inline(never)]
    pub fn finish_zeroize(&mut self, random: &mut Random<H>) -> Result<(), Reason> {
        if self.root.sweep == SWEEP_NOTHING || self.is_foreign() {
            return Ok(());
        }
        if !self.log.sweep(self.root.sweep == SWEEP_ALL) {
            return Err(Reason::CIPHER);
        }
        random.fill(&mut self.root.key_salt)?;
        self.root.sweep = SWEEP_NOTHING;
        self.save_root()?;
        self.mount();
        Ok(())
    }

    /// For a policy that is no looser than the one in force.
    pub fn tighten(&mut self, policy: ClearKeyPolicy) -> Result<(), Reason> {
        self.root.policy = policy as u8;
        self.save_root()
    }

    pub fn is_update_key_locked(&self) -> bool {
        self.root.update_key_locked != 0
    }

    pub fn lock_update_key(&mut self) -> Result<(), Reason> {
        self.root.update_key_locked = 1;
        self.save_root()
    }

    /// Fills in `record` from the one with its ID, and tells whether there is one.
    #[inline(never)]
    pub fn get(&mut self, record: &mut Record) -> bool {
        let entry = self.log.index.find(record.id);
        entry.is_some_and(|entry| self.log.read(entry, record).is_ok())
    }

    #[inline(never)]
    fn mount(&mut self) {
        if let Some(esn) = &self.esn {
            self.log.seals[0] = Some(Seal::new(
                self.flash.0,
                Label::Keys,
                &self.root.key_salt,
                esn,
            ));
            self.log.mount(false);
        }
    }

    #[inline(never)]
    fn save_root(&mut self) -> Result<(), Reason> {
        (self.root.save(self.flash).then_some(())).ok_or(Reason::CIPHER)
    }
}
