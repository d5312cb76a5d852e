//! Predicts how long the module's burst engine takes over each record.
//!
//! A prediction that is too long costs filler, and one that is too short costs another select. So
//! where the driver cannot know what the engine has done, it assumes the slower case.

use std::time::Duration;

use p25scm_p25::{Algorithm, Layout, LowSpeedData};
use p25scm_wire::burst::{MI_WORDS, Record, StreamId};
use p25scm_wire::command::Info;

use crate::stream::{Stream, StreamState, Streams};

/// Core clocks for a record, beside one for each of its octets.
const RECORD_CLOCKS: usize = 6;
/// Core clocks for a frame, beside those for its octets.
const FRAME_CLOCKS: usize = 2;
/// Core clocks for a step of the message indicator (MI).
const STEP_CLOCKS: usize = 17;
/// Core clocks for moving on to the next stream of a run.
const NEXT_STREAM_CLOCKS: usize = 3;
/// Core clocks, at most, for copying the block that was made while a record arrived.
const COPY_CLOCKS: usize = 9;
/// Core clocks for looking at a stream before making a block ahead for it.
const VISIT_CLOCKS: usize = 6;

/// The engine's time for one record, in core clocks.
#[derive(Clone, Copy)]
pub struct Work {
    /// The part that the engine can do as soon as it has the record's header.
    pub early: usize,
    /// The part that must wait until all of the record has arrived.
    pub late: usize,
}

impl Work {
    /// The time for `record` without its frames' keystream and steps.
    pub fn of(record: Record) -> Self {
        let extra = match record {
            // The engine takes the octets of an MI in every second clock.
            Record::SetMi => 2 * MI_WORDS + STEP_CLOCKS,
            Record::Run(_, streams) => NEXT_STREAM_CLOCKS * usize::from(streams - 1),
            _ => 0,
        };
        Self {
            early: 0,
            late: RECORD_CLOCKS + 2 * record.words() + extra,
        }
    }
}

/// What the driver knows of the engine, beside the [`blocks`](StreamState::blocks) of each stream.
#[derive(Default)]
pub struct Engine {
    pub info: Info,
    /// The stream whose key the AES core has, if that is known.
    keyed_for: Option<StreamId>,
    /// The stream at which the engine starts to make keystream ahead when the link falls quiet.
    sweep_start: u8,
}

impl Engine {
    /// Adds to `work` the time for the frame at `index` of a stream. `is_first` says that the frame
    /// opens its record.
    pub fn add_frame(
        &mut self,
        state: &mut StreamState,
        index: u8,
        is_first: bool,
        work: &mut Work,
    ) {
        let layout = state.stream.layout();
        let last_bit = layout.first_bit(index) + layout.vocoder().bits() - 1;
        let needed = blocks_up_to(state.stream, last_bit);
        if state.blocks < needed && is_first && self.info.keystream_ahead {
            work.early = VISIT_CLOCKS + self.make_block(state);
            work.late += COPY_CLOCKS;
        }
        while state.blocks < needed {
            work.late += self.make_block(state);
        }
        self.add_skipped_frame(state, index, work);
    }

    /// Adds to `work` the time for passing over the frame at `index` of a stream.
    pub fn add_skipped_frame(&mut self, state: &mut StreamState, index: u8, work: &mut Work) {
        work.late += FRAME_CLOCKS;
        if index + 1 == state.stream.layout().frames_per_mi() {
            work.late += STEP_CLOCKS;
            state.blocks = 0;
        }
        self.sweep_start = state.stream.id.0;
    }

    /// Follows the engine through a `pause` of the link, in which the engine visits each stream in
    /// turn and makes the keystream up to the stream's next frame. Returns the core clocks for
    /// which the engine may still be busy with a block when the pause ends.
    pub fn rest(&mut self, pause: Duration, streams: &mut Streams) -> usize {
        if !self.info.keystream_ahead {
            return 0;
        }
        let mut clocks = (pause.as_secs_f64() * 1000.0 * f64::from(self.info.core_khz)) as usize;
        let (first, mut has_time) = (self.sweep_start, true);
        for id in (0..=u8::MAX).map(|step| StreamId(first.wrapping_add(step))) {
            has_time &= spend(&mut clocks, VISIT_CLOCKS);
            let Some(state) = streams.by_id(id) else {
                continue;
            };
            let needed = state.module.map_or(0, |next| {
                let (layout, index) = (state.stream.layout(), next.position.index);
                blocks_up_to(state.stream, first_usable_bit(layout, index))
            });
            while state.blocks < needed {
                let block = self.block_clocks(state.stream);
                if !(has_time && spend(&mut clocks, VISIT_CLOCKS + block)) {
                    (self.sweep_start, self.keyed_for) = (id.0, None);
                    return VISIT_CLOCKS + block;
                }
                self.make_block(state);
            }
        }
        // The firmware may have used the AES core too.
        self.keyed_for = None;
        0
    }

    /// Notes that a stream gets its next block of keystream, and returns the clocks for that.
    fn make_block(&mut self, state: &mut StreamState) -> usize {
        let clocks = self.block_clocks(state.stream);
        if state.stream.algorithm() != Algorithm::Des {
            self.keyed_for = Some(state.stream.id);
        }
        state.blocks += 1;
        clocks
    }

    fn block_clocks(&self, stream: Stream) -> usize {
        let key_change = match self.keyed_for == Some(stream.id) {
            true => 0,
            false => usize::from(self.info.key_change_clocks),
        };
        match stream.algorithm() {
            Algorithm::Des => self.info.des_clocks.into(),
            Algorithm::Aes128 => usize::from(self.info.aes128_clocks) + key_change,
            Algorithm::Aes256 => usize::from(self.info.aes256_clocks) + key_change,
        }
    }
}

/// Takes `cost` from `clocks`. False if there were too few.
fn spend(clocks: &mut usize, cost: usize) -> bool {
    let had_enough = *clocks >= cost;
    *clocks = clocks.saturating_sub(cost);
    had_enough
}

/// The count of a superframe's blocks up to the one with keystream bit `bit`, the dropped block included.
fn blocks_up_to(stream: Stream, bit: usize) -> usize {
    2 + (bit >> (8 * stream.algorithm().block_octets()).ilog2())
}

/// The first keystream bit that a record for the frame at `index` can need.
fn first_usable_bit(layout: Layout, index: u8) -> usize {
    let low_speed_data = usize::from(layout.has_low_speed_data(index));
    layout.first_bit(index) - low_speed_data * 8 * size_of::<LowSpeedData>()
}
