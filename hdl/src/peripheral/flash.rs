//! An SPI controller for the flash: one octet at a time, mode 0, at half the core clock.

use rust_hdl::prelude::*;

/// `done` comes 16 clocks after `request` rises, and `received` is whole a clock later.
#[derive(LogicBlock, Default)]
pub struct FlashShifter {
    pub clock: Signal<In, Clock>,
    /// Held until `done`.
    pub request: Signal<In, Bit>,
    pub octet: Signal<In, Bits<8>>,
    pub done: Signal<Out, Bit>,
    pub received: Signal<Out, Bits<8>>,
    pub sck: Signal<Out, Bit>,
    pub mosi: Signal<Out, Bit>,
    pub miso: Signal<In, Bit>,
    running: DFF<Bit>,
    count: DFF<Bits<4>>,
    shifter: DFF<Bits<8>>,
}

impl Logic for FlashShifter {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, running, count, shifter);
        self.sck.next = self.count.q.val().get_bit(0);
        self.mosi.next = self.shifter.q.val().get_bit(7);
        self.received.next = self.shifter.q.val();
        self.done.next = self.count.q.val().all();
        self.running.d.next = self.request.val() && !self.done.val();
        self.count.d.next = 0.into();
        if self.running.q.val() {
            self.count.d.next = self.count.q.val() + 1;
            // Sampling as SCK falls gives the flash a whole period to answer.
            if self.sck.val() {
                self.shifter.d.next = (self.shifter.q.val() << 1).replace_bit(0, self.miso.val());
            }
        } else if self.request.val() {
            self.shifter.d.next = self.octet.val();
        }
    }
}
