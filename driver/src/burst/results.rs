//! Judges the module's results, and hands those that have passed a check to their entries.

use std::ops::Range;

use p25scm_wire::burst::{
    CheckValue, Outcome, Record, ResultStatus, RunSummary, run_slot, unpack_frames,
    unpack_low_speed_data,
};

use super::plan::{Plan, Planned};
use super::queue::Queue;
use crate::batch::{Batch, Failure, Progress};
use crate::stream::Streams;

/// How far the results of a plan have been found sound.
#[derive(Default)]
pub struct Judge {
    /// The count of records whose status words were as expected.
    judged: usize,
    /// The count of records up to the last check that has passed. Only their results may be used.
    pub passed: usize,
}

impl Judge {
    /// Judges the results of the first `answered` records. False if a result is damaged.
    pub fn judge(&mut self, plan: &Plan, results: &[u8], answered: usize) -> bool {
        for record in &plan.records[self.judged..answered] {
            if !has_expected_status(record, results) {
                return false;
            }
            self.judged += 1;
            if record.record == Record::Check {
                let covered = plan.records[self.passed].words.start..record.words.start + 1;
                if check_value(plan, results, covered) != data(record, results) {
                    return false;
                }
                self.passed = self.judged;
            }
        }
        true
    }

    /// Notes that the records that have passed were removed from the plan.
    pub fn forget_passed(&mut self) {
        self.judged -= std::mem::take(&mut self.passed);
    }
}

fn has_expected_status(record: &Planned, results: &[u8]) -> bool {
    status(record, results).is_some_and(|status| {
        let in_place = record.index.is_none_or(|index| index == status.index);
        status.stream == record.stream
            && match (record.record, status.outcome) {
                (Record::Run(_, count), Outcome::Done) => is_run_in_place(record, count, results),
                (Record::Run(..), _) => false,
                (_, Outcome::Done) => in_place,
                (_, outcome) => outcome == Outcome::Closed,
            }
    })
}

/// Whether the streams that took their frames in a run were where the driver thought.
fn is_run_in_place(run: &Planned, count: u8, results: &[u8]) -> bool {
    let (found, mut expected) = (summary(run, results), RunSummary::default());
    for (number, index) in (0..count).zip(run.run_indices) {
        expected.push(found.is_served(number, count).then_some(index));
    }
    found == expected
}

fn summary(run: &Planned, results: &[u8]) -> RunSummary {
    let word = data(run, results).last_chunk().copied().unwrap_or_default();
    RunSummary::parse(u16::from_be_bytes(word))
}

fn check_value(plan: &Plan, results: &[u8], words: Range<usize>) -> [u8; 4] {
    let (mut check, octets) = (CheckValue::default(), 2 * words.start..2 * words.end);
    check.update(&plan.requests[octets.clone()], &results[octets]);
    check.finish()
}

/// The status word of the result of `record`.
pub fn status(record: &Planned, results: &[u8]) -> Option<ResultStatus> {
    let word = results[2 * record.words.start..].first_chunk()?;
    ResultStatus::parse(u16::from_be_bytes(*word))
}

/// The octets after the status word in the result of `record`.
pub fn data<'a>(record: &Planned, results: &'a [u8]) -> &'a [u8] {
    &results[2 * (record.words.start + 1)..2 * record.words.end]
}

/// Puts a checked result into its entries. Checks fall between entries, so none is left half done.
pub fn deliver(record: &Planned, results: &[u8], queue: &mut Queue, streams: &mut Streams) {
    let Some((ticket, batch)) = (record.entry).and_then(|at| Some((at, queue.batch_of(at)?)))
    else {
        return;
    };
    let data = data(record, results);
    let Record::Run(vocoder, count) = record.record else {
        let is_done = status(record, results).is_some_and(|status| status.outcome == Outcome::Done);
        let part = Part {
            record: record.record,
            index: record.index.unwrap_or_default(),
            frames: record.frames.clone(),
            data: is_done.then_some(data),
        };
        return part.deliver(batch, ticket.entry, streams);
    };
    let summary = summary(record, results);
    for (number, index) in (0..count).zip(record.run_indices) {
        let entry = ticket.entry + usize::from(number);
        let part = Part {
            record: Record::Frames(vocoder, 1),
            index,
            frames: batch.entries[entry].frames.clone(),
            data: (summary.is_served(number, count)).then(|| &data[run_slot(vocoder, number)]),
        };
        part.deliver(batch, entry, streams);
    }
}

/// What one result holds for one entry.
struct Part<'a> {
    /// The record that `data` is laid out as.
    record: Record,
    /// The index of the first frame in its superframe.
    index: u8,
    /// The frames of the batch that the result replaces.
    frames: Range<usize>,
    /// The result's data, or None if the module has closed the stream.
    data: Option<&'a [u8]>,
}

impl Part<'_> {
    fn deliver(self, batch: &mut Batch, entry: usize, streams: &mut Streams) {
        let entry = &mut batch.entries[entry];
        let Progress::Planned(start) = entry.progress else {
            return;
        };
        let Some(state) = streams.get(entry.stream).filter(|state| !state.ended) else {
            entry.progress = Progress::Failed(Failure::StreamEnded);
            return;
        };
        let Some(data) = self.data else {
            (entry.progress, state.ended) = (Progress::Failed(Failure::StreamEnded), true);
            return;
        };
        if let Some(low_speed_data) = unpack_low_speed_data(self.record, data) {
            entry.low_speed_data = Some(low_speed_data);
        }
        if !self.frames.is_empty() && self.frames.end == entry.frames.end {
            entry.progress = Progress::Done(start.position);
            state.confirmed = Some(start);
        }
        let unpacked = unpack_frames(self.record, entry.stream.layout(), self.index, data);
        for (frame, result) in batch.frames[self.frames].iter_mut().zip(unpacked) {
            *frame = result;
        }
    }
}
