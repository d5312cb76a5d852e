//! The burst path: checking results, and finding every stream again after damage.

mod plan;
mod pump;

use std::ops::Range;
use std::time::Duration;

use p25scm_p25::{Air, Mi, Position};
use p25scm_wire::burst::{
    CheckValue, Outcome, RESTART, RESTART_CLOCKS, Record, ResultStatus, unpack_frames,
    unpack_low_speed_data,
};
use p25scm_wire::command::{Direction, Info};

use crate::batch::{Batch, Failure, Progress};
use crate::channel::Channel;
use crate::stream::{Cursor, StreamState, Streams};
use crate::{Error, Transport};
use plan::{Plan, Planned};
use pump::Pump;

/// Transfers in a row that may fail with nothing gained.
const ATTEMPTS: u32 = 6;

/// After so many, the module may have been reset, and only its replies can tell.
const HASTY_ATTEMPTS: u32 = 3;

/// How far beyond its last frame a transmit stream is looked for. Damaged words can pass for
/// records, and move it.
const MAX_STRAY_FRAMES: u64 = 1 << 16;

#[derive(Default)]
pub struct BurstPath {
    info: Info,
    plan: Plan,
    pump: Pump,
    /// The queues are empty, and each stream is where the driver thinks.
    in_step: bool,
    pub damaged: u64,
}

impl BurstPath {
    /// Drops whatever an earlier program left in the queues.
    pub fn start(
        &mut self,
        info: Info,
        channel: &mut Channel<impl Transport>,
    ) -> Result<(), Error> {
        (self.info, self.in_step) = (info, true);
        self.restart(channel)
    }

    pub fn run(
        &mut self,
        channel: &mut Channel<impl Transport>,
        streams: &mut Streams,
        batch: &mut Batch,
    ) -> Result<(), Error> {
        let mut failures = 0;
        while failures < ATTEMPTS {
            self.in_step &= channel.in_step;
            if !self.in_step && !self.find_streams(channel, streams, failures < HASTY_ATTEMPTS)? {
                failures += 1;
                continue;
            }
            self.plan.clear();
            self.plan.add_batch(batch, streams, &self.info);
            let checked = self.transfer(channel)?;
            for record in &self.plan.records[..checked] {
                deliver(record, &self.pump.results, batch, streams);
            }
            if self.in_step {
                return Ok(());
            }
            failures = if checked > 0 { 0 } else { failures + 1 };
        }
        Err(Error::Damaged)
    }

    /// Runs the plan, and returns how many of its records have sound results.
    fn transfer(&mut self, channel: &mut Channel<impl Transport>) -> Result<usize, Error> {
        self.in_step = false;
        self.pump.run(channel, &self.plan, &self.info)?;
        let (mut checked, mut first_word) = (0, 0);
        for (number, record) in self.plan.records[..self.pump.answered].iter().enumerate() {
            let expected = status(record, &self.pump.results).is_some_and(|status| {
                let in_place = record.index.is_none_or(|index| index == status.index);
                status.stream == record.stream
                    && (status.outcome == Outcome::Closed
                        || (status.outcome == Outcome::Done && in_place))
            });
            if !expected {
                break;
            }
            if record.record == Record::Check {
                let covered = 2 * first_word..2 * (record.words.start + 1);
                if self.check_value(covered) != data(record, &self.pump.results) {
                    break;
                }
                (checked, first_word) = (number + 1, record.words.end);
            }
        }
        self.in_step = checked == self.plan.records.len();
        self.damaged += u64::from(!self.in_step);
        Ok(checked)
    }

    fn check_value(&self, octets: Range<usize>) -> [u8; 4] {
        let mut check = CheckValue::default();
        check.update(
            &self.plan.requests[octets.clone()],
            &self.pump.results[octets],
        );
        check.finish()
    }

    fn restart(&self, channel: &mut Channel<impl Transport>) -> Result<(), Error> {
        channel.exchange(&RESTART.to_be_bytes(), &mut [0; 2])?;
        channel.wait(Duration::from_millis(RESTART_CLOCKS.into()) / self.info.core_khz.into())
    }

    /// Asks where each transmit stream is; a receive stream is simply put back. Tells whether the
    /// answers were sound. In haste, it does not wait for a posted command.
    fn find_streams(
        &mut self,
        channel: &mut Channel<impl Transport>,
        streams: &mut Streams,
        in_haste: bool,
    ) -> Result<bool, Error> {
        self.in_step = false;
        if !(in_haste && channel.make_way()?) {
            channel.find_place().inspect_err(|error| {
                if matches!(error, Error::Reset) {
                    streams.open().for_each(|state| state.ended = true);
                }
            })?;
        }
        self.restart(channel)?;
        self.plan.clear();
        for state in streams.open() {
            (state.module, state.blocks) = (None, 0);
            if state.stream.direction == Direction::Encrypt {
                self.plan.add(Record::GetMi, state.stream.id);
            }
        }
        self.plan.add_check();
        self.transfer(channel)?;
        let found = self
            .plan
            .records
            .iter()
            .filter(|record| self.in_step && record.record == Record::GetMi);
        for record in found {
            if let Some(state) = streams.by_id(record.stream) {
                let position = reported_position(record, &self.pump.results, state.stream.air);
                state.module = position.and_then(|position| locate(state, position));
                state.ended = state.module.is_none();
                state.wanted = [state.wanted, state.module]
                    .into_iter()
                    .flatten()
                    .max_by_key(|c| c.ordinal);
            }
        }
        Ok(self.in_step)
    }
}

/// The place that the result of a [`Record::GetMi`] gives.
fn reported_position(record: &Planned, results: &[u8], air: Air) -> Option<Position> {
    let mi = Mi::new(u64::from_be_bytes(data(record, results).try_into().ok()?))?;
    Some(Position {
        mi: if air == Air::Dmr {
            Mi::dmr(mi.to_dmr())?
        } else {
            mi
        },
        index: status(record, results)?.index,
    })
}

/// Counts the frames of a transmit stream up to `position`.
fn locate(state: &StreamState, position: Position) -> Option<Cursor> {
    let last = state.wanted?.ordinal + MAX_STRAY_FRAMES;
    std::iter::successors(state.confirmed, |cursor| {
        Some(cursor.after(state.stream.air, 1))
    })
    .take_while(|cursor| cursor.ordinal <= last)
    .find(|cursor| cursor.position == position)
}

fn status(record: &Planned, results: &[u8]) -> Option<ResultStatus> {
    let word = results[2 * record.words.start..].first_chunk()?;
    ResultStatus::parse(u16::from_be_bytes(*word))
}

fn data<'a>(record: &Planned, results: &'a [u8]) -> &'a [u8] {
    &results[2 * (record.words.start + 1)..2 * record.words.end]
}

/// Puts a checked result into its entry. Checks fall between entries, so none is left half done.
fn deliver(record: &Planned, results: &[u8], batch: &mut Batch, streams: &mut Streams) {
    let (Some(entry), Some(state)) = (record.entry, streams.by_id(record.stream)) else {
        return;
    };
    let entry = &mut batch.entries[entry];
    let Progress::Placed(start) = entry.progress else {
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
