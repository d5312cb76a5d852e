//! The tamper pin: what counts as a tamper, and what is only a slow or noisy wire.

use rust_hdl::prelude::*;

use crate::peripheral::Filter;

/// The pin is ignored for 1 ms after configuration, while its pull-up lifts it. From then on a level
/// counts once it has lasted 1/128 ms, which is 7.8 us. No reset reaches this block.
#[derive(LogicBlock, Default)]
pub struct TamperPin {
    pub clock: Signal<In, Clock>,
    pub core_khz: Signal<In, Bits<16>>,
    pub pin_n: Signal<In, Bit>,
    /// The pin has fallen, and it is not yet known whether it will stay low.
    pub suspected: Signal<Out, Bit>,
    /// High for one clock, as `active` rises.
    pub tripped: Signal<Out, Bit>,
    pub active: Signal<Out, Bit>,
    low: Filter,
    clocks: DFF<Bits<16>>,
    watching: DFF<Bit>,
    level: DFF<Bit>,
    was_active: DFF<Bit>,
}

impl Logic for TamperPin {
    #[hdl_gen]
    fn update(&mut self) {
        clock!(self, clock, low);
        dff_setup!(self, clock, clocks, watching, level, was_active);
        self.low.pin_n.next = self.pin_n.val();
        self.active.next = self.level.q.val();
        self.was_active.d.next = self.level.q.val();
        self.tripped.next = self.level.q.val() && !self.was_active.q.val();
        self.suspected.next = self.tripped.val()
            || (self.watching.q.val() && self.low.asserted.val() && !self.level.q.val());

        self.clocks.d.next = self.clocks.q.val() + 1;
        if !self.watching.q.val() {
            if self.clocks.q.val() == self.core_khz.val() {
                self.watching.d.next = true;
                self.clocks.d.next = 0.into();
            }
        } else if self.low.asserted.val() == self.level.q.val() {
            self.clocks.d.next = 0.into();
        } else if self.clocks.q.val().get_bits::<9>(0) == self.core_khz.val().get_bits::<9>(7) {
            self.level.d.next = self.low.asserted.val();
            self.clocks.d.next = 0.into();
        }
    }
}
