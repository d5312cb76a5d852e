//! Finds every way in which a run of frames fits the air interface, its times and its tags.
//!
//! The search keeps, for each atom, all the slots that the atom could have. An atom is placed only
//! if every way through the whole run gives it the same slot.

use std::ops::Range;

use p25scm_p25::Air;

use super::grid::Grid;
use crate::voice::clock::MAX_GAP_MS;
use crate::voice::record::FRAME_MS;

/// The recorder's clock may drift from the transmitter's by a millisecond in this many.
const DRIFT_MS: i64 = 500;

/// What the tags of a chain say about one frame.
#[derive(Clone, Copy, Default)]
pub(super) struct Hint {
    /// The frame's slot.
    pub known: Option<i64>,
    /// The frame lies at this slot or later, and the frame before it lies earlier. A recorder puts
    /// a tag on the next frame that it receives, which is a late one if frames were lost.
    pub boundary: Option<i64>,
}

impl Hint {
    pub fn says_something(&self) -> bool {
        self.known.is_some() || self.boundary.is_some()
    }
}

/// One slot that an atom could have.
struct Node {
    phase: u8,
    slot: i64,
    /// The earliest and the latest time of slot 0 that the stamps so far allow.
    origin: (i64, i64),
    /// The nodes of the atom before that lead here.
    from: Vec<usize>,
}

/// What all the ways through a run say of one atom.
#[derive(Clone, Copy)]
pub(super) struct Verdict {
    pub slot: Option<i64>,
    /// The most frames that may be missing just before the atom.
    pub gap: i64,
}

/// The ways through the atoms from one frame on, as far as there is any.
pub(super) struct Ways<'a> {
    grid: &'a Grid<'a>,
    start: usize,
    layers: Vec<Vec<Node>>,
}

impl<'a> Ways<'a> {
    /// Searches `frames`, whose first atom has one of the slots in `seeds`.
    ///
    /// `fits` is asked about a frame and a slot, and rules out what the frame's own bits contradict.
    pub fn search(
        grid: &'a Grid<'a>,
        frames: Range<usize>,
        seeds: Range<i64>,
        hint: impl Fn(usize) -> Hint,
        mut fits: impl FnMut(usize, i64) -> bool,
    ) -> Self {
        let (start, atom) = (frames.start, grid.atom as i64);
        let mut layers: Vec<Vec<Node>> = Vec::new();
        for n in frames.step_by(grid.atom) {
            let Hint { known, boundary } = hint(n);
            let ms = grid.stamps[n].ms;
            let mut allows = |slot: i64| {
                boundary.is_none_or(|boundary| slot >= boundary)
                    && known
                        .map_or_else(|| slot % atom == 0 && fits(n, slot), |known| known == slot)
            };
            let origin = |phase, slot| {
                let (origin, tolerance) = (ms - grid.due(phase, slot), grid.tolerance(n, slot));
                (origin - tolerance, origin + tolerance)
            };

            let mut layer: Vec<Node> = Vec::new();
            match layers.last() {
                None => {
                    let can_start = |&slot: &i64| known.is_some() || !grid.is_second_half(slot);
                    for slot in seeds.clone().filter(can_start).filter(|&slot| allows(slot)) {
                        layer.extend(grid.phases.clone().map(|phase| Node {
                            phase,
                            slot,
                            origin: origin(phase, slot),
                            from: Vec::new(),
                        }));
                    }
                }
                Some(_) if grid.late(n) > MAX_GAP_MS => {}
                Some(before) => {
                    let before_ms = grid.stamps[n - grid.atom].ms;
                    let drift = (ms / DRIFT_MS - before_ms / DRIFT_MS).max(i64::from(atom == 1));
                    // No stamp is off by more than ten frames, shared ones included.
                    let advance = (ms - before_ms) / FRAME_MS;
                    let advances = atom.max(advance - 12)..=advance + 12;
                    for (index, node) in before.iter().enumerate() {
                        if boundary.is_some_and(|boundary| node.slot >= boundary) {
                            continue;
                        }
                        for slot in advances.clone().map(|advance| node.slot + advance) {
                            let (earliest, latest) = origin(node.phase, slot);
                            let origin = (
                                earliest.max(node.origin.0 - drift),
                                latest.min(node.origin.1 + drift),
                            );
                            if origin.0 <= origin.1
                                && grid.can_follow(n, node.slot, slot)
                                && allows(slot)
                            {
                                join(&mut layer, node.phase, slot, origin, index);
                            }
                        }
                    }
                }
            }
            if layer.is_empty() {
                break;
            }
            layers.push(layer);
        }
        Self {
            grid,
            start,
            layers,
        }
    }

    /// The first frame that no way reaches. It may lie just past an incomplete last atom.
    pub fn end(&self) -> usize {
        self.start + self.layers.len() * self.grid.atom
    }

    /// The verdicts on the atoms before frame `end`, which all lie before slot `ceiling`.
    pub fn verdicts(&self, end: usize, ceiling: Option<i64>) -> Vec<Verdict> {
        let grid = self.grid;
        let layers = &self.layers[..(end - self.start).div_ceil(grid.atom)];
        let Some(last) = layers.last() else {
            return Vec::new();
        };
        let is_first_half = |node: &Node| grid.is_second_half(node.slot + 2);
        let below = |node: &Node| ceiling.is_none_or(|ceiling| node.slot < ceiling);
        // A Phase 2 burst is whole, unless the frames end inside it.
        let is_cut = end >= grid.records.len() && grid.is_open_ended;
        let ends_burst = |node: &Node| grid.air != Air::Phase2 || is_cut || !is_first_half(node);
        let needs_whole = last.iter().any(|node| below(node) && ends_burst(node));
        let mut live = Vec::from_iter(
            last.iter()
                .map(|node| below(node) && (ends_burst(node) || !needs_whole)),
        );
        let mut may_be_lone = last
            .iter()
            .zip(&live)
            .any(|(node, &live)| live && is_first_half(node));

        let mut verdicts = Vec::with_capacity(layers.len());
        for (at, layer) in layers.iter().enumerate().rev() {
            let before = at.checked_sub(1).map_or(&[][..], |at| &layers[at]);
            let nodes = || {
                layer
                    .iter()
                    .zip(&live)
                    .filter(|(_, live)| **live)
                    .map(|(node, _)| node)
            };
            let first = nodes().next().map(|node| node.slot);
            let is_half = grid.air == Air::Nxdn && may_be_lone;
            let slot = first.filter(|&slot| !is_half && nodes().all(|node| node.slot == slot));

            let (mut gap, mut reached) = (0, vec![false; before.len()]);
            may_be_lone = false;
            for node in nodes() {
                for &index in &node.from {
                    let lost = node.slot - before[index].slot - grid.atom as i64;
                    (gap, reached[index]) = (gap.max(lost), true);
                    may_be_lone |= lost > 0 && is_first_half(&before[index]);
                }
            }
            verdicts.push(Verdict { slot, gap });
            live = reached;
        }
        verdicts.reverse();
        verdicts
    }
}

/// Ways that meet share one node, whose times allow all that either way allows.
fn join(layer: &mut Vec<Node>, phase: u8, slot: i64, origin: (i64, i64), from: usize) {
    match layer
        .iter_mut()
        .rev()
        .find(|node| (node.phase, node.slot) == (phase, slot))
    {
        Some(node) => {
            node.origin = (node.origin.0.min(origin.0), node.origin.1.max(origin.1));
            node.from.push(from);
        }
        None => layer.push(Node {
            phase,
            slot,
            origin,
            from: vec![from],
        }),
    }
}
