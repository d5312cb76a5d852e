//! The watchdog, which notices a CPU that hangs.

use p25scm_wire::map::WATCHDOG_CLOCKS;
use rust_hdl::prelude::*;

use crate::names::names;

/// This bit of the timer rises twice in each `WATCHDOG_CLOCKS`.
const TICK_AT: u8 = WATCHDOG_CLOCKS.ilog2() as u8 - 2;

names!(Names: TICK_AT);

/// `expired` rises between one and one and a half `WATCHDOG_CLOCKS` after the last clock of `feed`.
#[derive(LogicBlock, Default)]
pub struct Watchdog {
    pub clock: Signal<In, Clock>,
    /// A count of clocks.
    pub timer: Signal<In, Bits<32>>,
    pub feed: Signal<In, Bit>,
    pub expired: Signal<Out, Bit>,
    last_tick: DFF<Bit>,
    ticks: DFF<Bits<2>>,
    names: Names,
}

impl Logic for Watchdog {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, last_tick, ticks);
        self.expired.next = self.ticks.q.val().all();
        self.last_tick.d.next = self.timer.val().get_bit(TICK_AT.into());
        if self.feed.val() {
            self.ticks.d.next = 0.into();
        } else if self.timer.val().get_bit(TICK_AT.into()) && !self.last_tick.q.val() {
            self.ticks.d.next = self.ticks.q.val() + 1;
        }
    }
}
