//! A flip-flop with an asynchronous clear: `SB_DFFR` or `SB_DFFNR` on iCE40.

use rust_hdl::prelude::*;

/// `q` takes `d` on the rising edge, or else the falling one, and is zero while `clear` is high.
#[derive(LogicBlock, Default)]
pub struct ClearingDff<T: Synth, const RISING: bool> {
    pub clock: Signal<In, Clock>,
    pub clear: Signal<In, Bit>,
    pub d: Signal<In, T>,
    pub q: Signal<Out, T>,
}

impl<T: Synth, const RISING: bool> Logic for ClearingDff<T, RISING> {
    fn update(&mut self) {
        if self.clear.val() {
            self.q.next = T::default();
        } else if (RISING && self.clock.pos_edge()) || (!RISING && self.clock.neg_edge()) {
            self.q.next = self.d.val();
        }
    }

    fn connect(&mut self) {
        self.q.connect();
    }

    fn hdl(&self) -> Verilog {
        let edge = if RISING { "posedge" } else { "negedge" };
        Verilog::Custom(format!(
            "initial q = 0;
always @({edge} clock or posedge clear)
    if (clear) q <= 0;
    else q <= d;"
        ))
    }
}
