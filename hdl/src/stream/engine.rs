//! The burst engine: it carries out records, an octet a clock, without the CPU.
//!
//! A record starts only when all of it has arrived and its result will fit, so the host can never
//! stall or cut one. Keystream is made when an octet needs it: a context holds one block, and the
//! engine runs the cipher until that is the right one.

use p25scm_p25::{Air, Layout};
use p25scm_wire::burst::field::{
    COUNT_AT, OP_AT, STATUS_CLOSED, STATUS_DONE, STATUS_GARBLED, STATUS_REFUSED,
};
use p25scm_wire::map::{
    BLOCK_NONE, BLOCK_WORD, CIPHER_DES, JOB_DMR_AT, JOB_FROM_IV_AT, JOB_STEP_MI_AT, MI_WORD,
    NEXT_DMR_MI_WORD, NEXT_MI_WORD, STATE_CLOSED, STATE_RECEIVE, STATE_TRANSMIT, STATE_WAITING,
    layout_code,
};
use rust_hdl::prelude::*;

use super::contexts::ContextUser;
use super::descriptors::{Descriptor, DescriptorPort, Descriptors};
use super::mixer::{Mix, Mixer};
use super::tables::{Meaning, Place, Tables};
use crate::link::BurstUser;
use crate::names::names;

const FULL_RATE_LAYOUT: u8 = layout_code(Air::Phase1);
const DMR_LAYOUT: u8 = layout_code(Air::Dmr);
const LDU_FRAMES: u8 = Layout::LDU_FRAMES;
const TWO_LDUS: u8 = 2 * LDU_FRAMES;

names!(Names: COUNT_AT, OP_AT, STATUS_CLOSED, STATUS_DONE, STATUS_GARBLED, STATUS_REFUSED,
    BLOCK_NONE, BLOCK_WORD, CIPHER_DES, JOB_DMR_AT, JOB_FROM_IV_AT, JOB_STEP_MI_AT, MI_WORD,
    NEXT_DMR_MI_WORD, NEXT_MI_WORD, STATE_CLOSED, STATE_RECEIVE, STATE_TRANSMIT, STATE_WAITING,
    DMR_LAYOUT, FULL_RATE_LAYOUT, LDU_FRAMES, TWO_LDUS);

#[derive(LogicState, Clone, Copy, Debug, PartialEq)]
enum Step {
    Idle,
    /// Lets the request queue's level catch up after filler.
    Settle,
    /// Reads the header's meaning and the stream's descriptor.
    LookUp,
    /// Until the record is whole and its result will fit.
    Wait,
    StatusHigh,
    StatusLow,
    StartFrame,
    Voice,
    EndFrame,
    NextMi,
    /// The octets that are not voice: an MI, a check value, or zeros.
    Rest,
    Finish,
    /// After a garbled header, there is no telling where the next one is.
    Halted,
}

#[derive(LogicBlock, Default)]
pub struct Engine {
    pub clock: Signal<In, Clock>,
    pub reset: Signal<In, Bit>,
    /// While this is low, every stream counts as closed.
    pub enabled: Signal<In, Bit>,
    pub link: BurstUser,
    pub contexts: ContextUser,
    pub cpu: DescriptorPort,
    descriptors: Descriptors,
    tables: Tables,
    mixer: Mixer,
    step: DFF<Step>,
    op_and_count: DFF<Bits<7>>,
    stream: DFF<Bits<8>>,
    status: DFF<Bits<3>>,
    frames_left: DFF<Bits<4>>,
    record_octets_left: DFF<Bits<8>>,
    frame_octets_left: DFF<Bits<4>>,
    frame_begins: DFF<Bit>,
    with_lsd: DFF<Bit>,
    index: DFF<Bits<5>>,
    block: DFF<Bits<5>>,
    /// The octet of the superframe's keystream, or of the MI.
    offset: DFF<Bits<8>>,
    /// The mixer works a clock behind, when the context's word has been read.
    mix: DFF<Mix>,
    meaning: Signal<Local, Meaning>,
    place: Signal<Local, Place>,
    descriptor: Signal<Local, Descriptor>,
    at_rest: Signal<Local, Bit>,
    accepted: Signal<Local, Bit>,
    is_dmr: Signal<Local, Bit>,
    has_block: Signal<Local, Bit>,
    next_index: Signal<Local, Bits<5>>,
    next_with_lsd: Signal<Local, Bit>,
    end_index: Signal<Local, Bits<6>>,
    data_octet: Signal<Local, Bit>,
    names: Names,
}

impl Logic for Engine {
    #[hdl_gen]
    fn update(&mut self) {
        clock!(self, clock, descriptors, tables, mixer);
        dff_setup!(
            self,
            clock,
            step,
            op_and_count,
            stream,
            status,
            frames_left,
            with_lsd,
            mix
        );
        dff_setup!(
            self,
            clock,
            record_octets_left,
            frame_octets_left,
            frame_begins
        );
        dff_setup!(self, clock, index, block, offset);
        DescriptorPort::link(&mut self.cpu, &mut self.descriptors.cpu);
        self.meaning.next = self.tables.meaning.val();
        self.place.next = self.tables.place.val();
        self.descriptor.next = self.descriptors.current.val();
        self.accepted.next = self.status.q.val() == STATUS_DONE.to_bits();
        self.is_dmr.next = self.descriptor.val().layout == DMR_LAYOUT.to_bits();
        self.at_rest.next = (self.step.q.val() == Step::Idle)
            || (self.step.q.val() == Step::Wait)
            || (self.step.q.val() == Step::Halted);

        self.mixer.mix.next = self.mix.q.val();
        self.mixer.shift.next = self.place.val().shift;
        self.mixer.status.next =
            (bit_cast::<8, 3>(self.status.q.val()) << 5) | bit_cast::<8, 5>(self.index.q.val());
        self.mixer.context_word.next = self.contexts.read_data.val();
        self.mixer.request.next = self.link.request.val();
        self.mixer.restart.next = self.reset.val()
            || (self.link.restarting.val() && self.at_rest.val())
            || ((self.step.q.val() == Step::Finish) && self.meaning.val().check);
        self.link.result.next = self.mixer.result.val();
        self.link.push.next = self.mixer.word_done.val();
        self.link.pop.next = self.mixer.word_done.val();
        self.link.commit.next = self.step.q.val() == Step::Finish;
        self.link.at_rest.next = self.at_rest.val();

        self.descriptors.at_rest.next = self.at_rest.val();
        self.descriptors.stream.next = self.stream.q.val();
        self.descriptors.store.next =
            (self.step.q.val() == Step::Finish) && self.accepted.val() && !self.meaning.val().check;
        self.descriptors.updated.next = self.descriptor.val();
        self.descriptors.updated.next.index = self.index.q.val();
        self.descriptors.updated.next.block = self.block.q.val();
        if self.meaning.val().set_mi {
            self.descriptors.updated.next.state = STATE_RECEIVE.to_bits();
        }

        self.contexts.request.next = false;
        self.contexts.run.next = false;
        self.contexts.context.next = bit_cast::<10, 8>(self.stream.q.val());
        self.contexts.job.next = bit_cast::<5, 2>(self.descriptor.val().cipher).replace_bit(
            JOB_FROM_IV_AT.into(),
            self.block.q.val() == BLOCK_NONE.to_bits(),
        );
        self.contexts.word.next = bit_cast::<4, 1>(self.offset.q.val().get_bits::<1>(2));
        self.contexts.write.next = 0.into();
        self.contexts.write_data.next = bit_cast::<32, 8>(self.mixer.octet.val())
            | (bit_cast::<32, 8>(self.mixer.octet.val()) << 8)
            | (bit_cast::<32, 8>(self.mixer.octet.val()) << 16)
            | (bit_cast::<32, 8>(self.mixer.octet.val()) << 24);
        if self.step.q.val() != Step::Voice {
            self.has_block.next = false;
        } else if self.descriptor.val().cipher == CIPHER_DES.to_bits() {
            self.has_block.next = self.block.q.val() == self.offset.q.val().get_bits::<5>(3);
        } else {
            self.has_block.next =
                self.block.q.val() == bit_cast::<5, 4>(self.offset.q.val().get_bits::<4>(4));
            self.contexts.word.next = bit_cast::<4, 2>(self.offset.q.val().get_bits::<2>(2));
        }

        self.next_index.next = self.index.q.val();
        self.next_with_lsd.next = self.with_lsd.q.val();
        self.data_octet.next = false;
        self.end_index.next =
            bit_cast::<6, 5>(self.index.q.val()) + bit_cast::<6, 4>(self.frames_left.q.val());
        self.mix.d.next.valid = false;
        self.mix.d.next.request =
            (self.step.q.val() == Step::StatusLow) || (self.step.q.val() == Step::Voice);
        self.mix.d.next.status = self.step.q.val() == Step::StatusHigh;
        self.mix.d.next.check = (self.step.q.val() == Step::Rest) && self.meaning.val().check;
        self.mix.d.next.context = self.step.q.val() == Step::Voice;
        self.mix.d.next.lane = self.offset.q.val().get_bits::<2>(0);
        self.mix.d.next.first = self.meaning.val().half_rate && self.frame_begins.q.val();
        self.mix.d.next.last =
            self.meaning.val().half_rate && (self.frame_octets_left.q.val() == 1);

        match self.step.q.val() {
            Step::Idle => {
                self.stream.d.next = self.link.request.val().get_bits::<8>(0);
                self.op_and_count.d.next =
                    (bit_cast::<7, 3>(self.link.request.val().get_bits::<3>(OP_AT.into())) << 4)
                        | bit_cast::<7, 4>(self.link.request.val().get_bits::<4>(COUNT_AT.into()));
                if self.link.request.val().xor() {
                    self.op_and_count.d.next = 0.into();
                }
                if self.link.request_level.val().any() {
                    if self.link.request.val().any() {
                        self.step.d.next = Step::LookUp;
                    } else {
                        self.link.pop.next = true;
                        self.step.d.next = Step::Settle;
                    }
                }
            }
            Step::Settle => self.step.d.next = Step::Idle,
            Step::LookUp => self.step.d.next = Step::Wait,
            Step::Wait => {
                self.next_index.next = self.descriptor.val().index;
                self.next_with_lsd.next =
                    self.meaning.val().lsd && (self.op_and_count.q.val().get_bits::<4>(0) == 1);
                self.block.d.next = self.descriptor.val().block;
                self.frames_left.d.next = self.op_and_count.q.val().get_bits::<4>(0);
                self.record_octets_left.d.next =
                    bit_cast::<8, 7>(self.meaning.val().data_words) << 1;
                self.offset.d.next = 0.into();
                if self.cpu.request.val() {
                    self.step.d.next = Step::LookUp;
                } else if self.link.has_room.val()
                    && (self.link.request_level.val()
                        > bit_cast::<10, 7>(self.meaning.val().data_words))
                {
                    self.step.d.next = Step::StatusHigh;
                }
            }
            Step::StatusHigh => {
                self.status.d.next = STATUS_REFUSED.to_bits();
                if !self.meaning.val().known {
                    self.status.d.next = STATUS_GARBLED.to_bits();
                } else if self.meaning.val().check {
                    self.status.d.next = STATUS_DONE.to_bits();
                } else if !self.enabled.val()
                    || (self.descriptor.val().state == STATE_CLOSED.to_bits())
                {
                    self.status.d.next = STATUS_CLOSED.to_bits();
                } else if self.meaning.val().set_mi {
                    // Setting the MI of a transmit stream would use keystream twice.
                    if self.descriptor.val().state != STATE_TRANSMIT.to_bits() {
                        self.status.d.next = STATUS_DONE.to_bits();
                    }
                } else if (self.descriptor.val().state != STATE_WAITING.to_bits())
                    && (!self.meaning.val().lsd
                        || (self.end_index.val() == LDU_FRAMES.to_bits())
                        || (self.end_index.val() == TWO_LDUS.to_bits()))
                {
                    if self.descriptor.val().layout == FULL_RATE_LAYOUT.to_bits() {
                        if !self.meaning.val().half_rate {
                            self.status.d.next = STATUS_DONE.to_bits();
                        }
                    } else if !self.meaning.val().full_rate {
                        self.status.d.next = STATUS_DONE.to_bits();
                    }
                }
                self.mix.d.next.valid = true;
                self.step.d.next = Step::StatusLow;
            }
            Step::StatusLow => {
                self.mix.d.next.valid = true;
                self.step.d.next = Step::Rest;
                if self.accepted.val()
                    && (self.meaning.val().full_rate
                        || self.meaning.val().half_rate
                        || self.meaning.val().skip)
                {
                    self.step.d.next = Step::StartFrame;
                }
            }
            Step::StartFrame => {
                self.offset.d.next = self.place.val().offset;
                self.frame_octets_left.d.next = self.place.val().octets;
                self.frame_begins.d.next = true;
                if self.frames_left.q.val() == 0 {
                    self.step.d.next = Step::Rest;
                } else if self.meaning.val().skip {
                    self.step.d.next = Step::EndFrame;
                } else {
                    self.step.d.next = Step::Voice;
                }
            }
            Step::Voice => {
                self.contexts.request.next = true;
                self.contexts.run.next = !self.has_block.val();
                self.contexts.word.next = self.contexts.word.val() | BLOCK_WORD.to_bits();
                if self.contexts.job_done.val() {
                    self.block.d.next = self.block.q.val() + 1;
                } else if self.contexts.granted.val() && self.has_block.val() {
                    self.data_octet.next = true;
                    self.frame_begins.d.next = false;
                    self.frame_octets_left.d.next = self.frame_octets_left.q.val() - 1;
                    if self.frame_octets_left.q.val() == 1 {
                        self.step.d.next = Step::EndFrame;
                    }
                }
            }
            Step::EndFrame => {
                self.frames_left.d.next = self.frames_left.q.val() - 1;
                self.next_index.next = self.index.q.val() + 1;
                self.next_with_lsd.next = self.meaning.val().lsd && (self.frames_left.q.val() == 2);
                if self.place.val().last {
                    self.step.d.next = Step::NextMi;
                } else {
                    self.step.d.next = Step::StartFrame;
                }
            }
            Step::NextMi => {
                self.contexts.request.next = true;
                self.contexts.run.next = true;
                self.contexts.job.next = self
                    .contexts
                    .job
                    .val()
                    .replace_bit(JOB_STEP_MI_AT.into(), true)
                    .replace_bit(JOB_DMR_AT.into(), self.is_dmr.val());
                self.next_index.next = 0.into();
                self.block.d.next = BLOCK_NONE.to_bits();
                if self.contexts.job_done.val() && self.meaning.val().set_mi {
                    self.step.d.next = Step::Finish;
                } else if self.contexts.job_done.val() {
                    self.step.d.next = Step::StartFrame;
                }
            }
            Step::Rest => {
                if self.record_octets_left.q.val() == 0 {
                    self.step.d.next = Step::Finish;
                    if self.accepted.val() && self.meaning.val().set_mi {
                        self.step.d.next = Step::NextMi;
                    }
                } else if self.accepted.val() && self.meaning.val().get_mi {
                    self.contexts.request.next = true;
                    self.contexts.word.next = self.contexts.word.val() | MI_WORD.to_bits();
                    self.mix.d.next.context = true;
                    self.data_octet.next = self.contexts.granted.val();
                } else if self.accepted.val() && self.meaning.val().set_mi {
                    // The mixer shows this octet only once it has used up the one before.
                    if !self.mix.q.val().valid {
                        self.contexts.request.next = true;
                        // The unused half of a DMR record lands in a word that the step rewrites.
                        if self.is_dmr.val() {
                            self.contexts.word.next =
                                self.contexts.word.val() ^ NEXT_DMR_MI_WORD.to_bits();
                        } else {
                            self.contexts.word.next =
                                self.contexts.word.val() | NEXT_MI_WORD.to_bits();
                        }
                        self.contexts.write.next =
                            bits::<4>(1) << self.offset.q.val().get_bits::<2>(0);
                        self.data_octet.next = self.contexts.granted.val();
                    }
                } else {
                    self.data_octet.next = true;
                }
            }
            Step::Finish => {
                if self.meaning.val().known {
                    self.step.d.next = Step::Idle;
                } else {
                    self.step.d.next = Step::Halted;
                }
            }
            _ => {}
        }
        if self.data_octet.val() {
            self.mix.d.next.valid = true;
            self.offset.d.next = self.offset.q.val() + 1;
            self.record_octets_left.d.next = self.record_octets_left.q.val() - 1;
        }

        self.index.d.next = self.next_index.val();
        self.with_lsd.d.next = self.next_with_lsd.val();
        self.tables.op_and_count.next = self.op_and_count.q.val();
        self.tables.layout.next = self.descriptor.val().layout;
        self.tables.with_lsd.next = self.next_with_lsd.val();
        self.tables.index.next = self.next_index.val();

        if self.reset.val() || (self.link.restarting.val() && self.at_rest.val()) {
            self.step.d.next = Step::Idle;
            self.mix.d.next.valid = false;
        }
    }
}
