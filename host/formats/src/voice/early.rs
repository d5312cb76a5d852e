//! Phase 1 files whose tags come one LDU early.
//!
//! An LDU2 announces the MI of the following superframe. Some versions of SDRTrunk tag the first
//! frame under that MI; others tag the first frame of the LDU2 itself. No field says which.

use std::collections::VecDeque;

use p25scm_p25::{Layout, Position};

use super::{
    Decryptor, Error,
    clock::Step,
    place::{Entry, Mark, superframes_between},
};

const LDU: usize = Layout::LDU_FRAMES as usize;
const SUPERFRAME: usize = 2 * LDU;
/// Superframes that are decrypted on trial.
const TRIALS: usize = 4;
/// Entries searched for the tag after a header's.
const LOOKAHEAD: usize = 8 * SUPERFRAME;

/// Tells from the first entries of a file.
pub(super) fn has_early_tags(head: &[Entry], device: &mut (impl Decryptor + ?Sized)) -> bool {
    if gives_voice(head, false, device) {
        return false;
    }
    let steady = || {
        head.iter()
            .skip(1)
            .take(LDU)
            .all(|entry| entry.step == Step::Next)
    };
    gives_voice(head, true, device) || is_header(head.iter()) && steady()
}

/// Whether the last bit of each frame, IMBE's sync bit, alternates once decrypted.
fn gives_voice(head: &[Entry], early: bool, device: &mut (impl Decryptor + ?Sized)) -> bool {
    let trials = head
        .windows(SUPERFRAME)
        .enumerate()
        .filter_map(|(n, entries)| {
            let (key, mi) = entries[0].mark?.cipher()?;
            let whole = entries[1..].iter().all(|entry| entry.step.is_adjacent());
            let start = match early {
                true => Position {
                    mi: mi.previous(),
                    index: Layout::LDU_FRAMES,
                },
                false => Position::start(mi),
            };
            // The tag from a header is on time in both kinds of file, so it proves nothing.
            let from_header = n == 0 && !early || is_header(head[n..].iter());
            (whole && !from_header).then_some((key, start, entries))
        });
    // A miss weighs as much as five hits, so noise passes about once in 100,000 files.
    let mut score = 0;
    for (key, start, entries) in trials.take(TRIALS) {
        let mut frames: Vec<_> = entries.iter().map(|entry| entry.record.frame).collect();
        // A refusal comes again when these frames are due, and is reported there.
        if device
            .decrypt(Layout::Phase1, key.algorithm, key.kid, start, &mut frames)
            .is_err()
        {
            return false;
        }
        let sync: Vec<_> = frames
            .iter()
            .map(|frame| frame.octets().last().map(|last| last & 1))
            .collect();
        score += sync
            .windows(2)
            .map(|pair| if pair[0] == pair[1] { -5 } else { 1 })
            .sum::<i32>();
        if score >= SUPERFRAME as i32 - 1 {
            return true;
        }
    }
    false
}

/// Whether the first entry's tag is a header's: the next then comes half a superframe early.
fn is_header<'a>(mut entries: impl Iterator<Item = &'a Entry>) -> bool {
    let Some((_, mi)) = entries.next().and_then(|entry| entry.mark?.cipher()) else {
        return false;
    };
    let mut slots = 0;
    for entry in entries.take(LOOKAHEAD) {
        slots += 1 + entry.step.lost();
        if let Some((_, next)) = entry.mark.and_then(Mark::cipher) {
            let expected = superframes_between(mi, next).map(|n| n * SUPERFRAME as u64);
            return expected == Some(slots + LDU as u64);
        }
    }
    false
}

/// Moves each early tag to the frame after its LDU.
pub(super) struct Realigned<I> {
    input: I,
    shift: bool,
    ahead: VecDeque<Entry>,
    /// Marks on their way, each with the number of the entry that gets it.
    moving: VecDeque<(u64, Mark)>,
    passed: u64,
}

impl<I> Realigned<I> {
    /// Changes nothing unless `shift` is set.
    pub(super) fn new(input: I, shift: bool) -> Self {
        Self {
            input,
            shift,
            ahead: VecDeque::new(),
            moving: VecDeque::new(),
            passed: 0,
        }
    }
}

impl<I: Iterator<Item = Result<Entry, Error>>> Iterator for Realigned<I> {
    type Item = Result<Entry, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if !self.shift {
            return self.input.next();
        }
        for entry in self.input.by_ref().take(LOOKAHEAD + 1 - self.ahead.len()) {
            match entry {
                Ok(entry) => self.ahead.push_back(entry),
                Err(error) => return Some(Err(error)),
            }
        }
        let stays = is_header(self.ahead.iter());
        let mut entry = self.ahead.pop_front()?;
        if let Some(mark) = entry.mark.take_if(|_| !stays) {
            self.moving.push_back((self.passed + LDU as u64, mark));
        }
        if let Some(&(_, mark)) = self.moving.front().filter(|(to, _)| *to == self.passed) {
            self.moving.pop_front();
            entry.mark.get_or_insert(mark);
        }
        self.passed += 1;
        Some(Ok(entry))
    }
}
