//! Turns the entries of a batch into records.

use std::ops::Range;

use p25scm_p25::{Algorithm, Frame, Layout, LowSpeedData, Position};
use p25scm_wire::burst::{MAX_FRAMES, Record, StreamId, pack_frames};
use p25scm_wire::command::{Direction, Info};

use crate::batch::{Batch, Failure, Progress, Ticket};
use crate::stream::{Cursor, StreamState, Streams};

/// A check follows the first entry that ends this many words after the last check. Damage costs
/// the transmit frames between two checks; each check costs three words.
const CHECK_INTERVAL_WORDS: usize = 2048;

/// The words between checks in a pipeline, where throughput matters more than an early result.
const PIPELINED_CHECK_INTERVAL_WORDS: usize = 8192;

/// The frames in each record of a long entry. One more frame would need an octet of padding.
const FULL_RECORD_FRAMES: usize = 14;

/// Core clocks that the engine spends beside its one for each octet: on a record, on a frame, and
/// on stepping the MI.
const RECORD_CLOCKS: usize = 6;
const FRAME_CLOCKS: usize = 2;
const STEP_CLOCKS: usize = 17;

/// One record. Its result takes the same words of the results as it does of the requests.
pub struct Planned {
    pub record: Record,
    pub stream: StreamId,
    pub words: Range<usize>,
    /// The index that its status word must show, if that is known.
    pub index: Option<u8>,
    /// The entry that it serves, and the frames of the batch that it carries.
    pub entry: Option<Ticket>,
    pub frames: Range<usize>,
    /// How long the engine takes over it, in core clocks.
    pub clocks: usize,
}

#[derive(Default)]
pub struct Plan {
    pub records: Vec<Planned>,
    pub requests: Vec<u8>,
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

    /// Plans the next entry of `batch`, and a check if one is due.
    pub fn add_next_entry(&mut self, batch: &mut Batch, streams: &mut Streams, info: &Info) {
        if let Progress::Placed(start) = batch.entries[batch.planned].progress {
            batch.entries[batch.planned].progress =
                match self.add_entry(batch, start, streams, info) {
                    Ok(()) => Progress::Planned(start),
                    Err(failure) => Progress::Failed(failure),
                };
        }
        batch.planned += 1;
        let interval = match batch.is_pipelined {
            true => PIPELINED_CHECK_INTERVAL_WORDS,
            false => CHECK_INTERVAL_WORDS,
        };
        if self.words() - self.checked_words >= interval {
            self.add_check();
        }
    }

    fn add_entry(
        &mut self,
        batch: &Batch,
        start: Cursor,
        streams: &mut Streams,
        info: &Info,
    ) -> Result<(), Failure> {
        let entry = &batch.entries[batch.planned];
        let state = streams.get(entry.stream).filter(|state| !state.ended);
        let block_clocks = match entry.stream.algorithm() {
            Algorithm::Des => info.des_clocks,
            Algorithm::Aes128 => info.aes128_clocks,
            Algorithm::Aes256 => info.aes256_clocks,
        };
        let mut writer = EntryWriter {
            plan: self,
            state: state.ok_or(Failure::StreamEnded)?,
            entry: batch.ticket(batch.planned),
            block_clocks: block_clocks.into(),
        };
        let mut cursor = writer.move_to(start).ok_or(Failure::Lost)?;
        let in_last_ldu = entry
            .low_speed_data
            .map_or(0, |_| Layout::LDU_FRAMES.into());
        let plain_end = entry.frames.end - entry.frames.len().min(in_last_ldu);
        for frames in split_into_records(entry.frames.start..plain_end) {
            writer.frames(&mut cursor, &batch.frames, frames, None);
        }
        if entry.low_speed_data.is_some() {
            let last = plain_end..entry.frames.end;
            writer.frames(&mut cursor, &batch.frames, last, entry.low_speed_data);
        }
        writer.state.module = Some(cursor);
        Ok(())
    }

    /// Adds a check, unless there is nothing new to check.
    pub fn add_check(&mut self) {
        if self.words() > self.checked_words {
            self.add(Record::Check, StreamId(0));
            self.checked_words = self.words();
        }
    }

    /// Adds a record whose data words are zero.
    pub fn add(&mut self, record: Record, stream: StreamId) -> (&mut Planned, &mut [u8]) {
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
            clocks: RECORD_CLOCKS + 2 * words.len(),
            words,
            index: None,
            entry: None,
            frames: 0..0,
        });
        (&mut self.records[number], data)
    }
}

struct EntryWriter<'a> {
    plan: &'a mut Plan,
    state: &'a mut StreamState,
    entry: Option<Ticket>,
    block_clocks: usize,
}

impl EntryWriter<'_> {
    /// Brings the module to `start`. None if a transmit stream is already past it.
    fn move_to(&mut self, start: Cursor) -> Option<Cursor> {
        let Position { mi, index } = start.position;
        let (mut cursor, mut behind) = match (self.state.stream.direction, self.state.module) {
            (Direction::Encrypt, module) => (module?, start.ordinal.checked_sub(module?.ordinal)?),
            (_, Some(module)) if module.position.mi == mi && module.position.index <= index => {
                (module, (index - module.position.index).into())
            }
            _ => {
                let (planned, data) = self.plan.add(Record::SetMi, self.state.stream.id);
                data.copy_from_slice(&mi.get().to_be_bytes());
                planned.entry = self.entry;
                planned.clocks += data.len() + STEP_CLOCKS;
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

    fn frames(
        &mut self,
        cursor: &mut Cursor,
        all: &[Frame],
        range: Range<usize>,
        lsd: Option<LowSpeedData>,
    ) {
        let (layout, index, count) = (
            self.state.stream.layout(),
            cursor.position.index,
            range.len() as u8,
        );
        let record = match lsd {
            Some(_) => Record::EndOfLdu(count),
            None => Record::Frames(layout.vocoder(), count),
        };
        let (planned, data) = self.add(record, cursor, count);
        pack_frames(layout, index, &all[range.clone()], lsd, data);
        planned.frames = range;
    }

    /// Adds a record that moves the stream by `count` frames.
    fn add(&mut self, record: Record, cursor: &mut Cursor, count: u8) -> (&mut Planned, &mut [u8]) {
        let stream = self.state.stream;
        let (layout, block_bits) = (stream.layout(), 8 * stream.algorithm().block_octets());
        let (planned, data) = self.plan.add(record, stream.id);
        (planned.index, planned.entry) = (Some(cursor.position.index), self.entry);
        for index in indices(layout, cursor.position.index).take(count.into()) {
            if !matches!(record, Record::Skip(_)) {
                // The dropped block, and all up to that of the frame's last bit.
                let last_bit = layout.first_bit(index) + layout.vocoder().bits() - 1;
                let blocks = 2 + (last_bit >> block_bits.ilog2());
                planned.clocks += blocks.saturating_sub(self.state.blocks) * self.block_clocks;
                self.state.blocks = blocks;
            }
            planned.clocks += FRAME_CLOCKS;
            if index + 1 == layout.frames_per_mi() {
                planned.clocks += STEP_CLOCKS;
                self.state.blocks = 0;
            }
        }
        *cursor = cursor.after(stream.air, count.into());
        (planned, data)
    }
}

/// Splits `frames` into the ranges of the fewest records that need no padding before the last.
fn split_into_records(mut frames: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    std::iter::from_fn(move || {
        let count = match frames.len() {
            0 => return None,
            left if left <= MAX_FRAMES.into() => left,
            _ => FULL_RECORD_FRAMES,
        };
        frames.start += count;
        Some(frames.start - count..frames.start)
    })
}

fn indices(layout: Layout, first: u8) -> impl Iterator<Item = u8> {
    (first..layout.frames_per_mi()).chain(0..layout.frames_per_mi())
}
