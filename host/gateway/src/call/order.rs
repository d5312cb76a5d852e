//! Puts the logical link data units (LDUs) of one call in order, and numbers them.
//!
//! LDUs leave in order or not at all, because a radio decrypts them in the order of their arrival.
//! An LDU that follows a gap waits only briefly if it is on time, since the missing LDU is then
//! 180 ms overdue. If it is early, the missing LDU can still come in time, and it waits for that.

use std::time::{Duration, Instant};

use super::Voice;
use crate::dvm::{LDU_TIME, Ldu};

/// Sequence numbers wrap before FFFF, which marks a terminator.
const SEQUENCE_PERIOD: i64 = 0xFFFF;
/// A longer jump is counted as this many LDUs, which bounds the keystream that is skipped.
const MAX_JUMP: i64 = 64;
const MAX_WAITING: usize = 8;
/// A call that is first heard at a sequence number up to this may have its start still under way.
const EARLY_SEQUENCE: u16 = 3;

/// The LDU is a copy of an earlier one, or a later LDU has already left.
#[derive(Debug, PartialEq, Eq)]
pub struct Late;

#[derive(Default)]
pub struct Order {
    /// The furthest LDU so far, with its sequence number and its index.
    newest: Option<(u16, u64, Ldu)>,
    /// The index of the LDU that should leave next.
    next: u64,
    /// When the last LDU to leave had arrived.
    last_arrival: Option<Instant>,
    /// In the order of their indexes, each with the time at which it stops waiting.
    waiting: Vec<(Voice, Instant)>,
}

impl Order {
    /// Takes an LDU. If it follows a gap and is on time, it will wait for `wait`.
    pub fn push(&mut self, sequence: u16, mut voice: Voice, wait: Duration) -> Result<(), Late> {
        voice.index = self.index_of(sequence, &voice.ldu)?;
        let found = (self.waiting).binary_search_by_key(&voice.index, |(other, _)| other.index);
        let (Err(place), Some(missing)) = (found, voice.index.checked_sub(self.next)) else {
            return Err(Late);
        };
        if self.newest.is_none_or(|(_, index, _)| voice.index > index) {
            self.newest = Some((sequence, voice.index, voice.ldu));
        }
        let early_by = self.last_arrival.map_or(LDU_TIME, |last| {
            let due = last + LDU_TIME * (missing.min(2) as u32 + 1);
            due.saturating_duration_since(voice.arrived)
        });
        let wait = match early_by > LDU_TIME / 2 {
            true => wait.max(early_by + LDU_TIME / 2),
            false => wait,
        };
        self.waiting.insert(place, (voice, voice.arrived + wait));
        Ok(())
    }

    /// The next LDU that may leave at the time `now`.
    pub fn pop(&mut self, now: Instant) -> Option<Voice> {
        let is_ready = self.waiting.first()?.0.index == self.next
            || self.waiting.len() > MAX_WAITING
            || self.deadline()? <= now;
        is_ready.then(|| self.pop_at_once())?
    }

    /// The next LDU, whatever is still missing before it.
    pub fn pop_at_once(&mut self) -> Option<Voice> {
        let (voice, _) = (!self.waiting.is_empty()).then(|| self.waiting.remove(0))?;
        (self.next, self.last_arrival) = (voice.index + 1, Some(voice.arrived));
        Some(voice)
    }

    /// When an LDU stops waiting.
    pub fn deadline(&self) -> Option<Instant> {
        self.waiting.iter().map(|&(_, until)| until).min()
    }

    /// Whether nothing is known to be missing from the call so far.
    pub fn is_whole(&self) -> bool {
        self.waiting.is_empty() && self.next.is_multiple_of(2)
    }

    fn index_of(&mut self, sequence: u16, ldu: &Ldu) -> Result<u64, Late> {
        let half = u64::from(ldu.is_ldu2());
        let Some((newest_sequence, newest, newest_ldu)) = &self.newest else {
            if sequence > EARLY_SEQUENCE {
                self.next = half;
                return Ok(half);
            }
            // Senders count from 0 or from 1, and only the half of the superframe tells which.
            return Ok((u64::from(sequence).saturating_sub(half) & !1) + half);
        };
        let ahead = (i64::from(sequence) - i64::from(*newest_sequence)).rem_euclid(SEQUENCE_PERIOD);
        let step = match ahead {
            0 if ldu == newest_ldu => return Err(Late),
            // This sender does not count its datagrams.
            0 => 1,
            _ if ahead > SEQUENCE_PERIOD / 2 => ahead - SEQUENCE_PERIOD,
            _ => ahead.min(MAX_JUMP),
        };
        let index = newest.checked_add_signed(step).ok_or(Late)?;
        match step {
            _ if index % 2 == half => Ok(index),
            1 => Ok(index + 1),
            // Another kind of message has taken a sequence number.
            2.. => Ok(index - 1),
            _ => Err(Late),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::call::tests::voice;

    /// Feeds in LDUs as (arrival in ms, sequence number, true index), and returns the index and the
    /// delay in ms of each that leaves.
    fn sorted(arrivals: &[(u64, u16, u64)]) -> Vec<(u64, u64)> {
        let (start, mut order, mut left) = (Instant::now(), Order::default(), Vec::new());
        for millis in 0..2000 {
            let now = start + Duration::from_millis(millis);
            for &(_, sequence, index) in arrivals.iter().filter(|arrival| arrival.0 == millis) {
                let _ = order.push(sequence, voice(index, now), Duration::from_millis(2));
            }
            while let Some(voice) = order.pop(now) {
                left.push((voice.index, (now - voice.arrived).as_millis() as u64));
            }
        }
        left
    }

    #[test]
    fn a_loss_costs_only_the_short_wait_and_copies_are_dropped() {
        let arrivals = [
            (0, 1, 0),
            (5, 1, 0),
            (360, 3, 2),
            (361, 3, 2),
            (400, 2, 1),
            (540, 4, 3),
        ];
        assert_eq!(sorted(&arrivals), [(0, 0), (2, 2), (3, 0)]);
    }

    #[test]
    fn an_early_ldu_waits_for_the_one_that_it_overtook() {
        let arrivals = [(0, 0, 0), (180, 2, 2), (360, 1, 1), (540, 3, 3)];
        assert_eq!(sorted(&arrivals), [(0, 0), (1, 0), (2, 180), (3, 0)]);
        for first in [0, 1] {
            let arrivals = [(0, first + 1, 1), (180, first, 0)];
            assert_eq!(sorted(&arrivals), [(0, 0), (1, 180)]);
        }
    }

    #[test]
    fn sequence_numbers_may_wrap_stand_still_or_count_other_messages() {
        for numbers in [[0xFFFD, 0xFFFE, 0, 1], [0xFFFF; 4], [0; 4], [0, 2, 3, 5]] {
            let arrivals = Vec::from_iter((0..4).map(|n| (180 * n, numbers[n as usize], n)));
            assert_eq!(sorted(&arrivals), [(0, 0), (1, 0), (2, 0), (3, 0)]);
        }
    }
}
