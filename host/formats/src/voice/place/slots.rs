//! Finds the slot of each frame between two tags. Slots count frames from the first tag's MI.
//!
//! The count of frames and the chain of MIs are firm evidence; times are not. So times are
//! followed only where they agree with the chain, or where the chain says nothing.

use crate::voice::clock::Step;

/// The frames from one tag up to the next.
pub(super) struct Segment<'a> {
    /// How each follows the one before. The first follows the slot before slot 0.
    pub steps: &'a [Step],
    /// How the frame after the segment follows; none at the end of the file.
    pub exit: Option<Step>,
    /// The first slot of the next tag's MI, if that MI is on the chain.
    pub end: Option<u64>,
}

pub(super) struct Slots {
    /// None for a frame whose place is in doubt.
    pub frames: Vec<Option<u64>>,
    /// The slot of the frame after the segment.
    pub exit: Option<u64>,
    /// The times showed a gap that the chain disproves.
    pub false_gap: bool,
}

impl Segment<'_> {
    /// `trust_times` allows gaps to be counted where the chain cannot confirm them.
    pub fn slots(&self, trust_times: bool) -> Slots {
        let count = self.steps.len();
        // A late stamp that is made up for later was jitter, and no gap.
        let unsteady = |step: &Step| matches!(step, Step::Early | Step::Break);
        let trust_times = trust_times && !self.steps.iter().any(unsteady);
        let Some(end) = self.end else {
            return self.forward(trust_times);
        };

        if end == count as u64 {
            let false_gap = !self.steps.iter().all(|step| step.is_adjacent());
            let gap = self
                .exit
                .and_then(|step| skipped(step, trust_times && !false_gap));
            let (frames, exit) = ((0..end).map(Some).collect(), gap.map(|gap| end + gap));
            return Slots {
                frames,
                exit,
                false_gap,
            };
        }

        let timed = self.forward(true);
        let inside = |slots: &Slots| slots.frames.iter().flatten().all(|&slot| slot < end);
        let joined = self.exit.is_some_and(Step::is_adjacent);
        // The next tag is on the first frame received under its MI, which may be a late one.
        let plausible = trust_times && !joined && timed.exit > Some(end) && inside(&timed);
        if timed.exit == Some(end) || plausible {
            return timed;
        }

        // The times fail. Only the unbroken runs that touch a tag keep their place.
        let mut slots = self.forward(false);
        let first_run = slots.frames.iter().flatten().count();
        let last_run = match self.steps.iter().rposition(|step| !step.is_adjacent()) {
            _ if !joined => 0,
            start => count - start.unwrap_or(0),
        };
        if first_run + last_run > count || count as u64 > end {
            slots.frames.fill(None);
        } else {
            for (frame, slot) in slots
                .frames
                .iter_mut()
                .rev()
                .zip((0..end).rev())
                .take(last_run)
            {
                *frame = Some(slot);
            }
        }
        slots.exit = joined.then_some(end);
        slots
    }

    /// Counts on from slot 0, up to the first gap of unknown length.
    fn forward(&self, trust_times: bool) -> Slots {
        let mut next = Some(0);
        let mut advance = |step| {
            let slot = next
                .zip(skipped(step, trust_times))
                .map(|(next, gap)| next + gap);
            next = slot.map(|slot| slot + 1);
            slot
        };
        let frames = self.steps.iter().copied().map(&mut advance).collect();
        Slots {
            frames,
            exit: self.exit.and_then(advance),
            false_gap: false,
        }
    }
}

/// The slots that `step` leaves empty, if that is known.
fn skipped(step: Step, trust_times: bool) -> Option<u64> {
    let counted = trust_times && step != Step::Break;
    (step.is_adjacent() || counted).then(|| step.lost())
}
