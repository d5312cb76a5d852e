//! Self tests, authentication, tamper, sleep and the error state.

use p25scm_wire::command::{Esn, EsnState, Verdict};
use p25scm_wire::image::Overlay;
use p25scm_wire::map::{EVENT_TAMPER_AT, EVENT_WAKEUP_AT, REG_EVENTS, register};
use p25scm_wire::{AUTHENTICATION_WINDOW_MS, CipherStatus, Opcode, Reason, SelfTest};

use super::service::self_test;
use super::{Core, State};
use crate::hardware::{Deadline, Hardware};
use crate::overlay::Window;
use crate::panic;

impl<H: Hardware> Core<'_, H> {
    #[inline(never)]
    pub(super) fn start(&mut self) {
        self.keys.store.open();
        if panic::has_happened(self.hardware) {
            self.self_test.insert(SelfTest::FIRMWARE);
        }
        self.test_and_announce();
        if !self.self_test.is_fatal() {
            self.slots.retire_older();
        }
        // If this fails it is still due, and authentication will say so.
        let _ = self.keys.store.finish_zeroize(&mut self.random);
        panic::forget(self.hardware);
    }

    /// The boot ROM has checked the firmware already.
    #[inline(never)]
    pub(super) fn test_and_announce(&mut self) {
        self.enter(State::Authenticating(None));
        if let Ok(window) = self.load(Overlay::Service) {
            self.judge(window.enter(|| self_test::run(self.hardware)), true);
        }
        self.sender
            .send(Opcode::SELF_TEST_DONE, &[self.self_test.0]);
        self.sender.mark();
    }

    /// Adds the other tests to the `failures` of the known answers, and acts on them.
    #[inline(never)]
    pub(super) fn judge(&mut self, mut failures: SelfTest, firmware_is_sound: bool) {
        if !self.random.start() {
            failures.insert(SelfTest::RNG);
        }
        if !firmware_is_sound || self.keys.store.is_foreign() {
            failures.insert(SelfTest::FIRMWARE);
        }
        self.fail(failures);
    }

    #[inline(never)]
    pub(super) fn fail(&mut self, tests: SelfTest) {
        self.self_test.insert(tests);
        if self.self_test.is_fatal() {
            self.stop(State::Error);
        }
    }

    /// An overlay that fails its checksum brings the error state.
    #[inline(never)]
    pub(super) fn load(&mut self, overlay: Overlay) -> Result<Window, Reason> {
        self.overlays.load(overlay).ok_or_else(|| {
            self.fail(SelfTest::FIRMWARE);
            Reason::CIPHER
        })
    }

    /// Enters a state in which no stream goes on.
    pub(super) fn stop(&mut self, state: State) {
        self.enter(state);
        self.keys.in_use.end(None);
    }

    pub(super) fn authenticate(
        &mut self,
        esn: Esn,
        tamper_erases_all: bool,
    ) -> Result<Verdict, Reason> {
        let state = self
            .keys
            .store
            .unlock(esn, tamper_erases_all, &mut self.random);
        // The host has come in time, so a store that has failed must not be erased for that.
        let state = state.inspect_err(|_| self.enter(State::Error))?;
        self.keys.load_settings();
        self.enter(State::Ready);
        Ok(match state {
            EsnState::Different => Verdict::Erased,
            EsnState::Blank | EsnState::Same => Verdict::Accepted,
        })
    }

    pub(super) fn watch_window(&mut self, end: Option<Deadline>) {
        match end {
            None if self.sender.marked_were_read() => {
                let end = Deadline::after_ms(self.hardware, AUTHENTICATION_WINDOW_MS);
                self.state = State::Authenticating(Some(end));
            }
            Some(end) if end.has_passed(self.hardware) => {
                self.enter(State::Error);
                self.events.0 |= CipherStatus::ESN_TIMEOUT.0;
                self.zeroize_unasked();
            }
            _ => {}
        }
    }

    pub(super) fn sleep(&mut self) {
        self.enter(State::Asleep);
        self.clear_event(EVENT_WAKEUP_AT);
    }

    pub(super) fn watch_pins(&mut self) {
        let events = self.hardware.read(register(REG_EVENTS));
        if events & 1 << EVENT_TAMPER_AT != 0 {
            self.tamper();
        } else if events & 1 << EVENT_WAKEUP_AT != 0 && matches!(self.state, State::Asleep) {
            self.enter(State::Ready);
            self.sender.send(Opcode::IDLE, &[]);
        }
    }

    /// The gateware has stopped all output, and keeps it so until the event is cleared.
    #[inline(never)]
    fn tamper(&mut self) {
        self.scrub = true;
        if self.keys.store.tamper_erases_all() {
            self.events.0 |= CipherStatus::TAMPER.0;
            self.zeroize_unasked();
        } else {
            self.events.0 |= CipherStatus::TAMPER_RAM.0;
            self.keys.erase_ram(None);
            self.sender.send(Opcode::RAM_ZEROIZED, &[]);
        }
        self.clear_event(EVENT_TAMPER_AT);
        self.enter(match self.state {
            State::Asleep => State::Ready,
            other => other,
        });
    }

    #[inline(never)]
    fn zeroize_unasked(&mut self) {
        match self.keys.zeroize(&mut self.random) {
            Ok(()) => self.sender.send(Opcode::ZEROIZED, &[]),
            // The keys are gone. Only the next salt could not be drawn.
            Err(Reason::RNG) => {
                self.fail(SelfTest::RNG);
                self.sender.send(Opcode::ZEROIZED, &[]);
            }
            Err(reason) => {
                self.enter(State::Error);
                self.sender.refuse(Opcode::ZEROIZE, reason);
            }
        }
    }

    fn clear_event(&self, event: u8) {
        self.hardware.write(register(REG_EVENTS), 1 << event);
    }
}
