//! The noise source's sampler, and the two continuous health tests of SP 800-90B, 4.4.
//!
//! A sample is taken every `NOISE_SAMPLE_CLOCKS`, so an octet takes eight times that.
//! The cutoffs are for half a bit of min-entropy a sample and a false alarm in 2^40. The first
//! window is the start-up test: none of its samples is given out.

use p25scm_wire::map::NOISE_SAMPLE_CLOCKS;
use rust_hdl::prelude::*;

use crate::names::names;

/// Equal samples in a row that fail the repetition count test.
const REPETITION_CUTOFF: u8 = 81;
/// Samples equal to the first of a window that fail the adaptive proportion test.
const PROPORTION_CUTOFF: u16 = 824;

const SAMPLE_BITS: usize = NOISE_SAMPLE_CLOCKS.ilog2() as usize;
/// A window has 1,024 samples.
const WINDOW_BITS: usize = SAMPLE_BITS + 10;

names!(Names: REPETITION_CUTOFF, PROPORTION_CUTOFF);

#[derive(LogicBlock, Default)]
pub struct Entropy {
    pub clock: Signal<In, Clock>,
    pub reset: Signal<In, Bit>,
    /// Clocks since reset.
    pub clocks: Signal<In, Bits<32>>,
    /// The noise source, which may change at any time.
    pub noise: Signal<In, Bit>,
    pub samples: Signal<Out, Bits<8>>,
    /// All eight samples are new, and the start-up test is over.
    pub valid: Signal<Out, Bit>,
    /// One clock of this lowers `valid` until eight more samples have come.
    pub take: Signal<In, Bit>,
    /// A health test has failed. This stays high until reset.
    pub alarm: Signal<Out, Bit>,
    synchronizer: DFF<Bits<2>>,
    history: DFF<Bits<8>>,
    fresh: DFF<Bits<4>>,
    run: DFF<Bits<7>>,
    window_starts: DFF<Bit>,
    first: DFF<Bit>,
    repeats: DFF<Bits<10>>,
    started: DFF<Bit>,
    failed: DFF<Bit>,
    sample: Signal<Local, Bit>,
    names: Names,
}

impl Logic for Entropy {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(
            self,
            clock,
            synchronizer,
            history,
            fresh,
            run,
            window_starts,
            first,
            repeats
        );
        dff_setup!(self, clock, started, failed);
        self.synchronizer.d.next =
            (self.synchronizer.q.val() << 1).replace_bit(0, self.noise.val());
        self.sample.next = self.synchronizer.q.val().get_bit(1);
        self.samples.next = self.history.q.val();
        self.valid.next = self.fresh.q.val().get_bit(3) && !self.failed.q.val();
        self.alarm.next = self.failed.q.val();

        if self.clocks.val().get_bits::<SAMPLE_BITS>(0).all() {
            self.history.d.next = (self.history.q.val() << 1).replace_bit(0, self.sample.val());
            if self.started.q.val() && !self.fresh.q.val().get_bit(3) {
                self.fresh.d.next = self.fresh.q.val() + 1;
            }

            self.run.d.next = 1.into();
            if self.sample.val() == self.history.q.val().get_bit(0) {
                self.run.d.next = self.run.q.val() + 1;
            }

            if self.window_starts.q.val() {
                self.first.d.next = self.sample.val();
                self.repeats.d.next = 1.into();
            } else if self.sample.val() == self.first.q.val() {
                self.repeats.d.next = self.repeats.q.val() + 1;
            }
            self.window_starts.d.next = self.clocks.val().get_bits::<WINDOW_BITS>(0).all();
            if self.clocks.val().get_bits::<WINDOW_BITS>(0).all() {
                self.started.d.next = true;
            }
        }
        if (self.run.q.val() == REPETITION_CUTOFF.to_bits())
            || (self.repeats.q.val() == PROPORTION_CUTOFF.to_bits())
        {
            self.failed.d.next = true;
        }

        if self.reset.val() || (self.take.val() && self.valid.val()) {
            self.fresh.d.next = 0.into();
        }
        if self.reset.val() {
            self.run.d.next = 0.into();
            self.repeats.d.next = 0.into();
            self.window_starts.d.next = true;
            self.started.d.next = false;
            self.failed.d.next = false;
        }
    }
}
