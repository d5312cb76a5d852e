//! The MI register: the 64-bit LFSR of P25 and NXDN, or DMR's of 32 bits, eight steps a clock.
//!
//! One job loads a context's next MI, stores it as the current one, and stores the rest of the IV
//! after it. It takes 16 clocks.

use p25scm_p25::{Air, Mi};
use p25scm_wire::map::{MI_WORD, NEXT_DMR_MI_WORD, NEXT_MI_WORD};
use rust_hdl::prelude::*;

use crate::names::names;
use crate::wiring::Wiring;

const DMR_TAPS: u32 = Air::DMR_TAPS;

names!(Names: DMR_TAPS, MI_WORD, NEXT_DMR_MI_WORD, NEXT_MI_WORD);

const TAP_COUNT: usize = Mi::TAPS.count_ones() as usize;

#[derive(LogicBlock)]
pub struct MiRegister {
    pub clock: Signal<In, Clock>,
    pub reset: Signal<In, Bit>,
    /// The register is only its top 32 bits, with DMR's taps. Steady during a job.
    pub dmr: Signal<In, Bit>,
    /// `start` to `done` behave as in [`CipherPort`](crate::cipher::CipherPort), on the whole context.
    pub start: Signal<In, Bit>,
    pub word: Signal<Out, Bits<4>>,
    pub read_data: Signal<In, Bits<32>>,
    pub write: Signal<Out, Bit>,
    /// Zero between jobs.
    pub write_data: Signal<Out, Bits<32>>,
    pub done: Signal<Out, Bit>,
    count: DFF<Bits<4>>,
    register: DFF<Bits<64>>,
    /// The register's top octet comes first in RAM.
    load: Wiring,
    store: Wiring,
    /// Each tap over the next eight steps. None is low enough to meet a bit that they shift in.
    taps: [Wiring; TAP_COUNT],
    stepped: Signal<Local, Bits<64>>,
    dmr_stepped: Signal<Local, Bits<32>>,
    dmr_tapped: Signal<Local, Bits<32>>,
    names: Names,
}

impl Default for MiRegister {
    fn default() -> Self {
        let mut taps = (0..64).filter(|bit| Mi::TAPS >> bit & 1 == 1);
        Self {
            clock: Signal::default(),
            reset: Signal::default(),
            dmr: Signal::default(),
            start: Signal::default(),
            word: Signal::default(),
            read_data: Signal::default(),
            write: Signal::default(),
            write_data: Signal::default(),
            done: Signal::default(),
            count: DFF::default(),
            register: DFF::default(),
            load: Wiring::new((0..32).map(|bit| (bit, bit ^ 24))),
            store: Wiring::new((0..32).map(|bit| (32 + bit, bit ^ 24))),
            taps: [(); TAP_COUNT].map(|()| {
                let tap = taps.next().unwrap_or_default();
                Wiring::new((0..8).map(|step| (tap - step, 7 - step)))
            }),
            stepped: Signal::default(),
            dmr_stepped: Signal::default(),
            dmr_tapped: Signal::default(),
            names: Names,
        }
    }
}

impl Logic for MiRegister {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, count, register);
        self.load.from.next = bit_cast::<64, 32>(self.read_data.val());
        self.store.from.next = self.register.q.val();
        self.stepped.next = self.register.q.val() << 8;
        for n in 0..TAP_COUNT {
            self.taps[n].from.next = self.register.q.val();
            self.stepped.next = self.stepped.val() ^ self.taps[n].to.val();
        }
        // DMR taps the two newest bits, so each of its steps depends on the one before.
        self.dmr_stepped.next = self.register.q.val().get_bits::<32>(32);
        for _step in 0..8 {
            self.dmr_tapped.next = self.dmr_stepped.val() & DMR_TAPS.to_bits();
            self.dmr_stepped.next = (self.dmr_stepped.val() << 1)
                | bit_cast::<32, 1>(self.dmr_tapped.val().xor().into());
        }
        if self.dmr.val() {
            self.stepped.next = (bit_cast::<64, 32>(self.dmr_stepped.val()) << 32)
                | bit_cast::<64, 32>(self.stepped.val().get_bits::<32>(0));
        }

        // Two words are read, and then one is written after every 32 steps.
        self.write.next = self.count.q.val().get_bits::<2>(0).all();
        self.write_data.next = self.store.to.val().get_bits::<32>(0);
        self.done.next = self.count.q.val().all();
        if self.write.val() {
            self.word.next = (self.count.q.val() >> 2) | MI_WORD.to_bits();
        } else if self.dmr.val() {
            self.word.next = NEXT_DMR_MI_WORD.to_bits();
        } else {
            self.word.next = (self.count.q.val() & 1) | NEXT_MI_WORD.to_bits();
        }
        if (self.count.q.val() == 0) || self.done.val() {
            self.register.d.next = 0.into();
        } else if self.count.q.val() < 3 {
            self.register.d.next = (self.register.q.val() << 32) | self.load.to.val();
        } else {
            self.register.d.next = self.stepped.val();
        }

        if self.reset.val() {
            self.count.d.next = 0.into();
        } else if self.start.val() || self.count.q.val().any() {
            self.count.d.next = self.count.q.val() + 1;
        }
    }
}
