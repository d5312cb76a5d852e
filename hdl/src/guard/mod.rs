//! The guard, which protects the keys when the firmware cannot be relied on. It has the tamper pin,
//! the watchdog, the bounds of the code, and the wipe of the context RAM.
//!
//! A tamper, a fault and the firmware's own request each cause a **restart**:
//!
//! 1. For 1,024 clocks `restarting` holds the CPU and the burst engine in reset, and empties the
//!    queues of commands and of voice. Whole replies stay queued.
//! 2. From the same clock, `wiping` writes zeros over the context RAM and the AES round keys. A
//!    reset starts this wipe too.
//! 3. The CPU enters the boot ROM, which reads `events` to learn what has happened.

mod tamper;
#[cfg(test)]
mod tests;
mod watchdog;

use p25scm_wire::map::{
    CONTEXT_RAM_WORDS, EVENT_FAULT_AGAIN_AT, EVENT_FAULT_AT, EVENT_PROTECTED_AT,
    EVENT_TAMPER_ACTIVE_AT, EVENT_TAMPER_AT, EVENT_TAMPER_URGENT_AT,
};
use rust_hdl::prelude::*;

use crate::names::names;
use tamper::TamperPin;
use watchdog::Watchdog;

/// The longest queue needs 2^10 clocks to wipe itself.
const RESTART_ENDS_AT: u8 = 10;

names!(Names: CONTEXT_RAM_WORDS, EVENT_FAULT_AGAIN_AT, EVENT_FAULT_AT, EVENT_PROTECTED_AT,
    EVENT_TAMPER_ACTIVE_AT, EVENT_TAMPER_AT, EVENT_TAMPER_URGENT_AT, RESTART_ENDS_AT);

/// The CPU's registers that belong to the guard. Each write lasts one clock, and carries `value`.
#[derive(LogicInterface, Default)]
#[join = "GuardUser"]
pub struct GuardPort {
    /// The bits of `REG_EVENTS`, except that of the wake-up.
    pub events: Signal<Out, Bits<8>>,
    pub value: Signal<In, Bits<8>>,
    pub clear: Signal<In, Bit>,
    pub protect: Signal<In, Bit>,
    pub restart: Signal<In, Bit>,
    pub feed: Signal<In, Bit>,
    pub timer: Signal<In, Bits<32>>,
}

#[derive(LogicInterface, Default)]
#[join = "GuardPort"]
pub struct GuardUser {
    pub events: Signal<In, Bits<8>>,
    pub value: Signal<Out, Bits<8>>,
    pub clear: Signal<Out, Bit>,
    pub protect: Signal<Out, Bit>,
    pub restart: Signal<Out, Bit>,
    pub feed: Signal<Out, Bit>,
    pub timer: Signal<Out, Bits<32>>,
}

#[derive(LogicBlock, Default)]
pub struct Guard {
    pub clock: Signal<In, Clock>,
    pub reset: Signal<In, Bit>,
    pub core_khz: Signal<In, Bits<16>>,
    pub tamper_n: Signal<In, Bit>,
    pub cpu: GuardPort,
    pub cpu_halted: Signal<In, Bit>,
    /// The CPU has halted, and will not be restarted.
    pub halted: Signal<Out, Bit>,
    /// MISO must be low. This is high from the first sign of a tamper, and for as long as
    /// `tampered` is.
    pub muted: Signal<Out, Bit>,
    /// High from a tamper until the firmware has dealt with the tamper. A reset does not clear
    /// this.
    pub tampered: Signal<Out, Bit>,
    /// High from a tamper until the flash and the CPU's RAM are safe. No reset may be obeyed
    /// meanwhile.
    pub urgent: Signal<Out, Bit>,
    /// The tamper pin is low.
    pub tamper_active: Signal<Out, Bit>,
    /// Pages of RAM that hold code, or zero while there are no bounds.
    pub code_pages: Signal<Out, Bits<8>>,
    pub restarting: Signal<Out, Bit>,
    pub wiping: Signal<Out, Bit>,
    pub wipe_at: Signal<Out, Bits<14>>,
    pin: TamperPin,
    watchdog: Watchdog,
    tamper_event: DFF<Bit>,
    urgent_event: DFF<Bit>,
    fault_event: DFF<Bit>,
    fault_again: DFF<Bit>,
    mute: DFF<Bit>,
    pages: DFF<Bits<8>>,
    was_reset: DFF<Bit>,
    in_restart: DFF<Bit>,
    in_wipe: DFF<Bit>,
    wiped_words: DFF<Bits<14>>,
    has_bounds: Signal<Local, Bit>,
    tamper: Signal<Local, Bit>,
    fault: Signal<Local, Bit>,
    restart: Signal<Local, Bit>,
    names: Names,
}

impl Logic for Guard {
    #[hdl_gen]
    fn update(&mut self) {
        clock!(self, clock, pin, watchdog);
        dff_setup!(
            self,
            clock,
            tamper_event,
            urgent_event,
            fault_event,
            fault_again,
            mute
        );
        dff_setup!(
            self,
            clock,
            pages,
            was_reset,
            in_restart,
            in_wipe,
            wiped_words
        );
        self.pin.core_khz.next = self.core_khz.val();
        self.pin.pin_n.next = self.tamper_n.val();
        self.has_bounds.next = self.pages.q.val().any();
        self.watchdog.timer.next = self.cpu.timer.val();
        self.watchdog.feed.next =
            self.cpu.feed.val() || self.in_restart.q.val() || !self.has_bounds.val();

        self.halted.next =
            self.cpu_halted.val() && !self.pages.q.val().any() && !self.in_restart.q.val();
        self.muted.next = self.mute.q.val();
        self.tampered.next = self.tamper_event.q.val();
        self.urgent.next = self.urgent_event.q.val();
        self.tamper_active.next = self.pin.active.val();
        self.code_pages.next = self.pages.q.val();
        self.restarting.next = self.in_restart.q.val();
        self.wiping.next = self.in_wipe.q.val();
        self.wipe_at.next = self.wiped_words.q.val();
        self.cpu.events.next = bits::<8>(0)
            .replace_bit(EVENT_TAMPER_AT.into(), self.tamper_event.q.val())
            .replace_bit(EVENT_TAMPER_URGENT_AT.into(), self.urgent_event.q.val())
            .replace_bit(EVENT_TAMPER_ACTIVE_AT.into(), self.pin.active.val())
            .replace_bit(EVENT_FAULT_AT.into(), self.fault_event.q.val())
            .replace_bit(EVENT_FAULT_AGAIN_AT.into(), self.fault_again.q.val())
            .replace_bit(EVENT_PROTECTED_AT.into(), self.pages.q.val().any());

        if self.cpu.clear.val() {
            if self.cpu.value.val().get_bit(EVENT_TAMPER_AT.into()) {
                self.tamper_event.d.next = false;
            }
            if self.cpu.value.val().get_bit(EVENT_TAMPER_URGENT_AT.into()) {
                self.urgent_event.d.next = false;
            }
            if self.cpu.value.val().get_bit(EVENT_FAULT_AT.into()) {
                self.fault_event.d.next = false;
            }
        }
        if self.cpu.protect.val() && !self.has_bounds.val() {
            self.pages.d.next = self.cpu.value.val();
        }

        // A switch that bounces must not keep the CPU from finishing with the first tamper.
        self.tamper.next = self.pin.tripped.val() && !self.tamper_event.q.val();
        if self.tamper.val() {
            self.tamper_event.d.next = true;
            self.urgent_event.d.next = true;
        }
        self.mute.d.next = self.pin.suspected.val() || self.tamper_event.q.val();

        // Only the firmware sets bounds. Any other program that halts stays halted.
        self.fault.next =
            self.has_bounds.val() && (self.cpu_halted.val() || self.watchdog.expired.val());
        if self.fault.val() {
            self.fault_event.d.next = true;
            self.fault_again.d.next = self.fault_event.q.val();
        }
        // A tamper keeps the bounds, which tell the ROM that RAM still holds the checked firmware.
        if self.fault.val() || self.cpu.restart.val() || self.reset.val() {
            self.pages.d.next = 0.into();
        }
        if self.reset.val() {
            self.fault_event.d.next = false;
            self.fault_again.d.next = false;
        }

        self.restart.next = self.tamper.val() || self.fault.val() || self.cpu.restart.val();
        self.was_reset.d.next = self.reset.val();
        if self.restart.val() || (self.reset.val() && !self.was_reset.q.val()) {
            self.in_restart.d.next = self.restart.val() || self.in_restart.q.val();
            self.in_wipe.d.next = true;
            self.wiped_words.d.next = 0.into();
        } else if self.in_wipe.q.val() {
            self.wiped_words.d.next = self.wiped_words.q.val() + 1;
            if self.wiped_words.q.val().get_bit(RESTART_ENDS_AT.into()) {
                self.in_restart.d.next = false;
            }
            self.in_wipe.d.next = self.wiped_words.d.val() != CONTEXT_RAM_WORDS.to_bits();
        }
    }
}
