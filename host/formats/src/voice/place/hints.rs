//! What the marks of a chain say about single frames, before any time is looked at.

use std::ops::Range;

use p25scm_p25::Layout;

use super::chain::Chain;
use super::follow::Reach;
use super::grid::Grid;
use super::solve::Hint;
use super::tags::Tie;

/// What the chain's marks say of each frame in reach, and of the frame after those.
pub(super) fn hints(grid: &Grid, chain: &Chain, reach: &Reach) -> Vec<Hint> {
    let (start, period) = (reach.frames.start, grid.period());
    let mut hints = vec![Hint::default(); reach.frames.len() + 1];
    let count_on = |hints: &mut [Hint], frames: Range<usize>, slot: i64| {
        let hints = hints
            .iter_mut()
            .skip(frames.start - start)
            .take(frames.len());
        hints
            .zip(slot..)
            .for_each(|(hint, slot)| hint.known = Some(slot));
    };
    let mut before: Option<(usize, i64)> = None;
    for anchor in &chain.anchors {
        let (frame, mut slot) = (anchor.frame, anchor.superframe * period);
        match anchor.tie {
            Tie::Index(_) | Tie::Bits => {
                slot += i64::from(anchor.tie.index());
                count_on(&mut hints, frame..frame + 1, slot);
            }
            Tie::Tag => {
                slot -= i64::from(Layout::LDU_FRAMES) * i64::from(reach.has_early_tags);
                // An early tag never waits. Only the first of a chain may be a header's instead.
                match reach.has_early_tags && before.is_some() {
                    true => count_on(&mut hints, frame..frame + 1, slot),
                    false => hints[frame - start].boundary = Some(slot),
                }
            }
        }
        // As many frames as slots between two marks leave no room for a loss, whatever the times say.
        if let Some((first, from)) =
            before.filter(|&(first, from)| (frame - first) as i64 == slot - from)
        {
            count_on(&mut hints, first..frame, from);
        }
        before = Some((frame, slot));
    }
    hints
}
