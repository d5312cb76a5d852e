//! The burst engine: it carries out records, an octet a clock, without the CPU.
//!
//! A record starts only when all of it has arrived and its result will fit, so the host can never
//! stall or cut one. A context holds one block of keystream, and the engine runs the cipher until
//! that is the block which the next octet needs. Two measures keep a lone frame from waiting:
//!
//! - While the link is quiet, the [`sweep`] brings each stream to the block in which its next frame
//!   begins.
//! - While a record arrives, the block after that is made in the spare context, if the frame needs it.
//!
//! This file only joins the parts. [`sequencer`] chooses the steps, and the others follow them.

mod access;
mod descriptors;
mod mixer;
mod position;
mod record;
mod sequencer;
mod sweep;
mod tables;
mod verdict;

use p25scm_wire::map::STATE_RECEIVE;
use rust_hdl::prelude::*;

use super::contexts::ContextUser;
use super::shortcuts::SpareUse;
use crate::link::BurstUser;
use crate::names::names;
use access::Access;
use descriptors::Descriptors;
pub use descriptors::{DescriptorPort, DescriptorUser};
use mixer::Mixer;
use position::Position;
use record::Record;
use sequencer::{Sequencer, Step};
use sweep::Sweep;
use tables::Tables;
use verdict::Verdict;

names!(Names: STATE_RECEIVE);

#[derive(LogicBlock, Default)]
pub struct Engine {
    pub clock: Signal<In, Clock>,
    pub reset: Signal<In, Bit>,
    /// While this is low, every stream counts as closed.
    pub enabled: Signal<In, Bit>,
    pub link: BurstUser,
    pub contexts: ContextUser,
    pub spare: Signal<Out, SpareUse>,
    pub cpu: DescriptorPort,
    sequencer: Sequencer,
    record: Record,
    position: Position,
    verdict: Verdict,
    access: Access,
    sweep: Sweep,
    descriptors: Descriptors,
    tables: Tables,
    mixer: Mixer,
    step: Signal<Local, Step>,
    stores: Signal<Local, Bit>,
    names: Names,
}

impl Logic for Engine {
    #[hdl_gen]
    fn update(&mut self) {
        clock!(
            self, clock, sequencer, record, position, verdict, access, sweep
        );
        clock!(self, clock, descriptors, tables, mixer);
        DescriptorPort::link(&mut self.cpu, &mut self.descriptors.cpu);
        self.step.next = self.sequencer.step.val();

        self.sequencer.reset.next = self.reset.val();
        self.sequencer.restarting.next = self.link.restarting.val();
        self.sequencer.meaning.next = self.tables.meaning.val();
        self.sequencer.facts.next.has_word = self.link.request_level.val().any();
        self.sequencer.facts.next.has_header = self.link.request.val().any();
        self.sequencer.facts.next.can_start = self.link.has_room.val()
            && (self.link.request_level.val()
                > bit_cast::<10, 7>(self.tables.meaning.val().data_words));
        self.sequencer.facts.next.sweep_due = self.sweep.pending.val() && self.link.quiet.val();
        self.sequencer.facts.next.cpu_writes = self.cpu.request.val();
        self.sequencer.facts.next.has_keystream = self.verdict.has_keystream.val();
        self.sequencer.facts.next.has_block = self.position.has_block.val();
        self.sequencer.facts.next.accepted = self.verdict.accepted.val();
        self.sequencer.facts.next.job_done = self.contexts.job_done.val();
        self.sequencer.facts.next.frame_ends =
            self.access.data_octet.val() && self.position.at_last_octet.val();
        self.sequencer.facts.next.superframe_ends = self.tables.place.val().last;
        self.sequencer.facts.next.one_frame_left = self.record.frames_left.val() == 1;
        self.sequencer.facts.next.no_frames_left = self.record.frames_left.val() == 0;
        self.sequencer.facts.next.no_octets_left = self.record.octets_left.val() == 0;

        self.record.step.next = self.sequencer.step.val();
        self.record.word.next = self.link.request.val();
        self.record.has_word.next = self.link.request_level.val().any();
        self.record.sweep_at.next = self.sweep.at.val();
        self.record.meaning.next = self.tables.meaning.val();
        self.record.data_octet.next = self.access.data_octet.val();

        self.tables.op_and_count.next = self.record.op_and_count.val();
        self.tables.layout.next = self.descriptors.current.val().layout;
        self.tables.with_lsd.next = self.position.next_with_lsd.val();
        self.tables.index.next = self.position.next_index.val();

        self.position.step.next = self.sequencer.step.val();
        self.position.sweeping.next = self.sequencer.sweeping.val();
        self.position.meaning.next = self.tables.meaning.val();
        self.position.descriptor.next = self.descriptors.current.val();
        self.position.frames_left.next = self.record.frames_left.val();
        self.position.job_done.next = self.contexts.job_done.val();
        self.position.data_octet.next = self.access.data_octet.val();
        self.position.place.next = self.tables.place.val();

        self.verdict.step.next = self.sequencer.step.val();
        self.verdict.enabled.next = self.enabled.val();
        self.verdict.meaning.next = self.tables.meaning.val();
        self.verdict.descriptor.next = self.descriptors.current.val();
        self.verdict.index.next = self.position.index.val();
        self.verdict.frames_left.next = self.record.frames_left.val();
        self.verdict.octets_left.next = self.record.octets_left.val();

        self.access.reset.next = self.reset.val();
        self.access.step.next = self.sequencer.step.val();
        self.access.meaning.next = self.tables.meaning.val();
        self.access.descriptor.next = self.descriptors.current.val();
        self.access.offset.next = self.position.offset.val();
        self.access.progress.next.accepted = self.verdict.accepted.val();
        self.access.progress.next.block = self.position.block.val();
        self.access.progress.next.has_block = self.position.has_block.val();
        self.access.progress.next.at_first_octet = self.position.at_first_octet.val();
        self.access.progress.next.at_last_octet = self.position.at_last_octet.val();
        self.access.progress.next.octets_left = self.record.octets_left.val();
        self.access.granted.next = self.contexts.granted.val();

        self.contexts.request.next = self.access.request.val();
        self.contexts.run.next = self.access.run.val();
        self.contexts.job.next = self.access.job.val();
        self.contexts.context.next = bit_cast::<10, 8>(self.record.stream.val());
        self.contexts.word.next = self.access.word.val();
        self.contexts.write.next = self.access.write.val();
        self.contexts.write_data.next = bit_cast::<32, 8>(self.mixer.octet.val())
            | (bit_cast::<32, 8>(self.mixer.octet.val()) << 8)
            | (bit_cast::<32, 8>(self.mixer.octet.val()) << 16)
            | (bit_cast::<32, 8>(self.mixer.octet.val()) << 24);
        // A spare block serves only the first frame of the record that it was made for.
        self.spare.next.fill = (self.step.val() == Step::Ahead) && !self.sequencer.sweeping.val();
        self.spare.next.forget = (self.step.val() == Step::LookUp)
            || (self.step.val() == Step::EndFrame)
            || (self.step.val() == Step::Rest);

        self.mixer.mix.next = self.access.mix.val();
        self.mixer.shift.next = self.tables.place.val().shift;
        self.mixer.status.next = self.verdict.report.val();
        self.mixer.context_word.next = self.contexts.read_data.val();
        self.mixer.request.next = self.link.request.val();
        self.mixer.restart.next = self.reset.val()
            || (self.link.restarting.val() && self.sequencer.at_rest.val())
            || ((self.step.val() == Step::Finish) && self.tables.meaning.val().check);

        self.link.result.next = self.mixer.result.val();
        self.link.push.next = self.mixer.word_done.val();
        self.link.pop.next = self.mixer.word_done.val()
            || ((self.step.val() == Step::Idle)
                && self.link.request_level.val().any()
                && !self.link.request.val().any());
        self.link.commit.next = self.step.val() == Step::Finish;
        self.link.at_rest.next = self.sequencer.at_rest.val();

        self.stores.next = (self.step.val() == Step::Keep)
            || (self.verdict.accepted.val()
                && ((self.step.val() == Step::LeaveStream)
                    || ((self.step.val() == Step::Finish)
                        && !self.tables.meaning.val().check
                        && !self.tables.meaning.val().run)));
        self.descriptors.at_rest.next = self.sequencer.at_rest.val();
        self.descriptors.stream.next = self.record.stream.val();
        self.descriptors.store.next = self.stores.val();
        self.descriptors.updated.next = self.descriptors.current.val();
        self.descriptors.updated.next.index = self.position.index.val();
        self.descriptors.updated.next.block = self.position.block.val();
        if self.tables.meaning.val().set_mi {
            self.descriptors.updated.next.state = STATE_RECEIVE.to_bits();
        }

        self.sweep.reset.next = self.reset.val() || !self.enabled.val();
        self.sweep.stored.next = self.stores.val();
        self.sweep.stream.next = self.record.stream.val();
        self.sweep.opened.next = self.cpu.request.val();
        self.sweep.visit.next = self.sweep.pending.val()
            && self.link.quiet.val()
            && (self.step.val() == Step::Idle)
            && !self.link.request_level.val().any();
    }
}
