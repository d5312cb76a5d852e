//! The 32 registers, in block RAM.

use rust_hdl::prelude::*;

/// `value` follows `source` by a clock. Register 0 starts as zero and is never written.
#[derive(LogicBlock)]
pub struct RegisterFile {
    pub clock: Signal<In, Clock>,
    pub source: [Signal<In, Bits<5>>; 2],
    pub value: [Signal<Out, Bits<32>>; 2],
    pub write: Signal<In, Bit>,
    pub destination: Signal<In, Bits<5>>,
    pub write_data: Signal<In, Bits<32>>,
    copies: [RAM<Bits<32>, 5>; 2],
}

impl Default for RegisterFile {
    fn default() -> Self {
        Self {
            clock: Signal::default(),
            source: Default::default(),
            value: Default::default(),
            write: Signal::default(),
            destination: Signal::default(),
            write_data: Signal::default(),
            copies: [(); 2].map(|()| [Bits::default(); 32].into_iter().into()),
        }
    }
}

impl Logic for RegisterFile {
    #[hdl_gen]
    fn update(&mut self) {
        for n in 0..2 {
            self.copies[n].read_clock.next = self.clock.val();
            self.copies[n].read_address.next = self.source[n].val();
            self.value[n].next = self.copies[n].read_data.val();
            self.copies[n].write_clock.next = self.clock.val();
            self.copies[n].write_enable.next = self.write.val() && self.destination.val().any();
            self.copies[n].write_address.next = self.destination.val();
            self.copies[n].write_data.next = self.write_data.val();
        }
    }
}
