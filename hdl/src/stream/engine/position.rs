//! Where the stream in hand stands: its frame, its octet of keystream, and the block in its context.

use p25scm_p25::Vocoder;
use p25scm_wire::map::{BLOCK_NONE, CIPHER_DES};
use rust_hdl::prelude::*;

use super::descriptors::Descriptor;
use super::sequencer::Step;
use super::tables::{Meaning, Place};
use crate::names::names;

const FULL_RATE_OCTETS: usize = Vocoder::Imbe.octets();
const HALF_RATE_OCTETS: usize = Vocoder::Ambe.octets();

names!(Names: BLOCK_NONE, CIPHER_DES, FULL_RATE_OCTETS, HALF_RATE_OCTETS);

#[derive(LogicBlock, Default)]
pub struct Position {
    pub clock: Signal<In, Clock>,
    pub step: Signal<In, Step>,
    pub sweeping: Signal<In, Bit>,
    pub meaning: Signal<In, Meaning>,
    pub descriptor: Signal<In, Descriptor>,
    pub frames_left: Signal<In, Bits<4>>,
    pub job_done: Signal<In, Bit>,
    /// An octet of the record's data is taken in this clock.
    pub data_octet: Signal<In, Bit>,
    /// `next_index` and `next_with_lsd` address the schedule, which gives `place` a clock later.
    pub next_index: Signal<Out, Bits<5>>,
    pub next_with_lsd: Signal<Out, Bit>,
    pub place: Signal<In, Place>,
    /// The frame's index in its superframe.
    pub index: Signal<Out, Bits<5>>,
    /// Which block of keystream the context has.
    pub block: Signal<Out, Bits<5>>,
    /// The octet of the superframe's keystream, or of the MI.
    pub offset: Signal<Out, Bits<8>>,
    /// `offset` lies in `block`.
    pub has_block: Signal<Out, Bit>,
    pub at_first_octet: Signal<Out, Bit>,
    pub at_last_octet: Signal<Out, Bit>,
    frame: DFF<Bits<5>>,
    with_lsd: DFF<Bit>,
    held_block: DFF<Bits<5>>,
    octet: DFF<Bits<8>>,
    frame_octets_left: DFF<Bits<4>>,
    frame_begins: DFF<Bit>,
    beyond_first: Signal<Local, Bits<4>>,
    names: Names,
}

impl Logic for Position {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, frame, with_lsd, held_block, octet);
        dff_setup!(self, clock, frame_octets_left, frame_begins);
        self.index.next = self.frame.q.val();
        self.block.next = self.held_block.q.val();
        self.offset.next = self.octet.q.val();
        self.at_first_octet.next = self.frame_begins.q.val();
        self.at_last_octet.next = self.frame_octets_left.q.val() == 1;
        if self.descriptor.val().cipher == CIPHER_DES.to_bits() {
            self.has_block.next = self.held_block.q.val() == self.octet.q.val().get_bits::<5>(3);
        } else {
            self.has_block.next =
                self.held_block.q.val() == bit_cast::<5, 4>(self.octet.q.val().get_bits::<4>(4));
        }

        self.next_index.next = self.frame.q.val();
        self.next_with_lsd.next = self.with_lsd.q.val();
        if (self.step.val() == Step::Wait) || (self.step.val() == Step::EnterStream) {
            self.next_index.next = self.descriptor.val().index;
            // The sweep must stop short of low speed data, since the host may yet send some.
            self.next_with_lsd.next =
                self.sweeping.val() || (self.meaning.val().lsd && (self.frames_left.val() == 1));
        } else if self.step.val() == Step::EndFrame {
            self.next_index.next = self.frame.q.val() + 1;
            self.next_with_lsd.next = self.meaning.val().lsd && (self.frames_left.val() == 2);
        } else if self.step.val() == Step::NextMi {
            self.next_index.next = 0.into();
        }
        self.frame.d.next = self.next_index.val();
        self.with_lsd.d.next = self.next_with_lsd.val();

        if (self.step.val() == Step::Wait) || (self.step.val() == Step::EnterStream) {
            self.held_block.d.next = self.descriptor.val().block;
        } else if self.step.val() == Step::NextMi {
            self.held_block.d.next = BLOCK_NONE.to_bits();
        } else if self.job_done.val() && ((self.step.val() == Step::Voice) || self.sweeping.val()) {
            self.held_block.d.next = self.held_block.q.val() + 1;
        }

        // The sweep aims at the frame's first octet, and a record that is arriving at its last.
        self.beyond_first.next = 0.into();
        if (self.step.val() == Step::Aim) && !self.sweeping.val() {
            self.beyond_first.next = self.place.val().octets - 1;
        }
        if self.step.val() == Step::Wait {
            self.octet.d.next = 0.into();
        } else if (self.step.val() == Step::Aim) || (self.step.val() == Step::StartFrame) {
            self.octet.d.next = self.place.val().offset + bit_cast::<8, 4>(self.beyond_first.val());
        } else if self.data_octet.val() {
            self.octet.d.next = self.octet.q.val() + 1;
        }

        // In a run, a stream that cannot take its frame has no place, so the header gives the length.
        if self.step.val() == Step::StartFrame {
            self.frame_begins.d.next = true;
            if self.meaning.val().half_rate {
                self.frame_octets_left.d.next = HALF_RATE_OCTETS.to_bits();
            } else if self.meaning.val().run {
                self.frame_octets_left.d.next = FULL_RATE_OCTETS.to_bits();
            } else {
                self.frame_octets_left.d.next = self.place.val().octets;
            }
        } else if self.data_octet.val() {
            self.frame_begins.d.next = false;
            self.frame_octets_left.d.next = self.frame_octets_left.q.val() - 1;
        }
    }
}
