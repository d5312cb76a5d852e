//! A synchronizer for an active-low pin that ignores glitches.

use rust_hdl::prelude::*;

/// `asserted` follows the pin once that has been steady for eight clocks. It starts low.
#[derive(LogicBlock, Default)]
pub struct Filter {
    pub clock: Signal<In, Clock>,
    pub pin_n: Signal<In, Bit>,
    pub asserted: Signal<Out, Bit>,
    synchronizer: DFF<Bits<2>>,
    differing: DFF<Bits<3>>,
    level: DFF<Bit>,
}

impl Logic for Filter {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, synchronizer, differing, level);
        self.synchronizer.d.next =
            (self.synchronizer.q.val() << 1).replace_bit(0, self.pin_n.val()) ^ 1;
        self.differing.d.next = 0.into();
        if self.synchronizer.q.val().get_bit(1) != self.level.q.val() {
            self.differing.d.next = self.differing.q.val() + 1;
            if self.differing.q.val().all() {
                self.level.d.next = !self.level.q.val();
            }
        }
        self.asserted.next = self.level.q.val();
    }
}
