//! Decides, for each frame of a recording, which key and keystream it is under.
//!
//! A frame decrypted at the wrong place is noise that passes for voice. So a frame is held until
//! the next tag has had its say, and is withheld if doubt remains.

mod mark;
mod slots;

use std::collections::VecDeque;

use p25scm_p25::{Layout, Mi, Position};

pub(super) use self::mark::{Entry, KeyRef, Mark, Marker};
use self::{
    mark::{Fallback, unsupported},
    slots::Segment,
};
use super::{Error, Record, clock::Step};

/// Frames held at once: 41 seconds.
pub(super) const WINDOW: usize = 2048;

/// An MI further down the chain than this counts as a new one.
const MAX_SUPERFRAMES: u64 = 1000;

/// What is to be done with a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    Clear,
    Withheld,
    Ciphered(KeyRef, Position),
}

/// What is known of the first frame in the window.
#[derive(Clone, Copy)]
enum State {
    Clear,
    /// The file contradicts itself.
    Doubtful,
    /// Encrypted under an unknown MI, and perhaps a known key.
    Waiting(Option<KeyRef>),
    /// The entry's step leads on from the frame before this place.
    Chain(KeyRef, Position),
}

impl From<Mark> for State {
    fn from(mark: Mark) -> Self {
        match mark {
            Mark::Clear => Self::Clear,
            Mark::Partial(key) => Self::Waiting(key),
            Mark::Cipher(key, mi) => Self::Chain(key, Position::start(mi)),
        }
    }
}

pub(super) struct Placer<I> {
    input: I,
    layout: Layout,
    window: VecDeque<Entry>,
    decided: VecDeque<(Record, Fate)>,
    state: State,
    /// False once the chain has disproved a gap in the times.
    trust_times: bool,
    met_an_mi: bool,
    lost: u64,
}

impl<I: Iterator<Item = Result<Entry, Error>>> Placer<I> {
    /// `encrypted` is what the file's header says.
    pub(super) fn new(
        input: I,
        layout: Layout,
        encrypted: Option<bool>,
        fallback: Fallback,
    ) -> Result<Self, Error> {
        let mut placer = Self {
            input,
            layout,
            window: VecDeque::new(),
            decided: VecDeque::new(),
            state: State::Doubtful,
            trust_times: true,
            met_an_mi: false,
            lost: 0,
        };
        placer.fill()?;
        placer.state = placer.first_state(encrypted, fallback)?;
        Ok(placer)
    }

    /// Gives every frame of the file, in order.
    pub(super) fn next_frame(&mut self) -> Result<Option<(Record, Fate)>, Error> {
        if self.decided.is_empty() {
            self.fill()?;
            self.decide();
        }
        Ok(self.decided.pop_front())
    }

    pub(super) fn has_met_an_mi(&self) -> bool {
        self.met_an_mi
    }

    /// Frames found missing so far.
    pub(super) fn lost(&self) -> u64 {
        self.lost
    }

    fn fill(&mut self) -> Result<(), Error> {
        for entry in self.input.by_ref().take(WINDOW - self.window.len()) {
            self.window.push_back(entry?);
        }
        Ok(())
    }

    /// The marks from entry `first` on, with the numbers of their entries.
    fn marks(&self, first: usize) -> impl Iterator<Item = (usize, Mark)> {
        let entries = self.window.iter().enumerate().skip(first);
        entries.filter_map(|(n, entry)| Some((n, entry.mark?)))
    }

    fn first_state(&self, encrypted: Option<bool>, fallback: Fallback) -> Result<State, Error> {
        let own = self.window.front().and_then(|entry| entry.mark);
        let all_clear = self.marks(0).all(|(_, mark)| mark == Mark::Clear);
        let received = self
            .marks(0)
            .find_map(|(n, mark)| Some((n, mark.cipher()?)));
        let fits = |key, start: Position| {
            received.is_none_or(|(n, tag)| {
                let reached = start.after(self.layout, n as u32);
                tag == (key, reached.mi) && reached.index == 0
            })
        };
        Ok(match (own, encrypted, fallback) {
            (Some(mark @ (Mark::Clear | Mark::Cipher(..))), ..) => mark.into(),
            (None, Some(false), _) | (None, None, Fallback::Clear) if all_clear => State::Clear,
            (None, Some(false), _) => State::Doubtful,
            (.., Fallback::Unsupported(algid)) => return Err(unsupported(self.layout, algid, 1)),
            (.., Fallback::Cipher(key, start)) if fits(key, start) => State::Chain(key, start),
            _ => own.map_or(State::Waiting(None), State::from),
        })
    }

    /// Decides the frames up to the next mark that says something new.
    fn decide(&mut self) {
        let closing = self.marks(1).find(|&(n, mark)| self.is_news(n, mark));
        let count = match closing {
            Some((n, _)) => n,
            // The rest stays, so that a tag just beyond the window can still speak for it.
            None if self.window.len() == WINDOW => WINDOW / 2,
            None => self.window.len(),
        };
        if count == 0 {
            return;
        }
        let closing = closing.map(|(_, mark)| mark);
        let fates = match self.state {
            State::Chain(key, start) => self.follow_chain(key, start, count, closing),
            State::Clear => self.pass(vec![Fate::Clear; count], closing),
            State::Doubtful => self.pass(vec![Fate::Withheld; count], closing),
            State::Waiting(key) => self.pass(self.run_backwards(key, count, closing), closing),
        };
        let records = self.window.drain(..count).map(|entry| entry.record);
        self.decided.extend(records.zip(fates));
    }

    /// False for the mark of entry `n` if it is to be stepped over.
    fn is_news(&self, n: usize, mark: Mark) -> bool {
        match (self.state, mark) {
            (State::Waiting(key), Mark::Partial(named)) => named != key,
            (State::Chain(key, _), Mark::Partial(named)) => named != Some(key),
            (State::Chain(key, start), Mark::Cipher(named, mi)) if named == key => {
                if mi == start.mi {
                    return n + usize::from(start.index) >= self.layout.frames_per_mi().into();
                }
                // An MI off the chain was damaged if the one after it is back on the chain.
                let on_chain = |mi| superframes_between(start.mi, mi);
                let mut later = self.marks(n + 1).filter_map(|(_, mark)| mark.cipher());
                on_chain(mi).is_some()
                    || later
                        .find(|&(_, next)| next != mi)
                        .and_then(|(_, next)| on_chain(next))
                        < Some(2)
            }
            _ => true,
        }
    }

    /// Ends a segment that has no chain to follow.
    fn pass(&mut self, fates: Vec<Fate>, closing: Option<Mark>) -> Vec<Fate> {
        self.lost += self.lost_by_times(fates.len());
        let state = closing.map_or(self.state, State::from);
        self.enter(fates.len(), state, Step::Next);
        fates
    }

    /// Sets what is known of entry `n`, the first of the next segment.
    fn enter(&mut self, n: usize, state: State, step: Step) {
        self.state = state;
        if let Some(entry) = self.window.get_mut(n) {
            entry.step = step;
        }
    }

    /// Counts the gaps inside and just after a segment of `count` frames.
    fn lost_by_times(&self, count: usize) -> u64 {
        self.window
            .iter()
            .take(count + 1)
            .map(|entry| entry.step.lost())
            .sum()
    }

    /// Late entry: recovers the frames that lead up to a tag without a gap.
    fn run_backwards(&self, key: Option<KeyRef>, count: usize, closing: Option<Mark>) -> Vec<Fate> {
        let mut fates = vec![Fate::Withheld; count];
        let tag = closing.and_then(Mark::cipher);
        let Some((key, mi)) = tag.filter(|&(named, _)| key.is_none_or(|key| key == named)) else {
            return fates;
        };
        // Only times can show that nothing was lost, so a run must start and end with one.
        let mut first = count;
        if self.window[count].step == Step::Next {
            for n in (0..count).rev() {
                let Entry { record, step, .. } = &self.window[n];
                if record.time.is_some() {
                    first = n;
                }
                if !matches!(step, Step::Next | Step::Untimed) {
                    break;
                }
            }
        }
        let mut place = Position::start(mi);
        for fate in fates[first..].iter_mut().rev() {
            if place.index == 0 {
                place = Position {
                    mi: place.mi.previous(),
                    index: self.layout.frames_per_mi(),
                };
            }
            place.index -= 1;
            *fate = Fate::Ciphered(key, place);
        }
        fates
    }

    /// Places the `count` frames from `start`, and moves on to the state after them.
    fn follow_chain(
        &mut self,
        key: KeyRef,
        start: Position,
        count: usize,
        closing: Option<Mark>,
    ) -> Vec<Fate> {
        self.met_an_mi = true;
        let layout = self.layout;
        let (period, offset) = (u64::from(layout.frames_per_mi()), u64::from(start.index));
        let tag = closing.and_then(Mark::cipher);
        let end = tag
            .and_then(|(_, mi)| superframes_between(start.mi, mi))
            .map(|n| n * period - offset);
        let steps: Vec<_> = self
            .window
            .iter()
            .take(count)
            .map(|entry| entry.step)
            .collect();
        let exit = self.window.get(count).map(|entry| entry.step);
        let mut slots = Segment {
            steps: &steps,
            exit,
            end,
        }
        .slots(self.trust_times);
        self.trust_times &= !slots.false_gap;

        if end != Some(count as u64) {
            // A gap just before a new MI is a pause, and casts no doubt on the frames ahead of it.
            self.doubt_before_gaps(&mut slots.frames, end.is_some());
        }
        if closing.is_some() && (end.is_none() || tag.is_some_and(|(named, _)| named != key)) {
            // The change may have come at any superframe whose tag is lost, or in any gap.
            let first_end = period - offset;
            let confirmed = end.is_some() || slots.exit == Some(first_end);
            let gap = steps.iter().skip(1).position(|step| !step.is_adjacent());
            let certain = gap.filter(|_| !confirmed).map_or(count, |n| n + 1);
            for (n, slot) in slots.frames.iter_mut().enumerate() {
                slot.take_if(|slot| n >= certain || *slot >= first_end);
            }
        }

        let by_times = self.lost_by_times(count);
        match (closing, end) {
            (Some(mark), Some(end)) => {
                self.lost += end.saturating_sub(count as u64);
                let step = match slots.exit.map(|slot| slot - end) {
                    Some(0) => Step::Next,
                    gap => gap.map_or(Step::Break, |frames| Step::Lost(frames as u32)),
                };
                self.enter(count, mark.into(), step);
            }
            _ => {
                self.lost += by_times;
                let onward = slots.exit.map(|slot| start.after(layout, slot as u32));
                let (state, step) = match (closing, onward) {
                    (Some(mark), _) => (mark.into(), Step::Next),
                    (None, Some(place)) => (State::Chain(key, place), Step::Next),
                    (None, None) => (State::Waiting(Some(key)), Step::Next),
                };
                self.enter(count, state, step);
            }
        }

        // Slots only grow, so each place is reached from the one before.
        let (mut reached, mut place) = (0, start);
        let mut fate = |slot: u64| {
            place = place.after(layout, (slot - reached) as u32);
            reached = slot;
            Fate::Ciphered(key, place)
        };
        slots
            .frames
            .into_iter()
            .map(|slot| slot.map_or(Fate::Withheld, &mut fate))
            .collect()
    }

    /// Unplaces frames that may belong on the far side of the gap that follows them.
    fn doubt_before_gaps(&self, slots: &mut [Option<u64>], with_exit: bool) {
        let entries = self
            .window
            .iter()
            .take(slots.len() + usize::from(with_exit));
        for (n, _) in entries
            .enumerate()
            .filter(|(_, entry)| !entry.step.is_adjacent())
        {
            let before = || self.window.range(..n).rev();
            let untimed = before()
                .take(n.saturating_sub(1))
                .take_while(|entry| entry.step == Step::Untimed);
            // When signalling takes half of an NXDN radio frame, the two voice frames that are
            // left get the same times whichever half they were in.
            let opens_radio_frame = |entry: &Entry| entry.record.fields.contains_key("tag");
            let halved = self.layout == Layout::Nxdn
                && before().take(4).position(opens_radio_frame) == Some(1);
            let doubtful = if halved { 2 } else { untimed.count() };
            slots[n - doubtful..n].fill(None);
        }
    }
}

/// How many steps lead from `first` to `later`; none if it is not on the chain.
pub(super) fn superframes_between(first: Mi, later: Mi) -> Option<u64> {
    let mut mi = first;
    (1..=MAX_SUPERFRAMES).find(|_| {
        mi = mi.next();
        mi == later
    })
}
