//! Clocks one block in RustHDL's own simulator. The whole design is tested in Verilator instead.

use rust_hdl::prelude::*;

/// Lets the logic settle after a change of inputs.
pub fn settle(block: &mut impl Block) {
    assert!(simulate(block, 100), "the logic does not settle");
}

/// One cycle of the clock that `pin` picks.
pub fn tick<B: Block>(block: &mut B, pin: impl Fn(&mut B) -> &mut Signal<In, Clock>) {
    for level in [false, true] {
        pin(block).next = level.into();
        settle(block);
    }
}
