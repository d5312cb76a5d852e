//! The burst engine's data path: one octet of a record becomes one octet of its result.

use p25scm_wire::burst::CHECK_POLYNOMIAL;
use rust_hdl::prelude::*;

use crate::names::names;

names!(Names: CHECK_POLYNOMIAL);

/// What the result octet is the XOR of. With nothing, it is zero.
#[derive(LogicStruct, Clone, Copy, Debug, Default, PartialEq)]
pub struct Mix {
    /// There is an octet in this clock.
    pub valid: Bit,
    pub request: Bit,
    /// An octet of the status word, or of a run's summary.
    pub status: Bit,
    pub check: Bit,
    /// An octet of the context: keystream, or the MI.
    pub context: Bit,
    pub lane: Bits<2>,
    /// The octet is the first or the last of a 49-bit frame. Keystream bits that belong to a
    /// neighbour must not be shown.
    pub first: Bit,
    pub last: Bit,
}

/// Takes an octet in each clock of `mix.valid`. `result` and `word_done` come with every second octet.
#[derive(LogicBlock, Default)]
pub struct Mixer {
    pub clock: Signal<In, Clock>,
    /// Starts the check value anew. Only between records.
    pub restart: Signal<In, Bit>,
    pub mix: Signal<In, Mix>,
    pub shift: Signal<In, Bits<3>>,
    pub status: Signal<In, Bits<8>>,
    pub context_word: Signal<In, Bits<32>>,
    pub request: Signal<In, Bits<16>>,
    /// The octet of `request` whose turn it is.
    pub octet: Signal<Out, Bits<8>>,
    pub result: Signal<Out, Bits<16>>,
    /// `result` is whole, and `request` is used up.
    pub word_done: Signal<Out, Bit>,
    second: DFF<Bit>,
    high: DFF<Bits<8>>,
    /// Inverted, so that it starts from zero.
    check_n: DFF<Bits<32>>,
    mask: Signal<Local, Bits<8>>,
    added: Signal<Local, Bits<8>>,
    out: Signal<Local, Bits<8>>,
    crc: Signal<Local, Bits<32>>,
    names: Names,
}

impl Logic for Mixer {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, second, high, check_n);
        if self.second.q.val() {
            self.octet.next = self.request.val().get_bits::<8>(0);
        } else {
            self.octet.next = self.request.val().get_bits::<8>(8);
        }

        self.mask.next = 0xFF.into();
        if !self.mix.val().context {
            self.mask.next = 0.into();
        } else if self.mix.val().first {
            self.mask.next = self.mask.val() >> self.shift.val();
        } else if self.mix.val().last {
            self.mask.next = self.mask.val() ^ ((self.mask.val() >> 1) >> self.shift.val());
        }
        self.added.next = 0.into();
        for lane in 0..4 {
            if self.mix.val().lane.index() == lane {
                self.added.next = self.context_word.val().get_bits::<8>(8 * lane) & self.mask.val();
            }
        }
        self.crc.next = !self.check_n.q.val();
        if self.mix.val().status {
            self.added.next = self.added.val() | self.status.val();
        }
        if self.mix.val().check {
            self.added.next = self.added.val() | self.crc.val().get_bits::<8>(0);
        }

        // The check value takes in the request XOR the result.
        if self.mix.val().request {
            self.out.next = self.added.val() ^ self.octet.val();
        } else {
            self.out.next = self.added.val();
            self.added.next = self.added.val() ^ self.octet.val();
        }
        self.crc.next = self.crc.val() ^ bit_cast::<32, 8>(self.added.val());
        for _bit in 0..8 {
            if self.crc.val().get_bit(0) {
                self.crc.next = (self.crc.val() >> 1) ^ CHECK_POLYNOMIAL.to_bits();
            } else {
                self.crc.next = self.crc.val() >> 1;
            }
        }

        self.result.next =
            (bit_cast::<16, 8>(self.high.q.val()) << 8) | bit_cast::<16, 8>(self.out.val());
        self.word_done.next = self.mix.val().valid && self.second.q.val();
        if self.mix.val().valid {
            self.second.d.next = !self.second.q.val();
            self.high.d.next = self.out.val();
            self.check_n.d.next = !self.crc.val();
        }
        if self.restart.val() {
            self.second.d.next = false;
            self.high.d.next = 0.into();
            self.check_n.d.next = 0.into();
        }
    }
}
