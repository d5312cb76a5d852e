//! Judges the module's results, and hands those that have passed a check to their entries.

use std::ops::Range;

use p25scm_wire::burst::{
    CheckValue, Outcome, Record, ResultStatus, unpack_frames, unpack_low_speed_data,
};

use super::plan::{Plan, Planned};
use super::queue::Queue;
use crate::batch::{Failure, Progress};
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
            && (status.outcome == Outcome::Closed || (status.outcome == Outcome::Done && in_place))
    })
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

/// Puts a checked result into its entry. Checks fall between entries, so no entry is left half done.
pub fn deliver(record: &Planned, results: &[u8], queue: &mut Queue, streams: &mut Streams) {
    let Some((ticket, batch)) = (record.entry).and_then(|at| Some((at, queue.batch_of(at)?)))
    else {
        return;
    };
    let entry = &mut batch.entries[ticket.entry];
    let Progress::Planned(start) = entry.progress else {
        return;
    };
    let Some(state) = streams.get(entry.stream).filter(|state| !state.ended) else {
        entry.progress = Progress::Failed(Failure::StreamEnded);
        return;
    };
    let Some(status) = status(record, results).filter(|status| status.outcome == Outcome::Done)
    else {
        (entry.progress, state.ended) = (Progress::Failed(Failure::StreamEnded), true);
        return;
    };
    let data = data(record, results);
    if let Some(low_speed_data) = unpack_low_speed_data(record.record, data) {
        entry.low_speed_data = Some(low_speed_data);
    }
    let unpacked = unpack_frames(record.record, entry.stream.layout(), status.index, data);
    for (frame, result) in batch.frames[record.frames.clone()].iter_mut().zip(unpacked) {
        *frame = result;
    }
    if !record.frames.is_empty() && record.frames.end == entry.frames.end {
        entry.progress = Progress::Done(start.position);
        state.confirmed = Some(start);
    }
}
