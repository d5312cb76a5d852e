//! Chooses how long a batch's records are, and how far apart its checks.
//!
//! A long record needs fewer headers. But a result starts only when its whole record has arrived
//! and been carried out, so a batch ends later than its last record by about two record lengths.
//! The best length therefore grows with the square root of the batch's length.

use std::ops::Range;

use p25scm_wire::burst::{MAX_FRAMES, MAX_RUN};
use p25scm_wire::command::Info;

use crate::Link;
use crate::batch::Batch;

/// The most frames in a record that needs no octet of padding.
const FULL_RECORD_FRAMES: usize = 14;

/// The words by which a batch ends later for each frame of its longest record.
const DELAY_WORDS_PER_FRAME: usize = 8;

/// The words between checks. Damage costs the transmit frames between two checks, and each check
/// costs three words.
const CHECK_INTERVAL_WORDS: usize = 2048;

/// The words between checks in a pipeline, where throughput matters more than an early result.
const PIPELINED_CHECK_INTERVAL_WORDS: usize = 8192;

#[derive(Clone, Copy)]
pub struct Sizes {
    /// The frames in each record of a long entry.
    record_frames: usize,
    /// The most streams in a run, which is a record with one frame for each stream.
    pub run_streams: usize,
    /// A check follows the first entry that ends this many words after the last check.
    pub check_interval: usize,
}

impl Sizes {
    pub fn of(batch: &Batch, info: &Info, link: &Link) -> Self {
        // An even count of frames needs no padding.
        let best = |overhead_words: usize| match batch.is_pipelined || link.shared {
            true => usize::MAX,
            false => (overhead_words * batch.frames.len() / DELAY_WORDS_PER_FRAME).isqrt() & !1,
        };
        // Older servers pass on the module's offer of runs, and cannot read them.
        let offered = if link.shared { 0 } else { info.run_streams };
        Self {
            record_frames: best(1).clamp(2, FULL_RECORD_FRAMES),
            run_streams: best(2).min(offered.min(MAX_RUN.into()).into()),
            check_interval: match batch.is_pipelined {
                true => PIPELINED_CHECK_INTERVAL_WORDS,
                false => CHECK_INTERVAL_WORDS,
            },
        }
    }

    /// Splits `frames` into the ranges of their records. The last record takes a short remainder too.
    pub fn split(self, mut frames: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let longest = (self.record_frames * 3 / 2).min(MAX_FRAMES.into());
        std::iter::from_fn(move || {
            let count = match frames.len() {
                0 => return None,
                left if left <= longest => left,
                _ => self.record_frames,
            };
            frames.start += count;
            Some(frames.start - count..frames.start)
        })
    }
}
