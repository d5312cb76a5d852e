//! What the times of a recording say about lost frames.
//!
//! SDRTrunk stamps the first frame of each burst and adds 20 ms for the others. The stamps jitter,
//! and bursts that were decoded together may share one. A frame that seems early cannot mean a
//! loss, so the clock keeps its own pace through those, and only late frames open a gap.

use super::record::FRAME_MS;

/// Less than half a frame off is on time.
const JITTER_MS: i64 = 9;
/// How near to whole frames a gap must be, to be counted in frames.
const GRID_MS: i64 = 5;
/// Beyond this, the clock was set back.
const MAX_EARLY_MS: i64 = 160;
/// Beyond this, drift could miscount the frames.
const MAX_GAP_MS: i64 = 10_000;

/// How a frame follows the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    /// On time.
    Next,
    /// It has no time of its own, or no frame before it has.
    Untimed,
    /// Ahead of time.
    Early,
    /// After a gap of this many frames.
    Lost(u32),
    /// After a jump that cannot be counted in frames.
    Break,
}

impl Step {
    /// Whether there is no sign of a gap.
    pub(super) fn is_adjacent(self) -> bool {
        matches!(self, Self::Next | Self::Untimed | Self::Early)
    }

    /// The frames that it shows to be missing.
    pub(super) fn lost(self) -> u64 {
        match self {
            Self::Lost(frames) => frames.into(),
            _ => 0,
        }
    }
}

#[derive(Default)]
pub(super) struct Clock {
    /// The latest stamp.
    last: Option<i64>,
    /// When the next frame is due.
    due: i64,
    /// The stamps lag behind `due`, so a gap would be measured short.
    lagging: bool,
}

impl Clock {
    /// Takes the time of each frame in turn.
    pub(super) fn step(&mut self, time: Option<i64>) -> Step {
        // Zero and a repeated stamp are what writers without a clock put in.
        let time = time.filter(|&time| self.last.is_none_or(|last| time != last && time != 0));
        let Some(time) = time else {
            self.due = self.due.saturating_add(FRAME_MS);
            return Step::Untimed;
        };
        let late = time.saturating_sub(self.due);
        let frames = late.saturating_add(FRAME_MS / 2) / FRAME_MS;
        let step = match late {
            _ if self.last.is_none() => Step::Untimed,
            _ if (-JITTER_MS..=JITTER_MS).contains(&late) => Step::Next,
            _ if (-MAX_EARLY_MS..0).contains(&late) => Step::Early,
            1..=MAX_GAP_MS if !self.lagging && (late - frames * FRAME_MS).abs() <= GRID_MS => {
                Step::Lost(frames as u32)
            }
            _ => Step::Break,
        };
        self.last = Some(time);
        self.lagging = step == Step::Early;
        self.due = if self.lagging { self.due } else { time }.saturating_add(FRAME_MS);
        step
    }
}
