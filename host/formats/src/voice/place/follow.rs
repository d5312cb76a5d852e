//! Places the frames of one chain.
//!
//! The frames from the chain's first mark to its last are its *core*, and surely belong to it. The
//! *lead-in* before the core and the *tail* after it belong to the chain only as far as no gap leaves
//! room for another transmission.

use std::iter::StepBy;
use std::ops::Range;

use p25scm_p25::{Air, Layout};

use super::bits::bit_errors;
use super::chain::Chain;
use super::grid::Grid;
use super::hints::hints;
use super::solve::{Hint, Verdict, Ways};
use super::tags::Tie;
use crate::voice::record::FRAME_MS;

/// How far an estimate of a slot from the times may be off, in frames.
const SLACK: i64 = 18;
/// The most slots that are tried for the first frame of a run.
const MAX_SEEDS: i64 = 600;

/// Where the frames of a chain may lie.
pub(super) struct Reach {
    pub frames: Range<usize>,
    /// The most frames that may be missing at once in the tail.
    pub tail_gap: i64,
    /// Whether the chain's first tag can be taken for that of a header.
    pub may_open: bool,
    /// Phase 1 tags lie on the LDU2 that announces the MI, one LDU ahead of the frames under it.
    pub has_early_tags: bool,
}

/// The slots of the frames in a [`Reach`].
pub(super) struct Placed {
    pub start: usize,
    pub slots: Vec<Option<i64>>,
    /// The frames that are placed only by taking their tag to be on the first frame of its superframe.
    pub presumed: Range<usize>,
    /// The first frame that may belong to another transmission.
    pub end: usize,
}

pub(super) fn follow(grid: &Grid, chain: &Chain, reach: &Reach) -> Placed {
    let follower = |checks_bits| Follower {
        grid,
        chain,
        reach,
        hints: hints(grid, chain, reach),
        checks_bits,
    };
    if grid.air == Air::Dmr && grid.atom > 1 {
        // Not every writer of DMR files sets the late-entry bits.
        let checked = follower(true).run();
        if chain.anchors.iter().any(|anchor| anchor.tie == Tie::Bits) {
            return checked;
        }
        let plain = follower(false);
        let counted = plain
            .hints
            .iter()
            .filter(|hint| hint.known.is_some())
            .count();
        let plain = plain.run();
        let gained = |placed: &Placed| {
            placed
                .slots
                .iter()
                .flatten()
                .count()
                .saturating_sub(counted)
        };
        let has_bits = gained(&checked) >= gained(&plain).min(2 * grid.atom);
        return if has_bits { checked } else { plain };
    }
    follower(false).run()
}

struct Follower<'a> {
    grid: &'a Grid<'a>,
    chain: &'a Chain,
    reach: &'a Reach,
    hints: Vec<Hint>,
    /// Each DMR burst must have the late-entry bits of its slot.
    checks_bits: bool,
}

impl<'a> Follower<'a> {
    fn hint(&self, frame: usize) -> Hint {
        let hint = self.hints.get(frame - self.reach.frames.start);
        hint.copied().unwrap_or_default()
    }

    fn atoms(&self, frames: Range<usize>) -> StepBy<Range<usize>> {
        frames.step_by(self.grid.atom)
    }

    fn run(&self) -> Placed {
        let (grid, Range { start, end }) = (self.grid, self.reach.frames.clone());
        let (first, last) = (self.chain.first().frame, self.chain.last().frame);
        let mut placed = Placed {
            start,
            slots: self.hints[..end - start]
                .iter()
                .map(|hint| hint.known)
                .collect(),
            presumed: 0..0,
            end: end.min(last),
        };
        let (mut from, mut tail_gap, mut is_contradicted) = (start, self.reach.tail_gap, false);
        while from < end {
            let (ways, is_presumed) = match self.search(from, is_contradicted) {
                Ok(found) => found,
                Err(tried) => {
                    (from, is_contradicted) = (self.skip(from, tried), false);
                    continue;
                }
            };
            let reached = ways.end().min(end);
            let verdicts = ways.verdicts(reached, self.hint(reached).boundary);
            let gaps = || {
                self.atoms(from..reached)
                    .zip(verdicts.iter().map(|verdict| verdict.gap))
            };
            // A first tag that follows a gap of any length may be the header of a new call.
            let most = |n: usize| grid.max_gap() * i64::from(self.hint(n).boundary.is_none());
            if let Some((after, _)) = gaps().rfind(|&(n, gap)| n <= first && gap > most(n)) {
                from = after;
                continue;
            }

            // A chain that has had tags would not go on for two superframes without one.
            let is_long =
                |n: usize| self.chain.anchors.len() > 1 && (end - n) as i64 > 2 * grid.period();
            let is_wide = |&(n, gap): &(usize, i64)| {
                gap > tail_gap || gap >= 4 && is_long(n) && !self.checks_bits
            };
            let pause = gaps()
                .filter(|&(n, _)| n >= last && self.hint(n).known.is_none())
                .find(is_wide);
            let stop = pause.map_or_else(|| self.retract(from..reached, &verdicts), |(n, _)| n);
            let ceiling = self.hint(stop).boundary.filter(|_| stop > from);
            // The frames between a contradiction and the next mark may lie on either side of it.
            let trusted = match is_contradicted && !self.checks_bits {
                true => self
                    .atoms(from..stop)
                    .find(|&n| self.hint(n).says_something())
                    .unwrap_or(stop),
                false => from,
            };
            for (n, verdict) in self.atoms(from..stop).zip(ways.verdicts(stop, ceiling)) {
                let slots = placed.slots[n - start..].iter_mut().take(grid.atom);
                for (offset, slot) in (0..).zip(slots).filter(|_| n >= trusted) {
                    *slot = slot.or(self
                        .hint(n)
                        .known
                        .or(verdict.slot)
                        .map(|first| first + offset));
                }
            }
            if is_presumed {
                placed.presumed = from..stop;
            }
            placed.end = placed.end.max(stop);
            if pause.is_some() || reached == end {
                break;
            }

            let is_counted = |n: usize| self.hint(n).known.is_some();
            if is_counted(reached) && is_counted(reached - 1) {
                // The times have shown a gap that was none, so they cannot measure another.
                tail_gap = 0;
            }
            is_contradicted = grid.late(reached).abs() <= grid.jitter();
            from = reached;
        }
        self.doubt_untimed(&mut placed);
        placed
    }

    /// The ways from frame `from` on, if marks tie them to the chain, or else the end of the frames
    /// that were tried. The flag says that the only tie is a presumption.
    fn search(&self, from: usize, is_contradicted: bool) -> Result<(Ways<'a>, bool), usize> {
        let (own, mut reached) = (self.hint(from), from);
        if let Some(ways) = self.seeds(from).map(|seeds| self.ways(from, seeds)) {
            reached = ways.end().min(self.reach.frames.end);
            let has_mark = self
                .atoms(from..reached)
                .skip(1)
                .any(|n| self.hint(n).says_something());
            let is_enclosed = own.boundary.is_some() && self.hint(reached).boundary.is_some();
            if reached > from && (own.known.is_some() || has_mark || is_enclosed) {
                return Ok((ways, false));
            }
        }
        let is_header = from == self.chain.first().frame && self.reach.may_open;
        let presumed = (is_header || is_contradicted).then(|| self.presume(from));
        presumed.flatten().map(|ways| (ways, true)).ok_or(reached)
    }

    /// The ways from frame `from` on, presuming that its tag lies in the superframe that it names.
    fn presume(&self, from: usize) -> Option<Ways<'a>> {
        let (grid, boundary) = (self.grid, self.hint(from).boundary?);
        let slot = boundary + i64::from(Layout::LDU_FRAMES) * i64::from(self.reach.has_early_tags);
        // An NXDN superframe starts on the first of the four radio frames that the tags count.
        let mut counts = grid
            .records
            .iter()
            .filter_map(|record| record.radio_frame_count());
        let count = grid.records[from].radio_frame_count();
        if count.is_some_and(|own| own != 1 && counts.any(|other| other != own)) {
            return None;
        }
        // The short burst of Phase 2 and the bits of DMR show whether the first bursts were lost.
        let is_shown = self.checks_bits || grid.phases.start == 0;
        let ways = self.ways(from, slot..slot + if is_shown { grid.period() } else { 1 });
        (ways.end() > from).then_some(ways)
    }

    /// The slots to try for frame `from`, going by the times up to the next mark.
    fn seeds(&self, from: usize) -> Option<Range<i64>> {
        let (grid, own) = (self.grid, self.hint(from));
        if let Some(slot) = own.known {
            return Some(slot..slot + 1);
        }
        let end = (self.reach.frames.end + 1).min(grid.records.len());
        let next = self
            .atoms(from..end)
            .skip(1)
            .find(|&n| self.hint(n).says_something())?;
        let frames_to = |n: usize| (grid.stamps[n].ms - grid.stamps[from].ms) / FRAME_MS;
        let Hint { known, boundary } = self.hint(next);
        let slot = known.or(boundary)?;
        let highest =
            slot - frames_to(if known.is_some() {
                next
            } else {
                next - grid.atom
            }) + SLACK;
        let lowest = (slot - frames_to(next) - SLACK).max(own.boundary.unwrap_or(i64::MIN));
        let is_sane = frames_to(next - grid.atom).abs() <= MAX_SEEDS * (next - from) as i64;
        (is_sane && highest - lowest <= MAX_SEEDS).then_some(lowest..highest)
    }

    fn ways(&self, from: usize, seeds: Range<i64>) -> Ways<'a> {
        let fits = |n, slot| !self.checks_bits || bit_errors(self.grid, self.chain, n, slot) <= 1;
        Ways::search(
            self.grid,
            from..self.reach.frames.end,
            seeds,
            |n| self.hint(n),
            fits,
        )
    }

    /// Where to try again after the frames from `from` to `tried`, which no mark is tied to.
    fn skip(&self, from: usize, tried: usize) -> usize {
        let end = self.reach.frames.end;
        let mut later = self.atoms(tried.max(from + self.grid.atom)..end);
        later
            .find(|&n| self.hint(n).says_something() || !self.grid.is_smooth(n))
            .unwrap_or(end)
    }

    /// The first of `frames` that is in doubt, given that the frame after them fits no way.
    fn retract(&self, frames: Range<usize>, verdicts: &[Verdict]) -> usize {
        let (grid, end) = (self.grid, frames.end);
        if end == self.reach.frames.end || self.checks_bits || grid.late(end) > grid.jitter() {
            return end;
        }
        let last_mark = self
            .atoms(frames.clone())
            .rfind(|&n| self.hint(n).says_something());
        let last_mark = last_mark.unwrap_or(frames.start);
        let mut atoms = self.atoms(frames).zip(verdicts);
        match atoms.find(|&(n, verdict)| n > last_mark && verdict.gap > 0) {
            // That gap may have been a late stamp.
            Some((n, _)) => n,
            // The clock was set back.
            None if grid.late(end) < -grid.jitter() => end,
            // Frames are missing or extra, and the times do not show where.
            None => last_mark,
        }
    }

    /// A frame without a time, just before a gap, may lie on either side of that gap.
    fn doubt_untimed(&self, placed: &mut Placed) {
        let (grid, mut is_before_gap) = (self.grid, false);
        for n in self
            .reach
            .frames
            .clone()
            .rev()
            .filter(|n| n % grid.atom == 0)
        {
            let next = Some(n + grid.atom).filter(|&next| next < grid.records.len());
            is_before_gap |= next.is_some_and(|next| grid.late(next) > grid.jitter());
            is_before_gap &= !grid.stamps[n].is_own && !self.hint(n).says_something();
            if is_before_gap {
                placed.slots[n - placed.start..]
                    .iter_mut()
                    .take(grid.atom)
                    .for_each(|slot| *slot = None);
            }
        }
    }
}
