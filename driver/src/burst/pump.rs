//! Sends a plan's records in selects, and gathers their results.
//!
//! The module cannot hold the host back within a select, so the host predicts the engine. It ends
//! a select before the request queue could overflow, and pads the last one just long enough for
//! the last result. A wrong prediction costs time, or at worst a failed check.

use std::time::Duration;

use p25scm_wire::burst::{CONTINUE, LEAD_WORDS};

use super::plan::Plan;
use crate::channel::Channel;
use crate::{Error, Transport};

/// A result that is ready is first staged behind the word in the shifter, which takes this many words.
const STAGING_WORDS: f64 = 1.0;

/// The crossing between the two clocks can delay a record or a result by this many core clocks.
const CROSSING_CLOCKS: usize = 2;

/// When the engine is this many words behind, waiting is cheaper than clocking filler.
const MAX_PADDING_WORDS: f64 = 256.0;

/// Results are late when the firmware borrows the ciphers. Each poll waits twice as long.
const FIRST_POLL: Duration = Duration::from_micros(25);

/// After this many polls in a row with no progress, the transfer counts as damaged.
const POLLS: u32 = 8;

#[derive(Default)]
pub struct Pump {
    /// The results so far, without filler.
    pub results: Vec<u8>,
    /// The count of records whose whole result has arrived.
    pub answered: usize,
    mosi: Vec<u8>,
    miso: Vec<u8>,
    /// Words of the requests that have been sent.
    pub sent: usize,
    /// Selects in a row that have neither sent a request nor brought a result.
    polls: u32,
    /// The start of the next select. Time is counted in words on the link.
    now: f64,
    /// When the engine is predicted to end each record that has been sent whole.
    ends: Vec<f64>,
    /// The core clocks for which the engine may be busy before it starts on the plan.
    pub busy_clocks: usize,
    /// The time on the transport's clock since which no pause of the link has been accounted for.
    quiet_since: Duration,
}

/// The limits of the link and of the module, on which the prediction rests.
struct Limits {
    words_per_clock: f64,
    /// Words in a select, after its first.
    select: usize,
    queue: usize,
}

/// The next select.
struct Select {
    /// The select sends the requests up to this word, and then filler.
    end: usize,
    filler: usize,
    /// How long the engine is then left to catch up.
    pause: f64,
}

impl Pump {
    pub fn clear(&mut self) {
        self.results.clear();
        self.ends.clear();
        (self.answered, self.sent, self.polls, self.now) = (0, 0, 0, 0.0);
    }

    /// Notes that the plan has lost its first `records`, which were answered and took `words`.
    pub fn forget(&mut self, records: usize, words: usize) {
        self.results.drain(..2 * words);
        self.ends.drain(..records);
        self.answered -= records;
        self.sent -= words;
        if self.sent == 0 {
            self.clear();
        }
    }

    /// How long the link has been without a burst select. The same time is never given twice.
    pub fn take_pause(&mut self, transport: &impl Transport) -> Duration {
        let now = transport.now();
        now.saturating_sub(std::mem::replace(&mut self.quiet_since, now))
    }

    /// Makes the next select. If the plan ends in that select, filler follows until the last
    /// result is due. False if results have stopped coming.
    pub fn select(
        &mut self,
        channel: &mut Channel<impl Transport>,
        plan: &Plan,
    ) -> Result<bool, Error> {
        let (link, info) = (channel.transport.link(), &plan.engine.info);
        let words_per_second = f64::from(link.sck_hz.max(1)) / 16.0;
        let limits = Limits {
            words_per_clock: words_per_second / (1000.0 * f64::from(info.core_khz)),
            select: channel.select_words() - 1,
            queue: info.queue_words.into(),
        };

        let select = self.next_select(plan, &limits);
        self.mosi.clear();
        self.mosi.extend(CONTINUE.to_be_bytes());
        self.mosi
            .extend(&plan.requests[2 * self.sent..2 * select.end]);
        self.mosi.resize(self.mosi.len() + 2 * select.filler, 0);
        self.miso.resize(self.mosi.len(), 0);
        channel.exchange(&self.mosi, &mut self.miso)?;
        self.now += (self.mosi.len() / 2) as f64;
        self.quiet_since = channel.transport.now().saturating_sub(link.gap);

        let had = self.results.len();
        self.gather(plan);
        self.allow_for_delay(plan);
        let mut pause = Duration::from_secs_f64(select.pause / words_per_second);
        if select.end == self.sent && self.results.len() == had {
            pause += FIRST_POLL * (1 << self.polls);
            self.polls += 1;
        } else {
            self.polls = 0;
        }
        if !pause.is_zero() {
            channel.wait(pause)?;
        }
        self.now += (link.gap + pause).as_secs_f64() * words_per_second;
        self.sent = select.end;
        Ok(self.polls < POLLS)
    }

    fn next_select(&mut self, plan: &Plan, limits: &Limits) -> Select {
        let (records, received) = (&plan.records, self.results.len() / 2);
        let mut end = plan.words().min(self.sent + limits.select);
        // Each select leaves one more word of results waiting. Now and then they are all fetched,
        // with filler, which may only go between records.
        let draining = self.sent.saturating_sub(received) > 3 * limits.queue / 4;
        if draining {
            let half_sent = records
                .get(self.ends.len())
                .filter(|record| record.words.start < self.sent);
            end = end.min(half_sent.map_or(self.sent, |record| record.words.end));
        }

        let (mut oldest, mut crowded) = (self.answered.min(self.ends.len()), false);
        let in_words = |clocks: usize| clocks as f64 * limits.words_per_clock;
        // The engine starts nothing of its own after the select's first word.
        let free = 1.0 + in_words(self.busy_clocks + CROSSING_CLOCKS);
        let mut engine = self.ends.last().copied().unwrap_or(free);
        while let Some(record) = records.get(self.ends.len()).filter(|r| r.words.start < end) {
            let arrival =
                self.now + (1 + record.words.end - self.sent) as f64 + in_words(CROSSING_CLOCKS);
            while self.ends.get(oldest).is_some_and(|&ended| ended <= arrival) {
                oldest += 1;
            }
            let queued = record.words.end - records[oldest].words.start;
            if record.words.start >= self.sent && queued > limits.queue / 2 {
                (end, crowded) = (record.words.start, true);
            }
            if record.words.end > end {
                break;
            }
            let header_arrival = arrival - (record.words.len() - 1) as f64;
            engine = engine.max(header_arrival) + in_words(record.work.early);
            engine = engine.max(arrival) + in_words(record.work.late);
            self.ends.push(engine);
        }

        let (requests, mut filler, mut pause) = (end - self.sent, 0, 0.0);
        let behind = (engine - self.now - requests as f64).max(0.0);
        let fetching = draining || end == plan.words();
        if crowded || (fetching && behind > MAX_PADDING_WORDS) {
            pause = behind;
        } else if fetching {
            let needed = (self.last_result(plan) - self.now).ceil() as usize;
            filler = needed
                .saturating_sub(1)
                .min(limits.select)
                .saturating_sub(requests);
        }
        Select { end, filler, pause }
    }

    /// When the results of all records that have been sent will have arrived.
    fn last_result(&self, plan: &Plan) -> f64 {
        let received = self.results.len() / 2;
        let pending = plan.records.iter().zip(&self.ends).skip(self.answered);
        pending.fold(self.now + LEAD_WORDS as f64, |out, (record, ended)| {
            let left = record.words.end - record.words.start.max(received);
            out.max(ended + STAGING_WORDS) + left as f64
        })
    }

    /// If a result should have begun by now and has not, the engine was held up.
    fn allow_for_delay(&mut self, plan: &Plan) {
        let begun = (plan.records.get(self.answered))
            .is_none_or(|next| self.results.len() > 2 * next.words.start);
        if let (false, Some(pending @ &mut [ended, ..])) =
            (begun, self.ends.get_mut(self.answered..))
        {
            let delay = (self.now - ended - STAGING_WORDS).max(0.0);
            pending.iter_mut().for_each(|ended| *ended += delay);
        }
    }

    fn gather(&mut self, plan: &Plan) {
        let mut words = self
            .miso
            .as_chunks::<2>()
            .0
            .get(LEAD_WORDS..)
            .unwrap_or_default();
        // Only a record that has been sent whole can have a result.
        while let Some(record) = plan.records[..self.ends.len()].get(self.answered) {
            let have = self.results.len() / 2;
            if have == record.words.start {
                let filler = words.iter().take_while(|word| **word == [0; 2]).count();
                words = &words[filler..];
            }
            let (taken, rest) = words.split_at(words.len().min(record.words.end - have));
            self.results.extend(taken.as_flattened());
            if have + taken.len() < record.words.end {
                return;
            }
            (words, self.answered) = (rest, self.answered + 1);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io;

    use p25scm_wire::burst::{Record, StreamId};

    use super::*;
    use crate::Link;

    const RECORDS: usize = 3 * POLLS as usize;

    /// A module that gives a one-word result after every `stall` selects without one.
    struct Stalling {
        stall: u32,
        selects: u32,
    }

    impl Transport for Stalling {
        fn link(&self) -> Link {
            Link::new(10_000_000, 4096)
        }

        fn exchange(&mut self, _: &[u8], miso: &mut [u8]) -> io::Result<()> {
            self.selects += 1;
            miso.fill(0);
            if self.selects.is_multiple_of(self.stall + 1) {
                miso[2 * LEAD_WORDS] = 0x80;
            }
            Ok(())
        }

        fn wait(&mut self, _: Duration) -> io::Result<()> {
            Ok(())
        }

        fn now(&self) -> Duration {
            Duration::ZERO
        }
    }

    fn records_answered(stall: u32) -> usize {
        let (mut plan, mut pump) = (Plan::default(), Pump::default());
        let info = &mut plan.engine.info;
        (info.core_khz, info.queue_words) = (24_000, 1023);
        for _ in 0..RECORDS {
            plan.add(Record::Skip(1), StreamId(0));
        }
        let mut channel = Channel::new(Stalling { stall, selects: 0 });
        while pump.answered < RECORDS && pump.select(&mut channel, &plan).unwrap() {}
        pump.answered
    }

    #[test]
    fn separate_stalls_do_not_add_up() {
        assert_eq!(records_answered(1), RECORDS);
        assert_eq!(records_answered(POLLS - 1), RECORDS);
    }

    #[test]
    fn one_long_stall_ends_the_transfer() {
        assert_eq!(records_answered(POLLS + 1), 0);
    }
}
