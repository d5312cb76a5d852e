//! Finds the gaps in a recording's times, one frame after another.
//!
//! SDRTrunk stamps the first frame of each burst and adds 20 ms for the others. The stamps jitter,
//! and bursts that were decoded together may share one. A frame that seems early cannot mean a
//! loss, so the clock keeps its own pace through those, and only late frames open a gap.

use p25scm_p25::Air;

use super::record::FRAME_MS;

/// How far two stamps may be off from each other: 30 ms each way, and 2 ms for rounding.
pub(super) const JITTER_MS: i64 = 62;
/// A Phase 2 stamp also stands for up to two bursts, the second of which then seems 80 ms early.
pub(super) const PHASE2_JITTER_MS: i64 = JITTER_MS + 80;

/// A frame that is off by no more than this, which is less than half a frame, is on time.
const ON_TIME_MS: i64 = 9;
/// A frame that is earlier than this means that the clock was set back.
const MAX_EARLY_MS: i64 = 160;

pub(super) struct Clock {
    /// The most by which a frame may be late without opening a gap.
    tolerance: i64,
    /// The latest stamp.
    last: Option<i64>,
    /// When the next frame is due.
    due: i64,
}

impl Clock {
    pub(super) fn new(air: Air) -> Self {
        Self::with_tolerance(if air == Air::Phase2 {
            PHASE2_JITTER_MS
        } else {
            JITTER_MS
        })
    }

    /// The clock by which release 0.1.1 decided to start a new MI when it encrypted a file.
    pub(super) fn of_first_release() -> Self {
        Self::with_tolerance(ON_TIME_MS)
    }

    fn with_tolerance(tolerance: i64) -> Self {
        Self {
            tolerance,
            last: None,
            due: 0,
        }
    }

    /// Takes the time of each frame in turn. After a gap, gives how many milliseconds late the frame
    /// is; a negative number means that the clock was set back.
    pub(super) fn gap_before(&mut self, time: Option<i64>) -> Option<i64> {
        // Zero and a repeated stamp are what writers without a clock put in.
        let time = time.filter(|&time| self.last.is_none_or(|last| time != last && time != 0));
        let late = time
            .zip(self.last)
            .map_or(0, |(time, _)| time.saturating_sub(self.due));
        let is_early = (-MAX_EARLY_MS..-ON_TIME_MS).contains(&late);
        self.last = time.or(self.last);
        self.due = (time.filter(|_| !is_early).unwrap_or(self.due)).saturating_add(FRAME_MS);
        (late > self.tolerance || late < -MAX_EARLY_MS).then_some(late)
    }
}

/// The longest gap whose frames are counted. In a longer gap, drift could miscount them.
pub(super) const MAX_GAP_MS: i64 = 10_000;

/// The frames that are missing in a gap of `late` milliseconds, if they are lost `unit` at a time.
pub(super) fn frames_in_gap(late: i64, unit: usize) -> u64 {
    let unit = unit as i64;
    match late {
        0..=MAX_GAP_MS => ((late + unit * FRAME_MS / 2) / (unit * FRAME_MS) * unit) as u64,
        _ => 0,
    }
}

/// The fewest frames that a receiver can lose: an LDU, a burst, or half of an NXDN radio frame.
pub(super) fn unit_of_loss(air: Air) -> usize {
    match air {
        Air::Phase1 => 9,
        Air::Dmr => 3,
        _ => 2,
    }
}
