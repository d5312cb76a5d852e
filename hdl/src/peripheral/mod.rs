//! The CPU's registers and the small devices behind them. `p25scm_wire::map` lists them.
//!
//! An access is done at once, and what it reads follows a clock later. Only a write to the flash
//! register waits, for the shifter.

mod entropy;
mod filter;
mod flash;
#[cfg(test)]
mod tests;
mod three_wire;

use p25scm_wire::map::{
    COMMAND_VALID_AT, ENTROPY_ALARM_AT, ENTROPY_VALID_AT, EVENT_WAKEUP_AT, FEATURE_DMR_AT,
    FEATURE_RISING_MISO_AT, IDLE_ABANDON_AT, MAILBOX_BITS, REG_BEAT_SHIFT, REG_BURST, REG_COMMAND,
    REG_CORE_KHZ, REG_ENTROPY, REG_EVENTS, REG_FEATURES, REG_FLASH, REG_FLASH_SELECT, REG_IDLE,
    REG_KFD, REG_PROTECT, REG_REPLY, REG_RESTART, REG_TIMER, REG_WATCHDOG,
};
use rust_hdl::prelude::*;

use crate::guard::GuardUser;
use crate::link::MailboxUser;
use crate::names::names;
use entropy::Entropy;
pub use filter::Filter;
use flash::FlashShifter;
pub use three_wire::KeyloaderPins;
use three_wire::ThreeWire;

const FEATURES: u32 = 1 << FEATURE_DMR_AT | 1 << FEATURE_RISING_MISO_AT;

names!(Names: COMMAND_VALID_AT, ENTROPY_ALARM_AT, ENTROPY_VALID_AT, EVENT_WAKEUP_AT,
    IDLE_ABANDON_AT, REG_BEAT_SHIFT, REG_BURST, REG_COMMAND, REG_CORE_KHZ, REG_ENTROPY, REG_EVENTS,
    REG_FEATURES, REG_FLASH, REG_FLASH_SELECT, REG_IDLE, REG_KFD, REG_PROTECT, REG_REPLY, REG_RESTART, REG_TIMER,
    REG_WATCHDOG,
    FEATURES);

/// A request starts a clock after `index` is steady, and is held until `done`. `read_data`
/// follows a clock later, and is zero at all other times.
#[derive(LogicInterface, Default)]
#[join = "RegisterUser"]
pub struct RegisterPort {
    pub request: Signal<In, Bit>,
    pub index: Signal<In, Bits<4>>,
    pub write: Signal<In, Bit>,
    pub write_data: Signal<In, Bits<32>>,
    pub read_data: Signal<Out, Bits<32>>,
    pub done: Signal<Out, Bit>,
}

#[derive(LogicInterface, Default)]
#[join = "RegisterPort"]
pub struct RegisterUser {
    pub request: Signal<Out, Bit>,
    pub index: Signal<Out, Bits<4>>,
    pub write: Signal<Out, Bit>,
    pub write_data: Signal<Out, Bits<32>>,
    pub read_data: Signal<In, Bits<32>>,
    pub done: Signal<In, Bit>,
}

#[derive(LogicInterface, Default)]
pub struct FlashPins {
    pub cs_n: Signal<Out, Bit>,
    pub sck: Signal<Out, Bit>,
    pub mosi: Signal<Out, Bit>,
    pub miso: Signal<In, Bit>,
}

#[derive(LogicBlock, Default)]
pub struct Registers {
    pub clock: Signal<In, Clock>,
    pub reset: Signal<In, Bit>,
    /// The CPU alone is in reset. The timer, the noise tests and `beat_shift` go on.
    pub restarting: Signal<In, Bit>,
    pub core_khz: Signal<In, Bits<16>>,
    pub port: RegisterPort,
    pub mailbox: MailboxUser,
    pub guard: GuardUser,
    pub flash: FlashPins,
    pub kfd: KeyloaderPins,
    pub noise: Signal<In, Bit>,
    pub wakeup_n: Signal<In, Bit>,
    pub busy: Signal<Out, Bit>,
    pub beat_shift: Signal<Out, Bit>,
    pub burst_enabled: Signal<Out, Bit>,
    entropy: Entropy,
    shifter: FlashShifter,
    three_wire: ThreeWire,
    wakeup: Filter,
    index: DFF<Bits<4>>,
    reading: DFF<Bit>,
    timer: DFF<Bits<32>>,
    working: DFF<Bit>,
    busy_pin: DFF<Bit>,
    burst: DFF<Bit>,
    flash_selected: DFF<Bit>,
    beat_shifted: DFF<Bit>,
    wakeup_event: DFF<Bit>,
    names: Names,
}

impl Logic for Registers {
    #[hdl_gen]
    fn update(&mut self) {
        clock!(self, clock, entropy, shifter, three_wire, wakeup);
        dff_setup!(
            self,
            clock,
            index,
            reading,
            timer,
            working,
            busy_pin,
            burst,
            flash_selected
        );
        dff_setup!(self, clock, beat_shifted, wakeup_event);
        self.index.d.next = self.port.index.val();
        self.reading.d.next = self.port.request.val() && !self.port.write.val();
        self.port.done.next = self.port.request.val()
            && (self.shifter.done.val()
                || !(self.port.write.val() && (self.index.q.val() == REG_FLASH.to_bits())));
        self.timer.d.next = self.timer.q.val() + 1;

        self.entropy.reset.next = self.reset.val();
        self.entropy.clocks.next = self.timer.q.val();
        self.entropy.noise.next = self.noise.val();
        self.shifter.octet.next = self.port.write_data.val().get_bits::<8>(0);
        self.shifter.miso.next = self.flash.miso.val();
        self.flash.sck.next = self.shifter.sck.val();
        self.flash.mosi.next = self.shifter.mosi.val();
        self.flash.cs_n.next = !self.flash_selected.q.val();
        KeyloaderPins::link(&mut self.kfd, &mut self.three_wire.pins);
        self.three_wire.reset.next = self.reset.val() || self.restarting.val();
        self.three_wire.core_khz.next = self.core_khz.val();
        self.three_wire.octet.next = self.port.write_data.val().get_bits::<8>(0);
        self.mailbox.reply.next = self.port.write_data.val().get_bits::<17>(0);
        self.wakeup.pin_n.next = self.wakeup_n.val();
        self.busy_pin.d.next = self.working.q.val() || self.mailbox.has_command.val();
        self.busy.next = self.busy_pin.q.val();
        self.beat_shift.next = self.beat_shifted.q.val();
        self.burst_enabled.next = self.burst.q.val();
        self.guard.timer.next = self.timer.q.val();
        self.guard.value.next = self.port.write_data.val().get_bits::<8>(0);

        self.port.read_data.next = 0.into();
        self.mailbox.take.next = false;
        self.entropy.take.next = false;
        self.three_wire.take.next = false;
        if self.reading.q.val() {
            if self.index.q.val() == REG_COMMAND.to_bits() {
                self.port.read_data.next = bit_cast::<32, 18>(self.mailbox.command.val())
                    .replace_bit(COMMAND_VALID_AT.into(), self.mailbox.has_command.val());
                self.mailbox.take.next = self.mailbox.has_command.val();
                self.working.d.next = self.working.q.val() || self.mailbox.has_command.val();
            } else if self.index.q.val() == REG_REPLY.to_bits() {
                self.port.read_data.next =
                    bit_cast::<32, MAILBOX_BITS>(self.mailbox.reply_level.val());
            } else if self.index.q.val() == REG_TIMER.to_bits() {
                self.port.read_data.next = self.timer.q.val();
            } else if self.index.q.val() == REG_CORE_KHZ.to_bits() {
                self.port.read_data.next = bit_cast::<32, 16>(self.core_khz.val());
            } else if self.index.q.val() == REG_ENTROPY.to_bits() {
                self.port.read_data.next = bit_cast::<32, 8>(self.entropy.samples.val())
                    .replace_bit(ENTROPY_VALID_AT.into(), self.entropy.valid.val())
                    .replace_bit(ENTROPY_ALARM_AT.into(), self.entropy.alarm.val());
                self.entropy.take.next = true;
            } else if self.index.q.val() == REG_FLASH.to_bits() {
                self.port.read_data.next = bit_cast::<32, 8>(self.shifter.received.val());
            } else if self.index.q.val() == REG_EVENTS.to_bits() {
                self.port.read_data.next = bit_cast::<32, 8>(self.guard.events.val())
                    .replace_bit(EVENT_WAKEUP_AT.into(), self.wakeup_event.q.val());
            } else if self.index.q.val() == REG_KFD.to_bits() {
                self.port.read_data.next = bit_cast::<32, 16>(self.three_wire.status.val());
                self.three_wire.take.next = true;
            } else if self.index.q.val() == REG_FEATURES.to_bits() {
                self.port.read_data.next = FEATURES.to_bits();
            }
        }

        self.mailbox.send.next = false;
        self.mailbox.abandon.next = false;
        self.shifter.request.next = false;
        self.three_wire.send.next = false;
        self.guard.clear.next = false;
        self.guard.protect.next = false;
        self.guard.restart.next = false;
        self.guard.feed.next = false;
        if self.port.request.val() && self.port.write.val() {
            if self.index.q.val() == REG_REPLY.to_bits() {
                self.mailbox.send.next = true;
            } else if self.index.q.val() == REG_IDLE.to_bits() {
                self.working.d.next = false;
                self.mailbox.abandon.next =
                    self.port.write_data.val().get_bit(IDLE_ABANDON_AT.into());
            } else if self.index.q.val() == REG_BURST.to_bits() {
                self.burst.d.next = self.port.write_data.val().get_bit(0);
            } else if self.index.q.val() == REG_FLASH.to_bits() {
                self.shifter.request.next = true;
            } else if self.index.q.val() == REG_FLASH_SELECT.to_bits() {
                self.flash_selected.d.next = self.port.write_data.val().get_bit(0);
            } else if self.index.q.val() == REG_BEAT_SHIFT.to_bits() {
                self.beat_shifted.d.next = self.port.write_data.val().get_bit(0);
            } else if self.index.q.val() == REG_EVENTS.to_bits() {
                self.guard.clear.next = true;
                if self.port.write_data.val().get_bit(EVENT_WAKEUP_AT.into()) {
                    self.wakeup_event.d.next = false;
                }
            } else if self.index.q.val() == REG_KFD.to_bits() {
                self.three_wire.send.next = true;
            } else if self.index.q.val() == REG_PROTECT.to_bits() {
                self.guard.protect.next = true;
            } else if self.index.q.val() == REG_RESTART.to_bits() {
                self.guard.restart.next = true;
            } else if self.index.q.val() == REG_WATCHDOG.to_bits() {
                self.guard.feed.next = true;
            }
        }

        if self.wakeup.asserted.val() {
            self.wakeup_event.d.next = true;
        }
        if self.reset.val() || self.restarting.val() {
            self.burst.d.next = false;
            self.working.d.next = false;
            self.flash_selected.d.next = false;
        }
        if self.reset.val() {
            self.timer.d.next = 0.into();
            self.beat_shifted.d.next = false;
        }
    }
}
