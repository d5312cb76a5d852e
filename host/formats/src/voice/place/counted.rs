//! Files in which no frame is missing, so that counting from each tag places every frame.
//!
//! `encrypt` writes such files. It keeps the times of its input, which may well show gaps.

use p25scm_p25::Air;

use super::chain::Chain;
use super::grid::Grid;
use super::tags::{Mark, Tie};
use super::window::{Spot, Window};
use crate::voice::clock::Clock;

impl<'a> Window<'a> {
    /// Counts on from every mark.
    pub fn counted(grid: &'a Grid<'a>, marks: &[Mark], chains: &'a [Chain]) -> Self {
        let mut starts = vec![None; grid.records.len()];
        for mark in marks.iter().filter(|mark| mark.name.is_clear()) {
            starts[mark.frame] = Some(Spot::Clear);
        }
        for (index, chain) in chains.iter().enumerate() {
            for anchor in &chain.anchors {
                let back = if anchor.tie == Tie::Bits {
                    anchor.tie.index()
                } else {
                    0
                };
                let slot = anchor.superframe * grid.period() + i64::from(anchor.tie.index() - back);
                starts[anchor.frame - usize::from(back)] = Some(Spot::On(index, slot));
            }
        }
        let spots = starts.into_iter().scan(Spot::Unknown, |spot, start| {
            *spot = start.unwrap_or(match *spot {
                Spot::On(chain, slot) => Spot::On(chain, slot + 1),
                other => other,
            });
            Some(*spot)
        });
        Self {
            grid,
            chains,
            spots: spots.collect(),
            presumed: Vec::new(),
        }
    }

    /// Unplaces the calls that have one tag, and whose bursts contradict a count from that tag.
    pub fn doubt_uncounted(&mut self, marks: &[Mark]) {
        let counted = Self::counted(self.grid, marks, self.chains).spots;
        for n in self.presumed.iter().cloned().flatten() {
            if self.spots[n] != counted[n] {
                self.spots[n] = Spot::Unknown;
            }
        }
    }
}

/// How well a window fits what release 0.1.1 wrote when it encrypted. That release put no mark of
/// its own on a file, and no `version` if its input had none.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FirstRelease {
    No,
    /// The window could also be a recorder's.
    Perhaps,
    /// No transmitter would have sent these frames.
    Surely,
}

/// Whether release 0.1.1 encrypted these frames. That release tagged the first frame of every
/// superframe, and started a new MI after every late stamp.
pub(super) fn is_of_first_release(grid: &Grid, chains: &[Chain]) -> FirstRelease {
    let (mut clock, period) = (Clock::of_first_release(), grid.period() as usize);
    let mut anchors = chains.iter().flat_map(|chain| &chain.anchors).peekable();
    let (mut passed, mut is_unlike_air) = (0, false);
    for (n, record) in grid.records.iter().enumerate() {
        let restarts = clock.gap_before(record.time).is_some() || n == 0;
        let anchor = anchors.next_if(|anchor| anchor.frame == n);
        let expected = match restarts {
            true => Some(0),
            false => (passed % period == 0).then_some((passed / period) as i64),
        };
        if anchor.map(|anchor| anchor.superframe) != expected || grid.air == Air::Dmr {
            return FirstRelease::No;
        }
        // On the air, a new MI needs a pause, and only a superframe's last burst is a short one.
        let splits_burst = |at: usize| !grid.is_smooth(n - passed.min(period) + at);
        is_unlike_air |= match anchor {
            Some(_) if restarts => n > 0 && grid.late(n) <= grid.jitter() + 20,
            Some(_) => grid.air == Air::Phase2 && (2..period).step_by(4).any(splits_burst),
            None => false,
        };
        passed = if restarts { 1 } else { passed + 1 };
    }
    if is_unlike_air {
        FirstRelease::Surely
    } else {
        FirstRelease::Perhaps
    }
}
