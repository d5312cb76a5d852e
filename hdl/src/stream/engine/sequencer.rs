//! The order of the burst engine's steps. `hdl/README.md` has their diagram.
//!
//! This block only chooses the next step. What a step does is up to the blocks that watch `step`.

use rust_hdl::prelude::*;

use super::tables::Meaning;

#[derive(LogicState, Clone, Copy, Debug, PartialEq)]
pub enum Step {
    Idle,
    /// Lets the request queue's level catch up after filler.
    Settle,
    /// Reads the header's meaning and the stream's descriptor.
    LookUp,
    /// Waits until the record is whole and its result will fit.
    Wait,
    /// Finds the octet of keystream that is worth having in advance.
    Aim,
    /// Runs the cipher once, if the context's block is not the one with that octet.
    Ahead,
    /// Stores the descriptor of a stream that the sweep has advanced.
    Keep,
    StatusHigh,
    StatusLow,
    StartFrame,
    Voice,
    EndFrame,
    NextMi,
    /// In a run: stores the stream's descriptor, and moves on to the next stream.
    LeaveStream,
    /// In a run: reads the next stream's descriptor.
    FetchStream,
    /// In a run: decides whether that stream can take the frame.
    EnterStream,
    /// Handles the octets that are not voice: an MI, a check value, a run's summary, or zeros.
    Rest,
    Finish,
    /// After a garbled header, there is no telling where the next one is.
    Halted,
}

/// What the other blocks know about the work in hand.
#[derive(LogicStruct, Clone, Copy, Debug, Default, PartialEq)]
pub struct Facts {
    /// The request queue has a word.
    pub has_word: Bit,
    /// That word is not filler.
    pub has_header: Bit,
    /// The record is whole, and its result will fit.
    pub can_start: Bit,
    /// The sweep has a stream to visit, and the link is quiet.
    pub sweep_due: Bit,
    pub cpu_writes: Bit,
    /// The stream is open and has an MI.
    pub has_keystream: Bit,
    /// The context has the block of keystream with the current octet.
    pub has_block: Bit,
    pub accepted: Bit,
    pub job_done: Bit,
    /// The last octet of a frame is taken in this clock.
    pub frame_ends: Bit,
    /// The frame is the last one under its MI.
    pub superframe_ends: Bit,
    pub one_frame_left: Bit,
    pub no_frames_left: Bit,
    pub no_octets_left: Bit,
}

#[derive(LogicBlock, Default)]
pub struct Sequencer {
    pub clock: Signal<In, Clock>,
    pub reset: Signal<In, Bit>,
    /// The host has asked for a restart, which takes effect `at_rest`.
    pub restarting: Signal<In, Bit>,
    pub meaning: Signal<In, Meaning>,
    pub facts: Signal<In, Facts>,
    pub step: Signal<Out, Step>,
    /// No record is under way, and no job, so the CPU may write a descriptor.
    pub at_rest: Signal<Out, Bit>,
    /// The engine is visiting a stream for the sweep, and has no record.
    pub sweeping: Signal<Out, Bit>,
    current: DFF<Step>,
    visiting: DFF<Bit>,
    /// [`Step::Ahead`] has had its turn for this record.
    has_aimed: DFF<Bit>,
    after_frame: Signal<Local, Step>,
}

#[allow(clippy::collapsible_match, reason = "RustHDL has no match guards")]
impl Logic for Sequencer {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, current, visiting, has_aimed);
        self.step.next = self.current.q.val();
        self.sweeping.next = self.visiting.q.val();
        self.at_rest.next = (self.current.q.val() == Step::Idle)
            || (self.current.q.val() == Step::Wait)
            || (self.current.q.val() == Step::Halted);
        self.after_frame.next = Step::StartFrame;
        if self.meaning.val().run {
            self.after_frame.next = Step::LeaveStream;
        } else if self.facts.val().one_frame_left && (self.current.q.val() == Step::EndFrame) {
            self.after_frame.next = Step::Rest;
        }

        match self.current.q.val() {
            Step::Idle => {
                self.visiting.d.next = !self.facts.val().has_word;
                if self.facts.val().has_word && !self.facts.val().has_header {
                    self.current.d.next = Step::Settle;
                } else if self.facts.val().has_word || self.facts.val().sweep_due {
                    self.current.d.next = Step::LookUp;
                }
            }
            Step::Settle => self.current.d.next = Step::Idle,
            Step::LookUp => {
                self.has_aimed.d.next = false;
                self.current.d.next = Step::Wait;
            }
            Step::Wait => {
                if self.facts.val().cpu_writes {
                    self.current.d.next = Step::LookUp;
                } else if self.visiting.q.val() {
                    self.current.d.next = Step::Idle;
                    if self.facts.val().has_keystream {
                        self.current.d.next = Step::Aim;
                    }
                } else if self.facts.val().can_start {
                    self.current.d.next = Step::StatusHigh;
                } else if self.facts.val().has_keystream
                    && (self.meaning.val().full_rate || self.meaning.val().half_rate)
                    && !self.has_aimed.q.val()
                {
                    self.current.d.next = Step::Aim;
                }
            }
            Step::Aim => {
                self.has_aimed.d.next = true;
                self.current.d.next = Step::Ahead;
            }
            Step::Ahead => {
                if self.visiting.q.val() && self.facts.val().has_block {
                    self.current.d.next = Step::Idle;
                } else if self.visiting.q.val() && self.facts.val().job_done {
                    self.current.d.next = Step::Keep;
                } else if self.facts.val().has_block || self.facts.val().job_done {
                    self.current.d.next = Step::Wait;
                }
            }
            Step::Keep => self.current.d.next = Step::Idle,
            Step::StatusHigh => self.current.d.next = Step::StatusLow,
            Step::StatusLow => {
                self.current.d.next = Step::Rest;
                if self.meaning.val().run
                    || (self.facts.val().accepted
                        && (self.meaning.val().full_rate
                            || self.meaning.val().half_rate
                            || self.meaning.val().skip))
                {
                    self.current.d.next = Step::StartFrame;
                }
            }
            Step::StartFrame => {
                if self.facts.val().no_frames_left {
                    self.current.d.next = Step::Rest;
                } else if self.meaning.val().skip {
                    self.current.d.next = Step::EndFrame;
                } else {
                    self.current.d.next = Step::Voice;
                }
            }
            Step::Voice => {
                if self.facts.val().frame_ends {
                    self.current.d.next = Step::EndFrame;
                }
            }
            Step::EndFrame => {
                self.current.d.next = self.after_frame.val();
                if self.facts.val().superframe_ends && self.facts.val().accepted {
                    self.current.d.next = Step::NextMi;
                }
            }
            Step::NextMi => {
                if self.facts.val().job_done && self.meaning.val().set_mi {
                    self.current.d.next = Step::Finish;
                } else if self.facts.val().job_done {
                    self.current.d.next = self.after_frame.val();
                }
            }
            Step::LeaveStream => {
                self.current.d.next = Step::FetchStream;
                // Eight streams that are far behind would outlast the host's wait for its restart.
                if self.restarting.val() {
                    self.current.d.next = Step::Halted;
                } else if self.facts.val().no_frames_left {
                    self.current.d.next = Step::Rest;
                }
            }
            Step::FetchStream => self.current.d.next = Step::EnterStream,
            Step::EnterStream => self.current.d.next = Step::StartFrame,
            Step::Rest => {
                if self.facts.val().no_octets_left {
                    self.current.d.next = Step::Finish;
                    if self.facts.val().accepted && self.meaning.val().set_mi {
                        self.current.d.next = Step::NextMi;
                    }
                }
            }
            Step::Finish => {
                self.current.d.next = Step::Halted;
                if self.meaning.val().known {
                    self.current.d.next = Step::Idle;
                }
            }
            _ => {}
        }
        if self.reset.val() || (self.restarting.val() && self.at_rest.val()) {
            self.current.d.next = Step::Idle;
        }
    }
}
