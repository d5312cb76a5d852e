//! Settles by their content the frames that tags and times leave in doubt.
//!
//! A Phase 1 LDU looks like speech only after decryption at the right place, and each DMR burst has
//! late-entry bits that belong to one place. The bursts of Phase 2 and NXDN are too short to judge.

use std::ops::Range;

use p25scm_p25::{Air, Frame, Layout, Position};

use super::grid::Grid;
use super::tags::KeyRef;
use super::window::{Spot, Window};
use crate::voice::Record;
use crate::voice::clock::MAX_GAP_MS;
use crate::voice::record::FRAME_MS;
use crate::voice::speech::{Meter, STRONG, WEAK};

const LDU: i64 = Layout::LDU_FRAMES as i64;
/// The most frames that are decrypted for one trial.
const TRIAL_FRAMES: usize = 36;

/// Decrypts frames to test whether a key and a place give speech.
pub(in crate::voice) trait Trial {
    /// Decrypts `frames` in place. Returns false if that fails, for example because the module
    /// lacks the key.
    fn decrypt(&mut self, key: KeyRef, start: Position, frames: &mut [Frame]) -> bool;

    /// Whether the module has `key`. None if there is no module to ask.
    fn holds(&mut self, air: Air, key: KeyRef, start: Position) -> Option<bool> {
        let frame = Frame::new(air.vocoder(), &[0; 11][..air.vocoder().octets()])?;
        Some(self.decrypt(key, start, &mut [frame]))
    }

    /// Weighs how much `records` look like speech when they are decrypted from `start`.
    fn weigh(&mut self, key: KeyRef, start: Position, records: &[Record]) -> Meter {
        let records = &records[..records.len().min(TRIAL_FRAMES)];
        let mut frames = Vec::from_iter(records.iter().map(|record| record.frame));
        if frames.is_empty() || !self.decrypt(key, start, &mut frames) {
            return Meter::default();
        }
        Meter::of(
            frames
                .into_iter()
                .zip(records)
                .map(|(frame, record)| (!record.beyond_repair).then_some(frame)),
        )
    }
}

/// Weighs the signs that `records` are not encrypted at all.
pub(super) fn clear_weight(air: Air, records: &[Record]) -> f64 {
    // Ciphertext never repeats, but silence does. A DMR radio may leave silence clear in any call.
    let repeats = records
        .windows(2)
        .filter(|pair| pair[0].frame == pair[1].frame)
        .count();
    if air != Air::Dmr && repeats >= 2 && repeats + 1 == records.len() {
        return STRONG;
    }
    let sound = |record: &Record| (!record.beyond_repair).then_some(record.frame);
    let weight = Meter::of(records.iter().map(sound)).sync();
    // Part of a long run could reach any fixed weight.
    if weight >= 0.3 * records.len() as f64 {
        weight
    } else {
        0.0
    }
}

/// Whether the first of `frames` are surely not encrypted.
pub(super) fn starts_clear_speech(grid: &Grid, frames: Range<usize>) -> bool {
    let starts_with = |count: usize| {
        let run = frames.start..frames.start + count;
        run.end <= frames.end && clear_weight(grid.air, &grid.records[run]) >= STRONG
    };
    starts_with(3) || grid.air == Air::Phase1 && starts_with(18)
}

/// A place that a run of frames may have.
struct Candidate {
    spot: Spot,
    /// The weight that makes it sure. Less than [`WEAK`] rules it out.
    needs: f64,
}

impl Window<'_> {
    /// Whether the first frames that are placed here, and not so in `other`, are speech. That shows
    /// which of two readings of the tags is right.
    pub fn is_speech_unlike(&self, other: &Self, trial: &mut dyn Trial) -> bool {
        // A header's tag means the same in both readings.
        let tells = |run: &Range<usize>| {
            let spot = self.spots[run.start];
            matches!(spot, Spot::On(..)) && spot != other.spots[run.start] && !self.is_presumed(run)
        };
        let runs = self.runs(|_| false).into_iter().filter(tells).take(4);
        let mut weights = runs.map(|run| self.weigh(trial, self.spots[run.start], run).weight());
        let sum = weights.try_fold(0.0, |sum, weight| (weight >= 0.0).then_some(sum + weight));
        sum >= Some(STRONG)
    }

    fn is_presumed(&self, run: &Range<usize>) -> bool {
        (self.presumed.iter()).any(|presumed| presumed.contains(&run.start))
    }

    /// Tries the places that each unplaced or presumed run may have, and takes one that is sure.
    pub fn listen(&mut self, trial: &mut dyn Trial) {
        let grid = self.grid;
        // A DMR burst lasts only as long as the jitter, so half of that may hide a loss.
        let most = if grid.air == Air::Dmr {
            grid.jitter() / 2
        } else {
            grid.jitter()
        };
        let is_edge = |n: usize| n.is_multiple_of(grid.atom) && grid.late(n).abs() > most;
        let mut runs = self.runs(is_edge);
        runs.retain(|run| {
            self.spots[run.start] == Spot::Unknown
                || grid.air == Air::Phase1 && self.is_presumed(run)
        });

        // Each run that is settled helps its neighbours, so the runs before the first placed frame go backwards.
        let first = self
            .spots
            .iter()
            .position(|spot| matches!(spot, Spot::On(..)));
        let leading = runs.partition_point(|run| Some(run.start) < first);
        runs[..leading].reverse();
        for run in runs {
            let spot = self.settle(trial, &run);
            for (offset, own) in (0..).zip(&mut self.spots[run]) {
                *own = match spot {
                    Spot::On(chain, slot) => Spot::On(chain, slot + offset),
                    other => other,
                };
            }
        }
    }

    /// The ranges of frames that follow each other on a chain, or that are alike and have no tag.
    fn runs(&self, is_edge: impl Fn(usize) -> bool) -> Vec<Range<usize>> {
        let goes_on = |n: usize| match (self.spots[n - 1], self.spots[n]) {
            (Spot::On(chain, slot), next) => next == Spot::On(chain, slot + 1),
            (spot, next) => {
                spot == next
                    && !is_edge(n)
                    && !self.chains.iter().any(|chain| chain.first().frame == n)
            }
        };
        let count = self.spots.len();
        let edges = Vec::from_iter((0..=count).filter(|&n| n == 0 || n == count || !goes_on(n)));
        edges.windows(2).map(|pair| pair[0]..pair[1]).collect()
    }

    fn settle(&self, trial: &mut dyn Trial, run: &Range<usize>) -> Spot {
        let (grid, own) = (self.grid, self.spots[run.start]);
        if own != Spot::Unknown && self.weigh(trial, own, run.clone()).weight() >= STRONG {
            return own;
        }
        // A trial shows where most of a run lies, so the run must have no seam that times cannot show.
        let is_joined = |n: usize, neighbour: usize| {
            matches!(self.spots.get(neighbour), Some(Spot::On(..)))
                && grid.late(n).abs() <= grid.jitter()
        };
        let is_wedged =
            run.start > 0 && is_joined(run.start, run.start - 1) && is_joined(run.end, run.end);
        let is_timed = run
            .clone()
            .step_by(grid.atom)
            .all(|n| grid.stamps[n].is_own);
        if grid.air != Air::Dmr && (is_wedged || !is_timed) {
            return own;
        }

        let mut passed = Vec::new();
        for Candidate { spot, needs } in self.candidates(run) {
            let weight = match spot {
                Spot::On(chain, slot) if grid.air == Air::Dmr => self.weigh_bits(chain, slot, run),
                Spot::On(..) => {
                    let meter = self.weigh(trial, spot, run.clone());
                    // Random test frames must seldom lose their place to a far-fetched one.
                    let is_far = own != Spot::Unknown && needs > WEAK;
                    match meter.weight() {
                        WEAK..STRONG if is_far => {
                            STRONG * f64::from(meter.has_only_valid_pitches())
                        }
                        weight => weight,
                    }
                }
                _ => clear_weight(grid.air, &grid.records[run.clone()]),
            };
            if weight >= WEAK {
                passed.push((spot, weight >= needs));
            }
        }
        match passed[..] {
            [] => own,
            [(spot, true)] => spot,
            _ => Spot::Unknown,
        }
    }

    fn candidates(&self, run: &Range<usize>) -> Vec<Candidate> {
        let (grid, own) = (self.grid, self.spots[run.start]);
        let mut candidates: Vec<Candidate> = Vec::new();
        let mut add =
            |spot, needs: f64| match candidates.iter_mut().find(|other| other.spot == spot) {
                Some(other) => other.needs = other.needs.min(needs),
                None => candidates.push(Candidate { spot, needs }),
            };
        if own == Spot::Unknown || run.len() > LDU as usize {
            add(Spot::Clear, STRONG);
        }
        if grid.air != Air::Phase1 && (grid.air != Air::Dmr || grid.atom == 1) {
            return candidates;
        }

        let placed = |n: usize| match self.spots[n] {
            Spot::On(chain, slot) => Some((n, chain, slot)),
            _ => None,
        };
        let before = (0..run.start).rev().find_map(placed);
        let after = (run.end..self.spots.len()).find_map(placed);
        let is_enclosed = before
            .zip(after)
            .is_some_and(|(before, after)| before.1 == after.1);
        for (n, chain, slot) in before
            .into_iter()
            .chain(after)
            .filter(|_| own == Spot::Unknown)
        {
            let (ms, atom) = (
                grid.stamps[run.start].ms - grid.stamps[n].ms,
                grid.atom as i64,
            );
            let counted = run.start as i64 - n as i64;
            if (ms - counted * FRAME_MS).abs() > MAX_GAP_MS {
                continue;
            }
            let timed =
                (slot * FRAME_MS + ms + FRAME_MS * atom / 2).div_euclid(FRAME_MS * atom) * atom;
            // One lost LDU is too short a time for another transmission to start.
            let is_near = is_enclosed || (timed - slot - counted).abs() <= LDU;
            add(Spot::On(chain, timed), if is_near { WEAK } else { STRONG });
            match grid.air {
                Air::Dmr => [-atom, atom]
                    .into_iter()
                    .for_each(|off| add(Spot::On(chain, timed + off), STRONG)),
                _ => add(Spot::On(chain, slot + counted), STRONG),
            }
        }

        // A chain's first tag is on the first frame that came after it: of its own superframe, of a
        // later one, or of another call. An early tag is on the last LDU of the superframe before.
        for (index, chain) in self
            .chains
            .iter()
            .enumerate()
            .filter(|_| grid.air == Air::Phase1)
        {
            if chain.first().frame == run.start {
                for ldus in -1..=5 {
                    let is_near = own != Spot::Unknown && ldus <= 1;
                    add(
                        Spot::On(index, ldus * LDU),
                        if is_near { WEAK } else { STRONG },
                    );
                }
            } else if chain.first().frame == run.end && own == Spot::Unknown {
                add(Spot::On(index, -(run.len() as i64)), STRONG);
            }
        }
        candidates
    }

    fn weigh(&self, trial: &mut dyn Trial, spot: Spot, run: Range<usize>) -> Meter {
        let Spot::On(chain, slot) = spot else {
            return Meter::default();
        };
        let chain = &self.chains[chain];
        let weigh = |(key, _)| trial.weigh(key, chain.position(slot), &self.grid.records[run]);
        chain.keys(slot).map(weigh).unwrap_or_default()
    }
}
