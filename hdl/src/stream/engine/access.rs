//! What each step asks of the stream's context, and which octet it gives to the mixer.

use p25scm_p25::Air;
use p25scm_wire::map::{
    BLOCK_NONE, BLOCK_WORD, CIPHER_DES, JOB_DMR_AT, JOB_FROM_IV_AT, JOB_STEP_MI_AT, MI_WORD,
    NEXT_DMR_MI_WORD, NEXT_MI_WORD, layout_code,
};
use rust_hdl::prelude::*;

use super::descriptors::Descriptor;
use super::mixer::Mix;
use super::sequencer::Step;
use super::tables::Meaning;
use crate::names::names;

const DMR_LAYOUT: u8 = layout_code(Air::Dmr);

names!(Names: BLOCK_NONE, BLOCK_WORD, CIPHER_DES, JOB_DMR_AT, JOB_FROM_IV_AT, JOB_STEP_MI_AT,
    MI_WORD, NEXT_DMR_MI_WORD, NEXT_MI_WORD, DMR_LAYOUT);

/// Where the engine stands in a record.
#[derive(LogicStruct, Clone, Copy, Debug, Default, PartialEq)]
pub struct Progress {
    pub accepted: Bit,
    pub block: Bits<5>,
    pub has_block: Bit,
    pub at_first_octet: Bit,
    pub at_last_octet: Bit,
    pub octets_left: Bits<8>,
}

/// `request` to `granted` are those of [`ContextPort`](crate::stream::ContextPort).
#[derive(LogicBlock, Default)]
pub struct Access {
    pub clock: Signal<In, Clock>,
    pub reset: Signal<In, Bit>,
    pub step: Signal<In, Step>,
    pub meaning: Signal<In, Meaning>,
    pub descriptor: Signal<In, Descriptor>,
    pub progress: Signal<In, Progress>,
    pub offset: Signal<In, Bits<8>>,
    pub request: Signal<Out, Bit>,
    pub run: Signal<Out, Bit>,
    pub job: Signal<Out, Bits<5>>,
    pub word: Signal<Out, Bits<4>>,
    pub write: Signal<Out, Bits<4>>,
    pub granted: Signal<In, Bit>,
    /// An octet of the record's data is taken in this clock.
    pub data_octet: Signal<Out, Bit>,
    /// The mixer works a clock behind, when the context's word has been read.
    pub mix: Signal<Out, Mix>,
    next_mix: DFF<Mix>,
    is_dmr: Signal<Local, Bit>,
    in_voice: Signal<Local, Bit>,
    in_rest: Signal<Local, Bit>,
    gets_mi: Signal<Local, Bit>,
    sets_mi: Signal<Local, Bit>,
    mi_word: Signal<Local, Bits<4>>,
    names: Names,
}

impl Logic for Access {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, next_mix);
        self.mix.next = self.next_mix.q.val();
        self.is_dmr.next = self.descriptor.val().layout == DMR_LAYOUT.to_bits();
        self.in_voice.next = (self.step.val() == Step::Voice) && self.progress.val().accepted;
        self.in_rest.next =
            (self.step.val() == Step::Rest) && (self.progress.val().octets_left != 0);
        self.gets_mi.next =
            self.in_rest.val() && self.progress.val().accepted && self.meaning.val().get_mi;
        self.sets_mi.next =
            self.in_rest.val() && self.progress.val().accepted && self.meaning.val().set_mi;

        self.run.next = (self.step.val() == Step::NextMi)
            || ((self.in_voice.val() || (self.step.val() == Step::Ahead))
                && !self.progress.val().has_block);
        // The mixer shows an octet of the new MI only once it has used up the one before.
        self.request.next = self.run.val()
            || self.in_voice.val()
            || self.gets_mi.val()
            || (self.sets_mi.val() && !self.next_mix.q.val().valid);

        self.job.next = bit_cast::<5, 2>(self.descriptor.val().cipher).replace_bit(
            JOB_FROM_IV_AT.into(),
            self.progress.val().block == BLOCK_NONE.to_bits(),
        );
        if self.step.val() == Step::NextMi {
            self.job.next = (self.job.val().replace_bit(JOB_STEP_MI_AT.into(), true))
                .replace_bit(JOB_DMR_AT.into(), self.is_dmr.val());
        }

        self.mi_word.next = bit_cast::<4, 1>(self.offset.val().get_bits::<1>(2));
        self.write.next = 0.into();
        if self.gets_mi.val() {
            self.word.next = self.mi_word.val() | MI_WORD.to_bits();
        } else if self.sets_mi.val() {
            self.word.next = self.mi_word.val() | NEXT_MI_WORD.to_bits();
            // The unused half of a DMR record lands in a word that the step rewrites.
            if self.is_dmr.val() {
                self.word.next = self.mi_word.val() ^ NEXT_DMR_MI_WORD.to_bits();
            }
            if !self.next_mix.q.val().valid {
                self.write.next = bits::<4>(1) << self.offset.val().get_bits::<2>(0);
            }
        } else if self.descriptor.val().cipher == CIPHER_DES.to_bits() {
            self.word.next = self.mi_word.val() | BLOCK_WORD.to_bits();
        } else {
            self.word.next =
                bit_cast::<4, 2>(self.offset.val().get_bits::<2>(2)) | BLOCK_WORD.to_bits();
        }

        // An octet that needs nothing from the context is zero, padding, a check value or a summary.
        if self.in_voice.val() {
            self.data_octet.next = self.granted.val() && self.progress.val().has_block;
        } else if self.gets_mi.val() {
            self.data_octet.next = self.granted.val();
        } else if self.sets_mi.val() {
            self.data_octet.next = self.granted.val() && !self.next_mix.q.val().valid;
        } else {
            self.data_octet.next = self.in_rest.val() || (self.step.val() == Step::Voice);
        }

        self.next_mix.d.next.valid = !self.reset.val()
            && (self.data_octet.val()
                || (self.step.val() == Step::StatusHigh)
                || (self.step.val() == Step::StatusLow));
        self.next_mix.d.next.request = (self.step.val() == Step::StatusLow) || self.in_voice.val();
        self.next_mix.d.next.status = (self.step.val() == Step::StatusHigh)
            || (self.in_rest.val()
                && self.meaning.val().run
                && (self.progress.val().octets_left <= 2));
        self.next_mix.d.next.check = self.in_rest.val() && self.meaning.val().check;
        self.next_mix.d.next.context = self.in_voice.val() || self.gets_mi.val();
        self.next_mix.d.next.lane = self.offset.val().get_bits::<2>(0);
        self.next_mix.d.next.first =
            self.meaning.val().half_rate && self.progress.val().at_first_octet;
        self.next_mix.d.next.last =
            self.meaning.val().half_rate && self.progress.val().at_last_octet;
    }
}
