//! Decides whether a record suits its stream, and words what the host is told about that.

use p25scm_p25::{Air, Layout};
use p25scm_wire::burst::field::{STATUS_CLOSED, STATUS_DONE, STATUS_GARBLED, STATUS_REFUSED};
use p25scm_wire::map::{STATE_CLOSED, STATE_TRANSMIT, STATE_WAITING, layout_code};
use rust_hdl::prelude::*;

use super::descriptors::Descriptor;
use super::sequencer::Step;
use super::tables::Meaning;
use crate::names::names;

const FULL_RATE_LAYOUT: u8 = layout_code(Air::Phase1);
const LDU_FRAMES: u8 = Layout::LDU_FRAMES;
const TWO_LDUS: u8 = 2 * LDU_FRAMES;

names!(Names: STATUS_CLOSED, STATUS_DONE, STATUS_GARBLED, STATUS_REFUSED, STATE_CLOSED,
    STATE_TRANSMIT, STATE_WAITING, FULL_RATE_LAYOUT, LDU_FRAMES, TWO_LDUS);

#[derive(LogicBlock, Default)]
pub struct Verdict {
    pub clock: Signal<In, Clock>,
    pub step: Signal<In, Step>,
    /// While this is low, every stream counts as closed.
    pub enabled: Signal<In, Bit>,
    pub meaning: Signal<In, Meaning>,
    pub descriptor: Signal<In, Descriptor>,
    pub index: Signal<In, Bits<5>>,
    pub frames_left: Signal<In, Bits<4>>,
    pub octets_left: Signal<In, Bits<8>>,
    /// The stream is open and has an MI.
    pub has_keystream: Signal<Out, Bit>,
    /// The record is being carried out. In a run, this is decided anew for each stream.
    pub accepted: Signal<Out, Bit>,
    /// The status word's high octet, or an octet of a run's summary, when the mixer needs it.
    pub report: Signal<Out, Bits<8>>,
    outcome: DFF<Bits<3>>,
    /// A bit for each stream of the run so far that took its frame.
    served: DFF<Bits<8>>,
    index_sum: DFF<Bits<8>>,
    is_open: Signal<Local, Bit>,
    end_index: Signal<Local, Bits<6>>,
    suits: Signal<Local, Bit>,
    reported: Signal<Local, Bits<3>>,
    names: Names,
}

impl Logic for Verdict {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, outcome, served, index_sum);
        self.accepted.next = self.outcome.q.val() == STATUS_DONE.to_bits();
        self.is_open.next =
            self.enabled.val() && (self.descriptor.val().state != STATE_CLOSED.to_bits());
        self.has_keystream.next =
            self.is_open.val() && (self.descriptor.val().state != STATE_WAITING.to_bits());

        self.end_index.next =
            bit_cast::<6, 5>(self.index.val()) + bit_cast::<6, 4>(self.frames_left.val());
        if self.meaning.val().set_mi {
            // Setting the MI of a transmit stream would use keystream twice.
            self.suits.next = self.descriptor.val().state != STATE_TRANSMIT.to_bits();
        } else if !self.has_keystream.val()
            || (self.meaning.val().lsd
                && (self.end_index.val() != LDU_FRAMES.to_bits())
                && (self.end_index.val() != TWO_LDUS.to_bits()))
        {
            self.suits.next = false;
        } else if self.descriptor.val().layout == FULL_RATE_LAYOUT.to_bits() {
            self.suits.next = !self.meaning.val().half_rate;
        } else {
            self.suits.next = !self.meaning.val().full_rate;
        }
        if (self.step.val() == Step::StatusHigh) || (self.step.val() == Step::EnterStream) {
            if !self.meaning.val().known {
                self.outcome.d.next = STATUS_GARBLED.to_bits();
            } else if self.meaning.val().check || (self.is_open.val() && self.suits.val()) {
                self.outcome.d.next = STATUS_DONE.to_bits();
            } else if self.is_open.val() {
                self.outcome.d.next = STATUS_REFUSED.to_bits();
            } else {
                self.outcome.d.next = STATUS_CLOSED.to_bits();
            }
        }

        if self.step.val() == Step::StatusHigh {
            self.served.d.next = 0.into();
            self.index_sum.d.next = 0.into();
        } else if self.step.val() == Step::EndFrame {
            self.served.d.next = (self.served.q.val() << 1).replace_bit(0, self.accepted.val());
            if self.accepted.val() {
                self.index_sum.d.next = self.index_sum.q.val() + bit_cast::<8, 5>(self.index.val());
            }
        }

        // The mixer works a clock behind, so the step and the count have already moved on.
        self.reported.next = self.outcome.q.val();
        if self.meaning.val().run {
            self.reported.next = STATUS_DONE.to_bits();
        }
        if self.step.val() == Step::StatusLow {
            self.report.next =
                (bit_cast::<8, 3>(self.reported.val()) << 5) | bit_cast::<8, 5>(self.index.val());
        } else if self.octets_left.val().get_bit(0) {
            self.report.next = self.served.q.val();
        } else {
            self.report.next = self.index_sum.q.val();
        }
    }
}
