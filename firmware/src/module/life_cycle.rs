//! Start-up, self tests, tamper, sleep and the error state.
//!
//! A tamper restarts the firmware, whatever it was doing. To the key store that is a power cut. By
//! the time [`Core::start`] runs, the gateware has wiped the contexts and the tables, the boot ROM
//! has marked the roots, and the firmware's entry point has zeroed the stack and the buffers.

use p25scm_wire::command::Erasure;
use p25scm_wire::map::{EVENT_FAULT_AT, EVENT_TAMPER_AT, EVENT_WAKEUP_AT};
use p25scm_wire::{CipherStatus, Opcode, Reason, SelfTest};

use super::service::self_test;
use super::{Core, State};
use crate::hardware::{Events, Hardware};

impl<H: Hardware> Core<'_, H> {
    // Never inlined, so that the secrets on its stack lie where the main loop can wipe them.
    #[inline(never)]
    pub(super) fn start(&mut self, events: Events) {
        let (has_faulted, is_tampered) = (events.has(EVENT_FAULT_AT), events.has(EVENT_TAMPER_AT));
        self.keys.store.open(match (is_tampered, has_faulted) {
            (true, _) => Erasure::Tamper,
            (_, true) => Erasure::Fault,
            _ => Erasure::None,
        });
        if let Some(state) = self.kept().state() {
            self.resume(state);
        } else {
            if has_faulted {
                self.self_test.insert(SelfTest::FIRMWARE);
            }
            self.start_afresh(is_tampered);
        }
        Events::clear(self.hardware, EVENT_FAULT_AT);
    }

    fn start_afresh(&mut self, is_tampered: bool) {
        // If either write fails it is still due, and authentication will say so.
        let saved = self.keys.store.save_root();
        self.test_and_announce();
        if !self.self_test.is_fatal() {
            self.slots.retire_older();
        }
        let erased = saved.and(self.keys.store.finish_zeroize(&mut self.random));
        if is_tampered {
            self.report_tamper(erased);
        }
    }

    /// Continues from `state` after a tamper. The host stays authenticated only if it would not
    /// know to authenticate again.
    fn resume(&mut self, state: State) {
        (self.self_test, self.events) = self.kept().status();
        self.kept().restore_suids(self.suids);
        let esn = self.kept().esn().filter(|_| state.is_authenticated());
        self.state = match state {
            _ if state.is_authenticated() && esn.is_none() => State::Locked,
            State::Asleep => State::Ready,
            other => other,
        };
        self.scrub = true;

        // The keys in RAM are gone already, so that report need not wait for the flash.
        let erases_all = self.keys.store.tamper_erases_all();
        if !erases_all {
            self.report_tamper(Ok(()));
        }
        let saved = self.keys.store.save_root();
        self.judge(SelfTest::PASSED, true);
        let erased = saved.and(self.keys.store.finish_zeroize(&mut self.random));
        if let Some(esn) = esn {
            self.authenticate_again(esn);
        }
        self.enter(self.state);
        if erases_all {
            self.report_tamper(erased);
        }
    }

    /// Reports a tamper and clears its event. The gateware sends nothing to the host until the
    /// event is cleared.
    fn report_tamper(&mut self, erased: Result<(), Reason>) {
        if self.keys.store.tamper_erases_all() {
            self.events.0 |= CipherStatus::TAMPER.0;
            self.report_zeroize(erased);
        } else {
            self.events.0 |= CipherStatus::TAMPER_RAM.0;
            self.sender.send(Opcode::RAM_ZEROIZED, &[]);
        }
        self.kept().set_status(self.self_test, self.events);
        Events::clear(self.hardware, EVENT_TAMPER_AT);
    }

    /// Tells the host of a zeroize that it has not asked for.
    pub(super) fn report_zeroize(&mut self, erased: Result<(), Reason>) {
        match erased {
            Ok(()) => self.sender.send(Opcode::ZEROIZED, &[]),
            // The keys are gone. Only the next salt could not be generated.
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

    /// Runs the self tests, and queues the announcement (`AA`). The boot ROM has already checked
    /// the firmware.
    pub(super) fn test_and_announce(&mut self) {
        // Until `AA` is queued, a tamper must lead back here.
        self.kept().forget_state();
        let failures = self.failures(self_test::run(self.hardware), true);
        self.self_test.insert(failures);
        (self.sender).send(Opcode::SELF_TEST_DONE, &[self.self_test.0]);
        self.sender.mark();
        self.enter(match self.self_test.is_fatal() {
            true => State::Error,
            false => State::Authenticating(None),
        });
    }

    /// Adds the other tests to the failures of the `known_answers`, and acts on them.
    pub(super) fn judge(&mut self, known_answers: SelfTest, firmware_is_sound: bool) {
        let failures = self.failures(known_answers, firmware_is_sound);
        self.fail(failures);
    }

    fn failures(&mut self, mut failures: SelfTest, firmware_is_sound: bool) -> SelfTest {
        if !self.random.start() {
            failures.insert(SelfTest::RNG);
        }
        if !firmware_is_sound || self.keys.store.is_foreign() {
            failures.insert(SelfTest::FIRMWARE);
        }
        failures
    }

    pub(super) fn fail(&mut self, tests: SelfTest) {
        self.self_test.insert(tests);
        if self.self_test.is_fatal() {
            self.stop(State::Error);
        }
    }

    /// Enters `state`, and ends every stream and context.
    pub(super) fn stop(&mut self, state: State) {
        self.enter(state);
        self.keys.in_use.end(None);
    }

    pub(super) fn sleep(&mut self) {
        self.enter(State::Asleep);
        Events::clear(self.hardware, EVENT_WAKEUP_AT);
    }

    pub(super) fn wake(&mut self) {
        self.enter(State::Ready);
        self.sender.send(Opcode::IDLE, &[]);
    }
}
