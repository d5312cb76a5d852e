//! Sorts marks into chains. A chain is one transmission, in which each MI follows from the last.
//!
//! A tag has no check of its own in a file, but its neighbours on the chain outvote a damaged one.

use std::cell::RefCell;

use p25scm_p25::{Air, Mi, Position};

use super::tags::{KeyRef, Mark, Name, Tie};
use crate::voice::record::cipher_name;

/// An MI further down the chain than this counts as a new one.
const MAX_SUPERFRAMES: usize = 1000;

/// How far from its neighbour a damaged MI is looked for, and how many wrong bits it may have.
const NEAR_SUPERFRAMES: usize = 8;
const NEAR_BITS: u32 = 10;

/// A mark on a chain.
#[derive(Clone, Copy)]
pub(super) struct Anchor {
    pub frame: usize,
    /// The chain's first MI is that of superframe 0.
    pub superframe: i64,
    pub tie: Tie,
    name: Name,
    /// A second key that the frames may be under.
    rival: Option<KeyRef>,
}

pub(super) struct Chain {
    air: Air,
    /// The chain's marks. There is always at least one.
    pub anchors: Vec<Anchor>,
    /// The MIs of superframes 0, 1, 2 and so on, and those of 0, -1, -2, as far as they were needed.
    mis: RefCell<[Vec<Mi>; 2]>,
}

impl Chain {
    fn new(air: Air, mark: &Mark, mi: Mi) -> Self {
        let mut chain = Self {
            air,
            anchors: Vec::new(),
            mis: RefCell::new([vec![mi], vec![mi]]),
        };
        chain.add(mark, 0);
        chain
    }

    fn add(
        &mut self,
        &Mark {
            frame, name, tie, ..
        }: &Mark,
        superframe: i64,
    ) {
        self.anchors.push(Anchor {
            frame,
            superframe,
            tie,
            name,
            rival: None,
        });
    }

    pub fn first(&self) -> Anchor {
        self.anchors[0]
    }

    pub fn last(&self) -> Anchor {
        self.anchors[self.anchors.len() - 1]
    }

    /// Whether all that is known of the chain is one tag.
    pub fn is_lone_tag(&self) -> bool {
        self.anchors.len() == 1 && self.first().tie == Tie::Tag
    }

    pub fn mi(&self, superframe: i64) -> Mi {
        let (steps, is_back) = (superframe.unsigned_abs() as usize, superframe < 0);
        let mis = &mut self.mis.borrow_mut()[usize::from(is_back)];
        for known in mis.len() - 1..steps {
            let step = if is_back {
                Air::previous_mi
            } else {
                Air::next_mi
            };
            mis.push(step(self.air, mis[known]));
        }
        mis[steps]
    }

    pub fn position(&self, slot: i64) -> Position {
        let period = i64::from(self.air.frames_per_mi());
        Position {
            mi: self.mi(slot.div_euclid(period)),
            index: slot.rem_euclid(period) as u8,
        }
    }

    /// The key of the frame at `slot`, and a second key if the tags leave a choice.
    pub fn keys(&self, slot: i64) -> Option<(KeyRef, Option<KeyRef>)> {
        let superframe = slot.div_euclid(self.air.frames_per_mi().into());
        let passed = self
            .anchors
            .partition_point(|anchor| anchor.superframe <= superframe);
        let anchor = self.anchors[passed.saturating_sub(1)];
        let key = anchor.name.key()?;
        // The key may have changed in any superframe whose tag is lost.
        let next = self
            .anchors
            .get(passed)
            .filter(|_| anchor.superframe < superframe);
        let changed = next
            .and_then(|next| next.name.key())
            .filter(|&next| next != key);
        Some((key, anchor.rival.or(changed)))
    }

    /// Gives every anchor the key that the chain's tags agree on. `elsewhere` fills in what none of
    /// them gives, and `is_held` tells whether the module has a key, if there is a module.
    pub fn settle_keys(
        &mut self,
        elsewhere: Name,
        mut is_held: impl FnMut(KeyRef) -> Option<bool>,
    ) {
        let first =
            (self.anchors.iter()).fold(Name::default(), |name, anchor| name.or(anchor.name));
        let votes = Vec::from_iter(self.anchors.iter().enumerate().filter_map(|(n, anchor)| {
            (anchor.name != Name::default())
                .then_some((n, anchor.name.or(first).or(elsewhere).key()?))
        }));
        let is_seconded = |key: KeyRef| votes.iter().filter(|vote| vote.1 == key).nth(1).is_some();
        for (at, &(n, key)) in votes.iter().enumerate() {
            let anchor = &mut self.anchors[n];
            anchor.name = key.into();
            let [before, after] =
                [at.wrapping_sub(1), at + 1].map(|at| votes.get(at).map(|vote| vote.1));
            if before == Some(key) || after == Some(key) {
                continue;
            }
            let others = || before.into_iter().chain(after);
            let seconded = others().find(|&other| is_seconded(other));
            let Some(other) =
                seconded.or_else(|| others().find(|&other| is_held(other) == Some(true)))
            else {
                continue;
            };
            let is_surrounded = before == after && !is_seconded(key);
            if is_surrounded || is_held(key) != Some(true) {
                anchor.name = other.into();
            } else if is_held(other) == Some(true) {
                anchor.rival = Some(other);
            }
        }
        let voted = votes.first().map(|&(n, _)| self.anchors[n].name);
        let mut latest = voted.unwrap_or(first.or(elsewhere));
        for anchor in &mut self.anchors {
            latest = anchor.name.or(latest);
            anchor.name = latest;
        }
    }

    /// The name that the chain's last anchor has.
    pub fn name(&self) -> Name {
        self.last().name
    }
}

/// The chains that the MIs of `marks` form.
pub(super) fn chains(air: Air, marks: &[Mark]) -> Vec<Chain> {
    let period = usize::from(air.frames_per_mi());
    let mut chains: Vec<Chain> = Vec::new();
    let mut is_open = false;
    for (n, mark) in marks.iter().enumerate() {
        is_open &= !mark.name.is_clear();
        let Some(mi) = mark.mi.filter(|_| !mark.name.is_clear()) else {
            continue;
        };
        if let Some(chain) = chains.last_mut().filter(|_| is_open) {
            let last = chain.last();
            let steps_to = |mi| superframes_between(air, chain.mi(last.superframe), mi);
            let passed = mark.frame - last.frame + usize::from(last.tie.index());
            match steps_to(mi) {
                Some(0) if passed < period && mark.tie == Tie::Bits => {
                    chain.add(mark, last.superframe);
                    continue;
                }
                // The tag is only repeated.
                Some(0) if passed < period => continue,
                Some(0) => {}
                Some(steps) => {
                    chain.add(mark, last.superframe + steps);
                    continue;
                }
                // An MI off the chain was damaged if one of the next two is back on the chain.
                None => {
                    let mut later = marks[n + 1..].iter().filter_map(|mark| mark.mi).take(2);
                    let goes_on = later
                        .clone()
                        .next()
                        .and_then(|next| superframes_between(air, mi, next));
                    if goes_on.is_none_or(|steps| steps == 0)
                        && later.any(|next| steps_to(next) >= Some(2))
                    {
                        continue;
                    }
                }
            }
        }
        chains.push(Chain::new(air, mark, mi));
        is_open = true;
    }
    drop_damaged_ends(air, &mut chains);
    chains
}

/// Drops the damaged tags at the start and the end of a call, which look like calls of their own.
fn drop_damaged_ends(air: Air, chains: &mut Vec<Chain>) {
    let is_nonsense = |chain: &Chain| {
        chain.is_lone_tag()
            && chain
                .name()
                .algid
                .is_some_and(|algid| cipher_name(air, algid).is_none())
    };
    if !chains.iter().all(is_nonsense) {
        chains.retain(|chain| !is_nonsense(chain));
    }

    // The wrong bits in the MI of `lone`, if it belongs on `chain` in the direction of `sign`.
    let wrong_bits = |lone: &Chain, chain: &Chain, from: Anchor, sign: i64| {
        let near =
            (1..=NEAR_SUPERFRAMES as i64).map(|steps| chain.mi(from.superframe + sign * steps));
        let bits = near
            .map(|mi| (mi.get() ^ lone.mi(0).get()).count_ones())
            .min();
        let most = if air == Air::Dmr {
            NEAR_BITS / 4
        } else {
            NEAR_BITS
        };
        bits.filter(|bits| lone.is_lone_tag() && (1..=most).contains(bits))
            .unwrap_or(u32::MAX)
    };
    let mut n = 1;
    while let Some([first, second]) = chains.get(n - 1..=n) {
        let early = wrong_bits(first, second, second.first(), -1);
        let late = wrong_bits(second, first, first.last(), 1);
        match early.cmp(&late) {
            std::cmp::Ordering::Less => drop(chains.remove(n - 1)),
            std::cmp::Ordering::Greater => drop(chains.remove(n)),
            std::cmp::Ordering::Equal => n += 1,
        }
    }
}

/// How many steps lead from `first` to `later`; none if `later` is not on the chain.
pub(super) fn superframes_between(air: Air, first: Mi, later: Mi) -> Option<i64> {
    let mut mis =
        std::iter::successors(Some(first), |&mi| Some(air.next_mi(mi))).take(MAX_SUPERFRAMES + 1);
    mis.position(|mi| mi == later).map(|steps| steps as i64)
}
