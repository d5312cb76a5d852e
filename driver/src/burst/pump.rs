//! Sends a plan's records in selects, and gathers their results.
//!
//! The module cannot hold the host back within a select, so the host predicts the engine. It ends
//! a select before the request queue could overflow, and pads the last one just long enough for
//! the last result. A wrong prediction costs time, or at worst a failed check.

use std::time::Duration;

use p25scm_wire::burst::{CONTINUE, LEAD_WORDS};
use p25scm_wire::command::Info;

use super::plan::Plan;
use crate::channel::Channel;
use crate::{Error, Transport};

/// Words from a result's commit to its first word on MISO: one in the shifter, one staged behind
/// it, and the synchronizers.
const PIPELINE_WORDS: f64 = 2.6;

/// When the engine is this many words behind, waiting is cheaper than clocking filler.
const MAX_PADDING_WORDS: f64 = 256.0;

/// Results are late when the firmware borrows the ciphers. Each poll waits twice as long.
const FIRST_POLL: Duration = Duration::from_micros(25);
const POLLS: u32 = 8;

#[derive(Default)]
pub struct Pump {
    /// The results so far, without filler.
    pub results: Vec<u8>,
    /// Records whose whole result is among them.
    pub answered: usize,
    mosi: Vec<u8>,
    miso: Vec<u8>,
    /// When the engine is predicted to end each record, in words from the start of the select.
    ends: Vec<f64>,
}

/// How far a run has got.
#[derive(Default)]
struct Sent {
    words: usize,
    /// Records that the engine has surely ended.
    finished: usize,
}

/// The next select.
struct Forecast {
    /// It sends the requests up to this word, and then filler.
    end: usize,
    filler: usize,
    /// If it cannot be long: how long the engine then needs, in words, and the records that it
    /// will have ended.
    rest: Option<(f64, usize)>,
}

impl Pump {
    /// It returns without all results if they stop coming.
    pub fn run(
        &mut self,
        channel: &mut Channel<impl Transport>,
        plan: &Plan,
        info: &Info,
    ) -> Result<(), Error> {
        self.results.clear();
        self.answered = 0;
        self.ends.resize(plan.records.len(), 0.0);
        let sck_hz = f64::from(channel.transport.link().sck_hz.max(1));
        let words_per_clock = sck_hz / 16.0 / (1000.0 * f64::from(info.core_khz));
        let (room, queue) = (channel.select_words() - 1, usize::from(info.queue_words));

        let (mut sent, mut polls) = (Sent::default(), 0);
        while self.answered < plan.records.len() && polls < POLLS {
            let next = self.forecast(plan, &sent, words_per_clock, room, queue);
            self.mosi.clear();
            self.mosi.extend(CONTINUE.to_be_bytes());
            self.mosi
                .extend(&plan.requests[2 * sent.words..2 * next.end]);
            self.mosi.resize(self.mosi.len() + 2 * next.filler, 0);
            self.miso.resize(self.mosi.len(), 0);
            channel.exchange(&self.mosi, &mut self.miso)?;

            let had = self.results.len();
            self.gather(plan);
            if next.end == sent.words && self.results.len() == had {
                channel.wait(FIRST_POLL * (1 << polls))?;
                polls += 1;
            }
            sent.words = next.end;
            sent.finished = sent.finished.max(self.answered);
            if let Some((words, finished)) = next.rest {
                channel.wait(Duration::from_secs_f64(words * 16.0 / sck_hz))?;
                sent.finished = sent.finished.max(finished);
            }
        }
        Ok(())
    }

    fn forecast(
        &mut self,
        plan: &Plan,
        sent: &Sent,
        words_per_clock: f64,
        room: usize,
        queue: usize,
    ) -> Forecast {
        let (records, received) = (&plan.records, self.results.len() / 2);
        // Results that wait take queue space too, and each select adds a word to them.
        let may_send = match sent.words.saturating_sub(received) < 3 * queue / 4 {
            true => plan.words().min(sent.words + room),
            false => sent.words,
        };
        let waiting = records
            .get(sent.finished)
            .map_or(plan.words(), |r| r.words.start);
        let mut out = (LEAD_WORDS + waiting.saturating_sub(received)) as f64;
        let (mut engine, mut oldest, mut next) = (0.0_f64, sent.finished, sent.finished);
        let mut end = may_send;

        // As if the engine had made no start on the records whose results are still to come.
        while let Some(record) = records.get(next).filter(|r| r.words.start < may_send) {
            let arrival = (1 + record.words.end.saturating_sub(sent.words)) as f64;
            while oldest < next && self.ends[oldest] <= arrival {
                oldest += 1;
            }
            if record.words.start >= sent.words
                && record.words.end - records[oldest].words.start > queue / 2
            {
                end = record.words.start;
                break;
            }
            if record.words.end > may_send {
                break;
            }
            engine = engine.max(arrival) + record.clocks as f64 * words_per_clock;
            out = out.max(engine + PIPELINE_WORDS) + record.words.len() as f64;
            self.ends[next] = engine;
            next += 1;
        }

        let length = 1 + end - sent.words;
        let behind = (engine - length as f64).max(0.0);
        let between_records = records
            .get(next)
            .is_none_or(|record| record.words.start == end);
        let (mut filler, mut rest) = (0, None);
        if end < may_send || (end == plan.words() && behind > MAX_PADDING_WORDS) {
            rest = Some((behind, next));
        } else if end == plan.words() || (end == sent.words && between_records) {
            filler = (out.ceil() as usize)
                .saturating_sub(length)
                .min(room + 1 - length);
        } else if end == sent.words {
            // Filler may only go between records, so the one that is half sent goes first.
            end = records[next].words.end.min(sent.words + room);
        }
        Forecast { end, filler, rest }
    }

    fn gather(&mut self, plan: &Plan) {
        let mut words = self
            .miso
            .as_chunks::<2>()
            .0
            .get(LEAD_WORDS..)
            .unwrap_or_default();
        while let Some(record) = plan.records.get(self.answered) {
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
