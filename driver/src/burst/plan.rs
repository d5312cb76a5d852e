//! Turns the entries of a batch into records.

use std::ops::Range;

use p25scm_p25::{Layout, LowSpeedData, Position};
use p25scm_wire::burst::{MAX_FRAMES, MAX_RUN, Record, StreamId, pack_frames, run_slot};
use p25scm_wire::command::Direction;

use super::engine::{Engine, Work};
use super::sizes::Sizes;
use crate::batch::{Batch, Entry, Failure, Progress, Ticket};
use crate::stream::{Cursor, StreamState, Streams};

/// One record. Its result takes the same words of the results as the record does of the requests.
pub struct Planned {
    pub record: Record,
    pub stream: StreamId,
    pub words: Range<usize>,
    /// The index that the record's status word must show, if that is known.
    pub index: Option<u8>,
    /// For a run, the index of each stream's frame.
    pub run_indices: [u8; MAX_RUN as usize],
    /// The entry that the record serves. A run also serves the entries that follow this one.
    pub entry: Option<Ticket>,
    /// The frames of the batch that the record carries, unless it is a run.
    pub frames: Range<usize>,
    pub work: Work,
}

/// The records that have been planned, and whose results have not passed a check yet.
#[derive(Default)]
pub struct Plan {
    pub records: Vec<Planned>,
    /// The octets of the records, as they are sent.
    pub requests: Vec<u8>,
    pub engine: Engine,
    /// The words up to the end of the last check.
    checked_words: usize,
}

impl Plan {
    pub fn clear(&mut self) {
        self.records.clear();
        self.requests.clear();
        self.checked_words = 0;
    }

    pub fn words(&self) -> usize {
        self.requests.len() / 2
    }

    /// Removes the first `count` records, which end with a check. Returns the words that they took.
    pub fn forget(&mut self, count: usize) -> usize {
        let words = (self.records.drain(..count).next_back()).map_or(0, |last| last.words.end);
        self.requests.drain(..2 * words);
        self.checked_words -= words;
        for record in &mut self.records {
            record.words = record.words.start - words..record.words.end - words;
        }
        words
    }

    /// Plans the next entry of `batch`, or the next run of entries, and then a check if one is due.
    pub fn add_next(&mut self, batch: &mut Batch, sizes: Sizes, streams: &mut Streams) {
        let next = &batch.entries[batch.planned..];
        let in_run = count_run(&next[..next.len().min(sizes.run_streams)], streams);
        if in_run > 1 {
            self.add_run(batch, in_run, streams);
        } else if let Progress::Placed(start) = next[0].progress {
            let outcome = self.add_entry(batch, start, sizes, streams);
            batch.entries[batch.planned].progress =
                outcome.map_or_else(Progress::Failed, |()| Progress::Planned(start));
        }
        batch.planned += in_run.max(1);
        if self.words() - self.checked_words >= sizes.check_interval {
            self.add_check();
        }
    }

    /// Adds a check, unless there is nothing new to check.
    pub fn add_check(&mut self) {
        if self.words() > self.checked_words {
            self.add(Record::Check, StreamId(0));
            self.checked_words = self.words();
        }
    }

    /// Adds a record whose data words are zero. Gives the record, its data, and the engine's model.
    pub fn add(
        &mut self,
        record: Record,
        stream: StreamId,
    ) -> (&mut Planned, &mut [u8], &mut Engine) {
        let words = self.words()..self.words() + record.words();
        self.requests.extend(record.header(stream).to_be_bytes());
        self.requests.resize(2 * words.end, 0);
        let (number, data) = (
            self.records.len(),
            &mut self.requests[2 * (words.start + 1)..],
        );
        self.records.push(Planned {
            record,
            stream,
            words,
            index: None,
            run_indices: Default::default(),
            entry: None,
            frames: 0..0,
            work: Work::of(record),
        });
        (&mut self.records[number], data, &mut self.engine)
    }

    /// Adds one record for the next `count` entries, which [`count_run`] has accepted.
    fn add_run(&mut self, batch: &mut Batch, count: usize, streams: &mut Streams) {
        let first = batch.entries[batch.planned].stream;
        let vocoder = first.layout().vocoder();
        let (planned, data, engine) = self.add(Record::Run(vocoder, count as u8), first.id);
        planned.entry = batch.ticket(batch.planned);
        for (number, entry) in (0..).zip(&mut batch.entries[batch.planned..][..count]) {
            let (Progress::Placed(start), Some(state)) =
                (entry.progress, streams.get(entry.stream))
            else {
                continue;
            };
            let (index, frame) = (start.position.index, &batch.frames[entry.frames.clone()]);
            let slot = &mut data[run_slot(vocoder, number)];
            pack_frames(entry.stream.layout(), index, frame, None, slot);
            planned.run_indices[usize::from(number)] = index;
            engine.add_frame(state, index, number == 0, &mut planned.work);
            state.module = Some(start.after(entry.stream.air, 1));
            entry.progress = Progress::Planned(start);
        }
    }

    fn add_entry(
        &mut self,
        batch: &Batch,
        start: Cursor,
        sizes: Sizes,
        streams: &mut Streams,
    ) -> Result<(), Failure> {
        let entry = &batch.entries[batch.planned];
        let state = streams.get(entry.stream).filter(|state| !state.ended);
        let mut writer = EntryWriter {
            plan: self,
            state: state.ok_or(Failure::StreamEnded)?,
            batch,
        };
        let mut cursor = writer.move_to(start).ok_or(Failure::Lost)?;
        // The record with the low speed data must lie within one LDU.
        let in_last_ldu = entry
            .low_speed_data
            .map_or(0, |_| Layout::LDU_FRAMES.into());
        let Range { start, end } = entry.frames;
        let last_ldu = end - entry.frames.len().min(in_last_ldu);
        for frames in sizes
            .split(start..last_ldu)
            .chain(sizes.split(last_ldu..end))
        {
            let low_speed_data = entry.low_speed_data.filter(|_| frames.end == end);
            writer.frames(&mut cursor, frames, low_speed_data);
        }
        writer.state.module = Some(cursor);
        Ok(())
    }
}

/// How many of the first `entries` can share a run. Each must be a lone frame of the same vocoder,
/// for the stream after that of the entry before, and the module must be at that frame already.
fn count_run(entries: &[Entry], streams: &mut Streams) -> usize {
    let mut joins = |number: usize, entry: &Entry| {
        let (first, stream) = (entries[0].stream, entry.stream);
        let Progress::Placed(start) = entry.progress else {
            return false;
        };
        entry.frames.len() == 1
            && entry.low_speed_data.is_none()
            && usize::from(stream.id.0) == usize::from(first.id.0) + number
            && stream.layout().vocoder() == first.layout().vocoder()
            && streams.get(stream).is_some_and(|state| state.is_at(start))
    };
    (entries.iter().enumerate())
        .take_while(|&(number, entry)| joins(number, entry))
        .count()
}

/// Adds the records of the next entry of `batch`.
struct EntryWriter<'a> {
    plan: &'a mut Plan,
    state: &'a mut StreamState,
    batch: &'a Batch,
}

impl EntryWriter<'_> {
    /// Brings the module to `start`. None if a transmit stream is already past that place.
    fn move_to(&mut self, start: Cursor) -> Option<Cursor> {
        let Position { mi, index } = start.position;
        let (mut cursor, mut behind) = match (self.state.stream.direction, self.state.module) {
            (Direction::Encrypt, module) => (module?, start.ordinal.checked_sub(module?.ordinal)?),
            (_, Some(module)) if module.position.mi == mi && module.position.index <= index => {
                (module, (index - module.position.index).into())
            }
            _ => {
                let (planned, data, _) = self.plan.add(Record::SetMi, self.state.stream.id);
                data.copy_from_slice(&mi.get().to_be_bytes());
                planned.entry = self.batch.ticket(self.batch.planned);
                self.state.blocks = 0;
                (Cursor::at(Position::start(mi)), index.into())
            }
        };
        while behind > 0 {
            let count = behind.min(MAX_FRAMES.into()) as u8;
            self.add(Record::Skip(count), &mut cursor, count);
            behind -= u64::from(count);
        }
        Some(cursor)
    }

    fn frames(&mut self, cursor: &mut Cursor, range: Range<usize>, lsd: Option<LowSpeedData>) {
        let (layout, index) = (self.state.stream.layout(), cursor.position.index);
        let (frames, count) = (&self.batch.frames[range.clone()], range.len() as u8);
        let record = match lsd {
            Some(_) => Record::EndOfLdu(count),
            None => Record::Frames(layout.vocoder(), count),
        };
        let (planned, data) = self.add(record, cursor, count);
        pack_frames(layout, index, frames, lsd, data);
        planned.frames = range;
    }

    /// Adds a record that moves the stream by `count` frames.
    fn add(&mut self, record: Record, cursor: &mut Cursor, count: u8) -> (&mut Planned, &mut [u8]) {
        let (stream, first) = (self.state.stream, cursor.position.index);
        let (planned, data, engine) = self.plan.add(record, stream.id);
        (planned.index, planned.entry) = (Some(first), self.batch.ticket(self.batch.planned));
        for index in indices(stream.layout(), first).take(count.into()) {
            match record {
                Record::Skip(_) => engine.add_skipped_frame(self.state, index, &mut planned.work),
                _ => engine.add_frame(self.state, index, index == first, &mut planned.work),
            }
        }
        *cursor = cursor.after(stream.air, count.into());
        (planned, data)
    }
}

/// The indices of a stream's frames from `first` on, to the end of the next superframe.
fn indices(layout: Layout, first: u8) -> impl Iterator<Item = u8> {
    (first..layout.frames_per_mi()).chain(0..layout.frames_per_mi())
}
