//! A fixed rearrangement of bits. It is only wires.

use std::collections::BTreeMap;

use rust_hdl::prelude::*;

/// Copies bits of `from` to places in `to`; the other bits of `to` are zero.
#[derive(LogicBlock)]
pub struct Wiring {
    pub from: Signal<In, Bits<64>>,
    pub to: Signal<Out, Bits<64>>,
    left: Vec<Constant<Bits<8>>>,
    right: Vec<Constant<Bits<8>>>,
    mask: Vec<Constant<Bits<64>>>,
}

impl Wiring {
    /// Each wire is a pair of bit numbers: from, to.
    pub fn new(wires: impl IntoIterator<Item = (usize, usize)>) -> Self {
        // Wires that run the same distance move together, which simulates much faster.
        let mut bundles = BTreeMap::<_, u64>::new();
        for (from, to) in wires {
            *bundles
                .entry((to.saturating_sub(from), from.saturating_sub(to)))
                .or_default() |= 1 << to;
        }
        Self {
            from: Signal::default(),
            to: Signal::default(),
            left: bundles
                .keys()
                .map(|(left, _)| Constant::new(left.to_bits()))
                .collect(),
            right: bundles
                .keys()
                .map(|(_, right)| Constant::new(right.to_bits()))
                .collect(),
            mask: bundles
                .values()
                .map(|mask| Constant::new(mask.to_bits()))
                .collect(),
        }
    }
}

impl Logic for Wiring {
    #[hdl_gen]
    fn update(&mut self) {
        self.to.next = 0.into();
        for i in 0..self.mask.len() {
            self.to.next = self.to.val()
                | (((self.from.val() << self.left[i].val()) >> self.right[i].val())
                    & self.mask[i].val());
        }
    }
}
