//! Turns a placed window into the fates of its frames.

use super::listen::Trial;
use super::tags::{KeyRef, Mark};
use super::window::{Spot, Window};
use super::{Fate, WINDOW};
use crate::voice::clock::frames_in_gap;
use crate::voice::record::cipher_name;
use crate::voice::speech::STRONG;

pub(super) fn fates(window: &Window, marks: &[Mark], trial: &mut dyn Trial) -> Vec<Fate> {
    let Window {
        grid,
        chains,
        spots,
        ..
    } = window;
    let keys = |spot: &Spot| match *spot {
        Spot::On(chain, slot) => chains[chain].keys(slot),
        _ => None,
    };
    // A key can change only between superframes.
    let goes_on = |a: &Spot, b: &Spot| matches!(*a, Spot::On(chain, slot) if *b == Spot::On(chain, slot + 1) && (slot + 1) % grid.period() != 0);
    let mut fates = Vec::with_capacity(spots.len());
    for run in spots.chunk_by(goes_on) {
        let Spot::On(chain, slot) = run[0] else {
            fates.push(if run[0] == Spot::Clear {
                Fate::Clear
            } else {
                Fate::Withheld
            });
            continue;
        };
        let (chain, records) = (&chains[chain], &grid.records[fates.len()..][..run.len()]);
        let key = keys(&run[0]).and_then(|(key, rival)| {
            let Some(rival) = rival else { return Some(key) };
            let gives_speech =
                |&key: &KeyRef| trial.weigh(key, chain.position(slot), records).weight() >= STRONG;
            [key, rival].into_iter().find(gives_speech)
        });
        fates.extend((slot..).take(run.len()).map(|slot| match key {
            Some(key) if grid.air.algorithm(key.algid).is_none() => {
                Fate::Unsupported(key.algid, Some(key.kid))
            }
            Some(key) => Fate::Ciphered(key, chain.position(slot)),
            None => Fate::Withheld,
        }));
    }

    // A cipher that the module lacks is named even if none of its frames could be placed.
    let firsts = chains
        .iter()
        .map(|chain| (chain.first().frame, chain.name()));
    let is_real = |mark: &&Mark| {
        chains.is_empty()
            || mark
                .name
                .algid
                .is_some_and(|algid| cipher_name(grid.air, algid).is_some())
    };
    let partial = marks
        .iter()
        .filter(|mark| mark.mi.is_none() && !mark.name.is_clear())
        .filter(is_real);
    for (frame, name) in firsts.chain(partial.map(|mark| (mark.frame, mark.name))) {
        let lacked = name
            .algid
            .filter(|&algid| fates[frame] == Fate::Withheld && grid.air.algorithm(algid).is_none());
        fates[frame] = lacked.map_or(fates[frame], |algid| Fate::Unsupported(algid, name.kid));
    }
    fates
}

/// Where the next window starts: on a burst, and if possible on a superframe that is placed.
pub(super) fn cut(window: &Window) -> usize {
    let grid = window.grid;
    let later = || {
        (WINDOW / 2..WINDOW * 3 / 4)
            .rev()
            .filter(|n| n % grid.atom == 0)
    };
    let opens_superframe =
        |&n: &usize| matches!(window.spots[n], Spot::On(_, slot) if slot % grid.period() == 0);
    (later().find(opens_superframe))
        .or_else(|| later().find(|&n| !grid.is_smooth(n)))
        // A multiple of the length of every kind of burst.
        .unwrap_or(WINDOW * 3 / 4 / 36 * 36)
}

/// The frames that are missing among the first `count` of a window, or just after them.
pub(super) fn lost(window: &Window, count: usize) -> u64 {
    let grid = window.grid;
    let (mut lost, mut by_times, mut last) = (0, 0, None);
    for (n, &spot) in window.spots.iter().enumerate().take(count + 1) {
        if n > 0 && n % grid.atom == 0 && grid.late(n) > grid.jitter() {
            by_times += frames_in_gap(grid.late(n), grid.atom);
        }
        if let Spot::On(chain, slot) = spot {
            lost += match last.replace((n, chain, slot)) {
                Some((m, earlier, from)) if earlier == chain => {
                    (slot - from - (n - m) as i64).max(0) as u64
                }
                _ => by_times,
            };
            by_times = 0;
        }
    }
    lost + by_times
}
