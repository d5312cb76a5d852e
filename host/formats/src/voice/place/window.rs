//! Shares out the frames of one window among its chains and its clear calls.

use std::ops::Range;

use p25scm_p25::Air;

use super::chain::Chain;
use super::follow::{Reach, follow};
use super::grid::Grid;
use super::listen::starts_clear_speech;
use super::tags::{Mark, Tie};

/// What is known of one frame.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Spot {
    Unknown,
    Clear,
    /// The index of its chain, and its slot on that chain.
    On(usize, i64),
}

/// The frames of a window, as far as their tags and times place them.
pub(super) struct Window<'a> {
    pub grid: &'a Grid<'a>,
    pub chains: &'a [Chain],
    pub spots: Vec<Spot>,
    /// Runs that are placed only by taking a lone tag for that of a header.
    pub presumed: Vec<Range<usize>>,
}

impl<'a> Window<'a> {
    /// Frames that lead up to the first tag are left unplaced unless `runs_back` is set.
    pub fn new(
        grid: &'a Grid<'a>,
        marks: &[Mark],
        chains: &'a [Chain],
        has_early_tags: bool,
        runs_back: bool,
    ) -> Self {
        let count = grid.records.len();
        let mut window = Self {
            grid,
            chains,
            spots: vec![Spot::Unknown; count],
            presumed: Vec::new(),
        };
        window.pass_clear_calls(marks);

        // The frames before `taken` belong to an earlier chain. `is_disputed` is set for a chain
        // whose only tag may as well be a damaged one of the chain before.
        let (mut taken, mut is_disputed) = (0, false);
        for (index, chain) in chains.iter().enumerate() {
            let (first, next) = (chain.first().frame, chains.get(index + 1));
            let start = match runs_back || index > 0 {
                true => window.lead_in(marks, index),
                false => first,
            };
            let end = window.tail(
                marks,
                chain,
                next.map_or(count, |next| next.first().frame),
                has_early_tags,
            );
            let follows_known =
                first == 0 || taken == first || window.spots[first - 1] == Spot::Clear;
            let mut reach = Reach {
                frames: start.max(taken)..end,
                tail_gap: grid.max_gap(),
                may_open: !is_disputed && (follows_known || !chain.is_lone_tag()),
                has_early_tags,
            };

            // Two chains meet without a pause. One of their tags is wrong, or the sender has changed
            // its MI; that can have happened in any superframe whose tag is lost.
            let rival = next.filter(|next| next.first().frame == end && !grid.is_pause(end));
            let period = grid.period() as usize;
            let is_in_step = (end - chain.last().frame).is_multiple_of(period);
            let is_alike = |next: &Chain| next.name() == chain.name() && next.mi(0) != chain.mi(0);
            if let Some(rival) = rival {
                reach.tail_gap = 0;
                if chain.is_lone_tag() && (is_in_step && is_alike(rival) || grid.is_pause(first)) {
                    (reach.frames.start, reach.may_open) = (first, false);
                }
            }
            let placed = follow(grid, chain, &reach);
            let is_seamless = rival.is_some() && placed.end == end;
            let limit = match is_seamless {
                true => (chain.last().superframe + 1) * grid.period(),
                false => i64::MAX,
            };
            for (spot, slot) in window.spots[placed.start..].iter_mut().zip(placed.slots) {
                *spot = slot
                    .filter(|&slot| slot < limit)
                    .map_or(*spot, |slot| Spot::On(index, slot));
            }
            window.presumed.push(placed.presumed);
            taken = placed.end;
            is_disputed = is_seamless
                && is_in_step
                && rival.is_some_and(|next| next.is_lone_tag() && is_alike(next));
        }
        window
    }

    /// A clear mark speaks for the frames up to the next mark. If that is the mark of an encrypted
    /// call, the call may have begun at any pause before it.
    fn pass_clear_calls(&mut self, marks: &[Mark]) {
        for (n, mark) in marks
            .iter()
            .enumerate()
            .filter(|(_, mark)| mark.name.is_clear())
        {
            let end = match marks.get(n + 1) {
                None => self.spots.len(),
                Some(next) if next.name.is_clear() => next.frame,
                Some(next) => (mark.frame + 1..next.frame)
                    .find(|&n| self.grid.is_pause(n))
                    .unwrap_or(next.frame),
            };
            self.spots[mark.frame..end].fill(Spot::Clear);
        }
    }

    /// The first frame that may lead up to chain `index`, for a receiver that missed its header.
    fn lead_in(&self, marks: &[Mark], index: usize) -> usize {
        let (grid, chain) = (self.grid, &self.chains[index]);
        let first = chain.first().frame;
        let earlier = index
            .checked_sub(1)
            .map(|index| self.chains[index].last().frame);
        let mut start = first;
        // Only times can show that nothing was lost. DMR has its late-entry bits for that.
        let is_timed = |n: usize| grid.stamps[n].is_own || grid.air == Air::Dmr;
        while start > 0 && !grid.is_pause(start) {
            let before = start - grid.atom;
            let mark = marks
                .binary_search_by_key(&before, |mark| mark.frame)
                .ok()
                .map(|n| marks[n]);
            let names_other = mark.is_some_and(|mark| {
                mark.name.or(chain.name()) != chain.name() && mark.mi.is_none()
            });
            // The earlier chain's last tag may have waited through the pause for this call's first frame.
            let is_earlier = earlier == Some(before);
            if self.spots[before] == Spot::Clear
                || names_other
                || is_earlier && !grid.is_pause(before)
            {
                return first;
            }
            if !is_timed(before) || !is_timed(start) {
                break;
            }
            start = before;
        }
        let is_clear = |n: usize| starts_clear_speech(grid, n..first);
        match (start..first).step_by(grid.atom).any(is_clear) {
            true => first,
            false => start,
        }
    }

    /// The first frame after the last mark of `chain` that may belong to another call, or `limit`.
    fn tail(&self, marks: &[Mark], chain: &Chain, limit: usize, has_early_tags: bool) -> usize {
        let (grid, last) = (self.grid, chain.last());
        let later = &marks[marks.partition_point(|mark| mark.frame <= last.frame)..];
        let names_other = |mark: &&Mark| {
            mark.name.is_clear() || mark.mi.is_none() && mark.name.or(chain.name()) != chain.name()
        };
        let limit = later
            .iter()
            .find(names_other)
            .map_or(limit, |mark| mark.frame.min(limit));
        let ends = |&n: &usize| grid.is_pause(n) || starts_clear_speech(grid, n..limit);
        // A tag that is still waiting when its call ends goes on the next frame, whoever sends that.
        let own_frames = match last.tie {
            Tie::Tag if !chain.is_lone_tag() && !has_early_tags => 0,
            _ => 1,
        };
        (last.frame + own_frames..limit)
            .find(|n| n % grid.atom == 0 && ends(n))
            .unwrap_or(limit)
    }
}
