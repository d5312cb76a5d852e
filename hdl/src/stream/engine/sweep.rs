//! Chooses the stream to make keystream for while the link is quiet.
//!
//! The sweep starts at the stream that was served last, and visits every stream at least once. A
//! visit that runs the cipher is repeated, until the context has the block in which the stream's
//! next frame begins. Then the engine rests until a descriptor changes.

use rust_hdl::prelude::*;

#[derive(LogicBlock, Default)]
pub struct Sweep {
    pub clock: Signal<In, Clock>,
    pub reset: Signal<In, Bit>,
    /// The engine stores the descriptor of `stream`.
    pub stored: Signal<In, Bit>,
    pub stream: Signal<In, Bits<8>>,
    /// The CPU writes a descriptor.
    pub opened: Signal<In, Bit>,
    /// The engine starts to visit the stream `at`.
    pub visit: Signal<In, Bit>,
    pub at: Signal<Out, Bits<8>>,
    /// Some stream may lack its block.
    pub pending: Signal<Out, Bit>,
    next_stream: DFF<Bits<8>>,
    /// How often the count of streams must still wrap, in unary. Twice covers every stream.
    laps: DFF<Bits<2>>,
}

impl Logic for Sweep {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, next_stream, laps);
        self.at.next = self.next_stream.q.val();
        self.pending.next = self.laps.q.val().get_bit(0);
        if self.stored.val() {
            self.next_stream.d.next = self.stream.val();
        } else if self.visit.val() {
            self.next_stream.d.next = self.next_stream.q.val() + 1;
        }
        if self.reset.val() {
            self.laps.d.next = 0.into();
        } else if self.stored.val() || self.opened.val() {
            self.laps.d.next = 3.into();
        } else if self.visit.val() && self.next_stream.q.val().all() {
            self.laps.d.next = self.laps.q.val() >> 1;
        }
    }
}

#[test]
fn a_sweep_starts_at_the_last_stream_and_then_visits_them_all() {
    for first in [0, 1, 200, 255_u8] {
        let mut sweep = Sweep::default();
        let clock = |sweep: &mut Sweep| crate::bench::tick(sweep, |sweep| &mut sweep.clock);
        (sweep.stored.next, sweep.stream.next) = (true, first.to_bits());
        clock(&mut sweep);
        (sweep.stored.next, sweep.visit.next) = (false, true);
        let mut visited = Vec::new();
        while sweep.pending.val() && visited.len() < 1000 {
            visited.push(sweep.at.val().to_u8());
            clock(&mut sweep);
        }
        assert_eq!(visited, Vec::from_iter((first..=255).chain(0..=255)));
    }
}
