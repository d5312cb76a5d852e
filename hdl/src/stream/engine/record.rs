//! The record in hand: its header, and how much of it is left.

use p25scm_wire::burst::field::{COUNT_AT, OP_AT};
use rust_hdl::prelude::*;

use super::sequencer::Step;
use super::tables::Meaning;
use crate::names::names;

names!(Names: COUNT_AT, OP_AT);

#[derive(LogicBlock, Default)]
pub struct Record {
    pub clock: Signal<In, Clock>,
    pub step: Signal<In, Step>,
    /// The oldest word of the request queue, if `has_word`.
    pub word: Signal<In, Bits<16>>,
    pub has_word: Signal<In, Bit>,
    /// The stream to take up when there is no word.
    pub sweep_at: Signal<In, Bits<8>>,
    pub meaning: Signal<In, Meaning>,
    /// An octet of the record's data is taken in this clock.
    pub data_octet: Signal<In, Bit>,
    /// Zero if the header's parity is wrong.
    pub op_and_count: Signal<Out, Bits<7>>,
    pub stream: Signal<Out, Bits<8>>,
    pub frames_left: Signal<Out, Bits<4>>,
    pub octets_left: Signal<Out, Bits<8>>,
    header: DFF<Bits<7>>,
    number: DFF<Bits<8>>,
    frames: DFF<Bits<4>>,
    octets: DFF<Bits<8>>,
    names: Names,
}

impl Logic for Record {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, header, number, frames, octets);
        self.op_and_count.next = self.header.q.val();
        self.stream.next = self.number.q.val();
        self.frames_left.next = self.frames.q.val();
        self.octets_left.next = self.octets.q.val();

        match self.step.val() {
            Step::Idle => {
                self.header.d.next = 0.into();
                self.number.d.next = self.sweep_at.val();
                if self.has_word.val() {
                    self.number.d.next = self.word.val().get_bits::<8>(0);
                }
                if self.has_word.val() && !self.word.val().xor() {
                    self.header.d.next =
                        (bit_cast::<7, 3>(self.word.val().get_bits::<3>(OP_AT.into())) << 4)
                            | bit_cast::<7, 4>(self.word.val().get_bits::<4>(COUNT_AT.into()));
                }
            }
            Step::LookUp => self.frames.d.next = self.header.q.val().get_bits::<4>(0),
            Step::Wait => self.octets.d.next = bit_cast::<8, 7>(self.meaning.val().data_words) << 1,
            Step::EndFrame => self.frames.d.next = self.frames.q.val() - 1,
            Step::LeaveStream => self.number.d.next = self.number.q.val() + 1,
            _ => {}
        }
        if self.data_octet.val() {
            self.octets.d.next = self.octets.q.val() - 1;
        }
    }
}
