//! A pad that only ever pulls its wire low.

use rust_hdl::prelude::*;

/// An open-drain pad. A pull-up resistor gives the wire its high level.
#[derive(LogicBlock, Default)]
pub struct OpenDrain {
    pub pad: Signal<InOut, Bit>,
    pub pull_low: Signal<In, Bit>,
    /// The level on the wire, whoever drives it.
    pub level: Signal<Out, Bit>,
    buffer: TristateBuffer<Bit>,
}

impl Logic for OpenDrain {
    #[hdl_gen]
    fn update(&mut self) {
        Signal::<InOut, Bit>::link(&mut self.pad, &mut self.buffer.bus);
        self.buffer.write_enable.next = self.pull_low.val();
        self.buffer.write_data.next = false;
        self.level.next = self.buffer.read_data.val();
    }
}

#[test]
fn the_pad_pulls_low_or_lets_go() {
    use crate::bench::settle;

    let mut pin = OpenDrain::default();
    for (pull_low, outside) in [(false, true), (true, true), (false, false), (false, true)] {
        pin.pull_low.next = pull_low;
        // RustHDL's simulator needs a pass to turn the pad round, and another to carry the level.
        for _ in 0..2 {
            if !pull_low {
                pin.pad.next = outside;
            }
            settle(&mut pin);
        }
        assert_eq!(pin.buffer.bus.is_driving_tristate(), pull_low);
        assert_eq!(pin.level.val(), outside && !pull_low);
    }
}
