//! Works out how each logical link data unit (LDU) of an incoming call was encrypted.
//!
//! Decrypting under a wrong key or message indicator (MI) gives noise, so nothing is guessed. An
//! LDU leaves at once if a header or the previous LDU2 announced its superframe. Otherwise it is
//! held until the next announcement, whose MI is stepped back. If that contradicts the last
//! announcement, the key changed at an unknown point in between, and the LDU is given up.

use std::iter::successors;

use super::Voice;
use crate::dvm::{Encryption, Signalling};

/// Voice that is older than this many LDUs is no longer worth sending.
const MAX_HELD: usize = 4;

/// An LDU with its encryption, or with None if that could not be confirmed.
pub type Verdict = (Voice, Option<Encryption>);

#[derive(Default)]
pub struct SyncTracker {
    /// The latest announcement, and the superframe that it is about.
    announced: Option<(u64, Encryption)>,
    /// The call has dropped its encrypted service option since that announcement.
    is_in_doubt: bool,
    is_marked_encrypted: bool,
    held: Vec<Voice>,
}

impl SyncTracker {
    /// Takes the next LDU in order, and returns the LDUs whose fate is now known.
    pub fn push(&mut self, voice: Voice) -> Vec<Verdict> {
        let (superframe, mut verdicts) = (voice.superframe(), Vec::new());
        self.is_in_doubt |= self.is_marked_encrypted && !voice.options.is_encrypted();
        self.is_marked_encrypted = voice.options.is_encrypted();
        if let Signalling::Ldu1 {
            header: Some(header),
            ..
        } = voice.ldu.signalling
        {
            self.learn(superframe, header, &mut verdicts);
        }
        match self.announced {
            Some((about, encryption)) if about == superframe && !self.is_in_doubt => {
                verdicts.push(verdict(voice, Some(encryption)));
            }
            _ => self.held.push(voice),
        }
        if let Signalling::Ldu2 { next: Some(next) } = voice.ldu.signalling {
            self.learn(superframe + 1, next, &mut verdicts);
        }
        if self.held.len() > MAX_HELD {
            verdicts.push((self.held.remove(0), None));
        }
        verdicts
    }

    /// Gives up the LDUs that are still held at the end of the call, and forgets the call.
    pub fn finish(&mut self) -> Vec<Verdict> {
        std::mem::take(self)
            .held
            .into_iter()
            .map(|voice| (voice, None))
            .collect()
    }

    fn learn(&mut self, superframe: u64, encryption: Encryption, verdicts: &mut Vec<Verdict>) {
        for voice in self.held.drain(..) {
            let steps_back = superframe - voice.superframe();
            let candidate = (0..steps_back).fold(encryption, |later, _| later.previous());
            let is_confirmed = match self.announced {
                // Late entry.
                None => steps_back == 1,
                Some((about, earlier)) => {
                    let steps = (voice.superframe() - about) as usize;
                    let mut chain = successors(Some(earlier), |last| Some(last.next()));
                    match steps_back {
                        // Sequence numbers can overstate a gap, so any place in the gap will do.
                        1 => chain.take(steps + 1).any(|link| link == candidate),
                        _ => chain.nth(steps) == Some(candidate),
                    }
                }
            };
            verdicts.push(verdict(voice, is_confirmed.then_some(candidate)));
        }
        (self.announced, self.is_in_doubt) = (Some((superframe, encryption)), false);
    }
}

/// Voice that is announced as clear but marked as encrypted may be ciphertext.
fn verdict(voice: Voice, encryption: Option<Encryption>) -> Verdict {
    let is_believable = |found: &_| *found != Encryption::Clear || !voice.options.is_encrypted();
    (voice, encryption.filter(is_believable))
}

#[cfg(test)]
mod tests {
    use std::time::Instant;

    use p25scm_driver::p25::{AlgId, KeyId, Mi};

    use super::*;
    use crate::call::tests::voice;

    /// The encryption of a call that changes its key and its MI at superframe `change`.
    fn truth(superframe: u64, change: u64) -> Encryption {
        let key = 1 + u16::from(superframe >= change);
        let first = Encryption::Keyed(AlgId(0x84), KeyId(key), Mi::new(key.into()).unwrap());
        (0..superframe).fold(first, |last, _| last.next())
    }

    /// The indexes of the LDUs that leave. None may leave under a wrong key or MI.
    fn confirmed(heard: impl Iterator<Item = u64>, change: u64) -> Vec<u64> {
        let (mut tracker, mut left) = (SyncTracker::default(), Vec::new());
        for index in heard {
            let mut voice = voice(index, Instant::now());
            match &mut voice.ldu.signalling {
                Signalling::Ldu1 { header, .. } => *header = (index == 0).then(|| truth(0, change)),
                Signalling::Ldu2 { next } => *next = Some(truth(index / 2 + 1, change)),
            }
            for (voice, found) in tracker.push(voice) {
                assert!(found.is_none_or(|found| found == truth(voice.superframe(), change)));
                left.extend(found.map(|_| voice.index));
            }
        }
        left
    }

    #[test]
    fn no_pattern_of_losses_round_a_change_of_key_gives_a_wrong_mi() {
        for change in 1..7 {
            for lost in (0..1 << 10).step_by(2) {
                let left = confirmed((0..10).filter(|index| lost >> index & 1 == 0), change);
                assert!(left.is_sorted());
                assert!(lost != 0 || left.len() == 10);
            }
        }
    }

    #[test]
    fn late_entry_and_lost_syncs_cost_no_voice_that_arrived() {
        for heard in [&[2, 3, 4][..], &[3, 4], &[0, 2, 3], &[0, 2, 4, 7], &[0, 9]] {
            assert_eq!(confirmed(heard.iter().copied(), u64::MAX), heard);
        }
    }
}
