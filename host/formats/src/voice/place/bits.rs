//! Checks the place of a DMR burst by its late-entry bits, which differ from one place to the next.

use std::ops::Range;

use p25scm_p25::fec::LateEntry;

use super::chain::Chain;
use super::grid::Grid;
use super::window::{Spot, Window};
use crate::voice::speech::STRONG;

/// How many late-entry bits are wrong in the DMR burst at frame `n`, if it lies at `slot`.
pub(super) fn bit_errors(grid: &Grid, chain: &Chain, n: usize, slot: i64) -> u32 {
    let next = chain.position(slot + grid.period());
    let frames = Vec::from_iter(
        grid.records[n..]
            .iter()
            .take(grid.atom)
            .map(|record| record.frame),
    );
    LateEntry::announcing(next.mi).errors(next.index, &frames)
}

impl Window<'_> {
    /// Places the bursts that follow on time from a placed one, across one with damaged bits.
    pub fn bridge_damaged_bursts(&mut self) {
        let (grid, atom) = (self.grid, self.grid.atom);
        let bursts = (0..self.spots.len()).step_by(atom).skip(1);
        let forwards = bursts.clone().map(|n| (n - atom, n));
        for (from, to) in forwards.chain(bursts.rev().map(|n| (n, n - atom))) {
            let (Spot::On(chain, placed), Spot::Unknown) = (self.spots[from], self.spots[to])
            else {
                continue;
            };
            let fits = |n, slot| bit_errors(grid, &self.chains[chain], n, slot) <= 1;
            let step = to as i64 - from as i64;
            let is_on_time =
                grid.stamps[to].is_own && grid.late(from.max(to)).abs() <= grid.jitter() / 2;
            // Jitter can hide one lost burst.
            if is_on_time
                && !fits(to, placed + 2 * step)
                && (fits(to, placed + step) || fits(from, placed))
            {
                let spots = self.spots[to..].iter_mut().take(atom);
                spots
                    .zip(placed + step..)
                    .for_each(|(spot, slot)| *spot = Spot::On(chain, slot));
            }
        }
    }

    /// Three DMR bursts with the right late-entry bits are sure. The outer ones must have no error.
    pub fn weigh_bits(&self, chain: usize, slot: i64, run: &Range<usize>) -> f64 {
        let grid = self.grid;
        let errors =
            |n: usize| bit_errors(grid, &self.chains[chain], n, slot + (n - run.start) as i64);
        let errors = Vec::from_iter(run.clone().step_by(grid.atom).map(errors));
        let fits = matches!(errors[..], [0, _, .., 0]) && errors.iter().all(|&errors| errors <= 1);
        STRONG * f64::from(fits)
    }
}
