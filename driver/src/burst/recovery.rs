//! Finds every stream again after a damaged transfer.

use std::time::Duration;

use p25scm_p25::{Air, Mi, Position};
use p25scm_wire::burst::{RESTART, RESTART_CLOCKS, Record};
use p25scm_wire::command::Direction;

use super::BurstPath;
use super::plan::Planned;
use super::results::{data, status};
use crate::batch::Batch;
use crate::channel::Channel;
use crate::stream::{Cursor, StreamState, Streams};
use crate::{Error, Transport};

/// How far beyond its last frame a transmit stream is looked for. Damaged words can pass for
/// records, and move the stream.
const MAX_STRAY_FRAMES: u64 = 1 << 16;

impl BurstPath {
    /// Empties the module's queues. Entries that were on their way will be planned again.
    pub(super) fn restart(&mut self, channel: &mut Channel<impl Transport>) -> Result<(), Error> {
        self.clear_plan();
        self.queue.0.iter_mut().for_each(Batch::unplan);
        channel.exchange(&RESTART.to_be_bytes(), &mut [0; 2])?;
        channel.wait(
            Duration::from_millis(RESTART_CLOCKS.into()) / self.plan.engine.info.core_khz.into(),
        )
    }

    /// Asks the module where each transmit stream is, and tells whether the answers were sound. A
    /// receive stream needs no question, because its next entry sets its place again.
    ///
    /// With `in_haste`, this does not wait for the reply to a posted command.
    pub(super) fn find_streams(
        &mut self,
        channel: &mut Channel<impl Transport>,
        streams: &mut Streams,
        in_haste: bool,
    ) -> Result<bool, Error> {
        if !(in_haste && channel.make_way()?) {
            channel.find_place().inspect_err(|error| {
                if matches!(error, Error::Reset) {
                    streams.open().for_each(|state| state.ended = true);
                }
            })?;
        }
        self.restart(channel)?;
        for state in streams.open() {
            (state.module, state.blocks) = (None, 0);
            if state.stream.direction == Direction::Encrypt {
                self.plan.add(Record::GetMi, state.stream.id);
            }
        }
        self.plan.add_check();
        while self.judge.passed < self.plan.records.len() {
            if !self.select(channel)? {
                return Ok(false);
            }
        }
        for record in (self.plan.records.iter()).filter(|record| record.record == Record::GetMi) {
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
        self.clear_plan();
        Ok(true)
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
