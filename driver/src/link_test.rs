//! Testing the wires without a command.
//!
//! The gateware answers burst records before authentication, and their check value shows a changed
//! bit on either wire. No reply is read, so on a clean link the authentication window stays as it is.

use std::ops::RangeInclusive;
use std::time::Duration;

use p25scm_p25::Vocoder;
use p25scm_wire::Opcode;
use p25scm_wire::burst::{
    CHECK_WORDS, CONTINUE, CheckValue, LEAD_WORDS, RESTART, Record, StreamId,
};

use crate::channel::Channel;
use crate::{Error, Transport};

/// Records in a round, each with a check. They fit the module's queues.
const PAIRS: u32 = 28;
const RECORD: Record = Record::Frames(Vocoder::Ambe, 2);

/// Should a record's header be taken for a command's, this is a count that no command has.
const STREAM: StreamId = StreamId(0xFF);

/// Ample for a restart, or for a round's records, at any core clock.
const SETTLE: Duration = Duration::from_micros(500);

/// The shortest and the longest call with which the rate of SCK is measured. A Pi moves even a
/// quarter of the shortest by DMA, and so without pauses between octets.
const TIMED_OCTETS: RangeInclusive<usize> = 512..=4096;

/// What [`Opener::test_link`](crate::Opener::test_link) found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LinkHealth {
    /// Every check passed.
    Clean,
    /// MISO stayed low.
    AllZeros,
    /// MISO stayed high.
    AllOnes,
    /// Bits were changed on MOSI or MISO.
    BitErrors,
}

impl LinkHealth {
    pub(crate) fn require_clean(self) -> Result<(), Error> {
        match self {
            Self::Clean => Ok(()),
            Self::AllZeros => Err(Error::NoAnswer(Opcode(CONTINUE.to_be_bytes()[0]))),
            Self::AllOnes => Err(Error::AllOnes),
            Self::BitErrors => Err(Error::Damaged),
        }
    }
}

impl<T: Transport> Channel<T> {
    /// Stops at the first round that is not clean.
    pub fn test_link(&mut self, rounds: u32) -> Result<LinkHealth, Error> {
        // Half a word ends any unfinished frame, which the test traffic would otherwise complete.
        self.in_step = false;
        self.drop_frame()?;
        self.exchange(&RESTART.to_be_bytes(), &mut [0; 2])?;
        self.wait(SETTLE)?;
        for round in 0..rounds {
            let pairs: Vec<_> = (0..PAIRS).map(|number| pair(round, number)).collect();
            let (requests, mut miso) = (pairs.concat(), Vec::new());
            self.burst(&requests, &mut miso)?;
            self.wait(SETTLE)?;
            // Each select gives a word less than it takes, so the filler is the longer.
            self.burst(&vec![0; requests.len() * 3 / 2], &mut miso)?;

            let mut words = miso.iter().copied();
            if !pairs.iter().all(|pair| passes(pair, &mut words)) {
                let stuck_at = |level| round == 0 && miso.iter().all(|&word| word == [level; 2]);
                return Ok(match (stuck_at(0), stuck_at(0xFF)) {
                    (true, _) => LinkHealth::AllZeros,
                    (_, true) => LinkHealth::AllOnes,
                    _ => LinkHealth::BitErrors,
                });
            }
        }
        Ok(LinkHealth::Clean)
    }

    /// Times a long and a short burst of filler. The difference leaves out what each call costs.
    pub fn measure_sck_hz(&mut self) -> Result<Option<u32>, Error> {
        let link = self.transport.link();
        // About a millisecond's worth.
        let octets =
            (link.sck_hz as usize / 8000).clamp(*TIMED_OCTETS.start(), *TIMED_OCTETS.end());
        let long = octets.min(link.max_select_octets) & !7;
        if !TIMED_OCTETS.contains(&long) {
            return Ok(None);
        }
        let (mut mosi, mut miso) = (vec![0; long], vec![0; long]);
        mosi[..2].copy_from_slice(&CONTINUE.to_be_bytes());
        // The host may be held up in any one call, so the best of three counts.
        let mut best = [Duration::MAX; 2];
        for _ in 0..3 {
            for (best, octets) in best.iter_mut().zip([long, long / 4]) {
                let start = self.transport.now();
                self.exchange(&mosi[..octets], &mut miso[..octets])?;
                *best = (self.transport.now() - start).min(*best);
            }
        }
        let (bits, time) = (8 * (long - long / 4), best[0].saturating_sub(best[1]));
        Ok((!time.is_zero()).then(|| (bits as f64 / time.as_secs_f64()) as u32))
    }

    /// Sends `octets` in burst selects, and appends the words that come back.
    fn burst(&mut self, octets: &[u8], words: &mut Vec<[u8; 2]>) -> Result<(), Error> {
        for chunk in octets.chunks(2 * (self.select_words() - 1)) {
            let mosi = [&CONTINUE.to_be_bytes(), chunk].concat();
            let mut miso = vec![0; mosi.len()];
            self.exchange(&mosi, &mut miso)?;
            words.extend(&miso.as_chunks().0[LEAD_WORDS..]);
        }
        Ok(())
    }
}

/// A record of noise, and a check. The noise never has two zero bits in a row, so no slip of the
/// clock can turn it into a command that erases: all of those start with three.
fn pair(round: u32, number: u32) -> Vec<u8> {
    let noise = (0..2 * (RECORD.words() as u32 - 1)).map(|place| {
        let seed = [round, number, place].map(u32::to_le_bytes);
        crc32fast::hash(seed.as_flattened()) as u8 | 0x55
    });
    (RECORD.header(STREAM).to_be_bytes().into_iter())
        .chain(noise)
        .chain(Record::Check.header(STREAM).to_be_bytes())
        .chain([0; 2 * CHECK_WORDS])
        .collect()
}

/// Takes the two results of `pair` from `words`, and tells whether the check value is right.
fn passes(pair: &[u8], words: &mut impl Iterator<Item = [u8; 2]>) -> bool {
    let mut results = Vec::new();
    for record in [RECORD, Record::Check] {
        let result = words.skip_while(|&word| word == [0; 2]);
        results.extend(result.take(record.words()).flatten());
    }
    let Some((covered, value)) = results.split_last_chunk() else {
        return false;
    };
    let mut check = CheckValue::default();
    check.update(pair, covered);
    results.len() == pair.len() && check.finish() == *value
}
