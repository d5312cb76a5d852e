//! The commands that carry the electronic serial number (ESN), which is the host's secret, and the
//! window in which the host must send it.

use p25scm_wire::command::{Erasure, Esn, EsnState, Open, Opened, Verdict};
use p25scm_wire::{AUTHENTICATION_WINDOW_MS, CipherStatus, Reason};

use super::{Core, State};
use crate::hardware::{Deadline, Hardware};
use crate::store::Terms;

impl<H: Hardware> Core<'_, H> {
    /// Serves the interface document's Authenticate commands, `01` and `12`.
    pub(super) fn authenticate(
        &mut self,
        esn: Esn,
        tamper_erases_all: bool,
    ) -> Result<Verdict, Reason> {
        let state = self.keys.store.probe(&esn);
        // With damaged roots, the host may well have the right ESN. Only one that has heard the
        // probe's answer, as a driver before 0.2.0 has when it is told to take over, means to erase.
        if state == EsnState::Different && self.keys.store.is_in_doubt() && !self.was_probed {
            return Err(Reason::CIPHER);
        }
        self.unlock(esn.clone(), state, Terms::Document { tamper_erases_all })?;
        self.kept().set_esn(Some(&esn));
        self.enter(State::Ready);
        Ok(match state {
            EsnState::Different => Verdict::Erased,
            EsnState::Blank | EsnState::Same => Verdict::Accepted,
        })
    }

    pub(super) fn open(&mut self, Open { options, esn }: Open) -> Result<Opened, Reason> {
        let state = self.keys.store.probe(&esn);
        let opened = match state {
            EsnState::Different if options.take_over => Opened::TakenOver,
            EsnState::Different => return Ok(Opened::Refused),
            EsnState::Blank | EsnState::Same => Opened::Accepted,
        };
        // This host opens the module again after a tamper, so the ESN need not outlast one.
        self.kept().set_esn(None);
        self.unlock(esn, state, Terms::Own(options))?;
        if !self.state.is_authenticated() {
            self.enter(State::Ready);
        }
        Ok(opened)
    }

    pub(super) fn probe(&mut self, esn: &Esn, is_checked: bool) -> Result<EsnState, Reason> {
        // A wrong guess costs nothing here, so a short ESN could be found by trying.
        if !esn.is_full_length() {
            return Err(Reason::LENGTH);
        }
        let state = self.keys.store.probe(esn);
        self.was_probed = true;
        // This is how a driver before 0.2.0 joins a module that is open.
        if state == EsnState::Same && self.state.is_authenticated() && !is_checked {
            self.kept().set_esn(Some(esn));
        }
        Ok(state)
    }

    /// Unlocks the store after a tamper, for a host that would not know to authenticate again. A
    /// failure leads to the error state.
    pub(super) fn authenticate_again(&mut self, esn: Esn) {
        if self.keys.store.probe(&esn) == EsnState::Same {
            let _ = self.unlock(esn, EsnState::Same, Terms::Unchanged);
        } else {
            self.enter(State::Error);
        }
    }

    pub(super) fn watch_window(&mut self, end: Option<Deadline>) {
        match end {
            None if self.sender.marked_were_read() => {
                let end = Deadline::after_ms(self.hardware, AUTHENTICATION_WINDOW_MS);
                self.enter(State::Authenticating(Some(end)));
            }
            Some(end) if end.has_passed(self.hardware) => {
                self.events.0 |= CipherStatus::ESN_TIMEOUT.0;
                self.enter(State::Error);
                if !self.keys.store.is_guarded() {
                    let policy = self.keys.store.policy();
                    let erased =
                        (self.keys).zeroize_into(policy, Erasure::Timeout, &mut self.random);
                    self.report_zeroize(erased);
                }
            }
            _ => {}
        }
    }

    fn unlock(&mut self, esn: Esn, state: EsnState, terms: Terms) -> Result<(), Reason> {
        let unlocked = self.keys.store.unlock(esn, state, terms, &mut self.random);
        if unlocked != Ok(false) {
            self.keys.erase_ram(None);
        }
        // The host has come in time, so a store that has failed must not be erased for that.
        unlocked.inspect_err(|_| self.enter(State::Error))?;
        self.keys.load_settings();
        if self.keys.settings().is_zeroize_due != 0 {
            let finished = self.keys.finish_ordered_zeroize(&mut self.random);
            finished
                .or(Err(Reason::CIPHER))
                .inspect_err(|_| self.enter(State::Error))?;
        }
        Ok(())
    }
}
