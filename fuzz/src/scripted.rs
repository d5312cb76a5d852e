//! A transport with a script in place of a module.

use std::collections::VecDeque;
use std::io;
use std::time::Duration;

use p25scm_driver::{Link, Transport};
use p25scm_wire::Header;
use p25scm_wire::burst::{CONTINUE, LEAD_WORDS, RESTART, Record, StreamId};

use crate::input::{octets, words};

/// Far more than any call needs, so more means that a wait is not bounded.
const MAX_SELECTS: u32 = 200_000;

/// What the module is asked.
pub enum Prompt<'a> {
    /// The answer is the words of any number of replies.
    Frame(Header, &'a [u16]),
    HalfWord,
    /// The answer is XORed into a result that says "done", and has the record's own data.
    Record(Record),
}

pub struct Scripted<F> {
    script: F,
    select_octets: usize,
    now: Duration,
    selects: u32,
    frame: Vec<u16>,
    replies: VecDeque<u16>,
    /// Words left of the reply that is being read.
    unread: usize,
    record: Vec<u16>,
    results: VecDeque<u16>,
    check: crc32fast::Hasher,
}

impl<F: FnMut(Prompt<'_>) -> Vec<u16>> Scripted<F> {
    pub fn new(select_octets: usize, script: F) -> Self {
        Self {
            script,
            select_octets,
            now: Duration::ZERO,
            selects: 0,
            frame: Vec::new(),
            replies: VecDeque::new(),
            unread: 0,
            record: Vec::new(),
            results: VecDeque::new(),
            check: crc32fast::Hasher::new(),
        }
    }

    fn load(&mut self, miso: &mut [u16]) {
        if self.unread == 0 {
            self.unread = self
                .replies
                .front()
                .map_or(0, |&word| 1 + Header(word).count());
        }
        for word in miso.iter_mut().take(self.unread) {
            *word = self.replies.pop_front().unwrap_or(0);
        }
        self.unread = self
            .unread
            .saturating_sub(miso.len())
            .min(self.replies.len());
    }

    /// Check values are true, so that the script's results get past them.
    fn burst(&mut self, word: u16) {
        if word == 0 && self.record.is_empty() {
            return;
        }
        self.record.push(word);
        let stream = StreamId(self.record[0] as u8);
        let record = Record::all().find(|record| record.header(stream) == self.record[0]);
        let Some(record) = record.filter(|record| record.words() == self.record.len()) else {
            return;
        };
        let request = std::mem::take(&mut self.record);
        let mut result = request.clone();
        result[0] = 0x8000 | u16::from(stream.0);
        if record == Record::Check {
            self.check.update(&octets(&[request[0] ^ result[0]]));
            let value = !std::mem::take(&mut self.check).finalize();
            result[1..].copy_from_slice(&words(&value.to_le_bytes()));
        } else {
            let changes = (self.script)(Prompt::Record(record));
            result
                .iter_mut()
                .zip(changes)
                .for_each(|(word, change)| *word ^= change);
            let mixed = request.iter().zip(&result).map(|(a, b)| a ^ b);
            self.check.update(&octets(&Vec::from_iter(mixed)));
        }
        self.results.extend(result);
    }
}

impl<F: FnMut(Prompt<'_>) -> Vec<u16>> Transport for Scripted<F> {
    fn link(&self) -> Link {
        Link::new(10_000_000, self.select_octets).simulated(Duration::ZERO)
    }

    fn exchange(&mut self, mosi: &[u8], miso: &mut [u8]) -> io::Result<()> {
        (self.selects, self.now) = (self.selects + 1, self.now + Duration::from_millis(1));
        assert!(self.selects < MAX_SELECTS, "the driver does not give up");
        assert!(mosi.len() == miso.len() && mosi.len() <= self.select_octets);
        let sent = words(mosi);
        let mut answer = vec![0; sent.len()];
        match sent[..] {
            _ if mosi.len() == 1 => {
                self.frame.clear();
                self.replies.extend((self.script)(Prompt::HalfWord));
            }
            [0, ..] if self.frame.is_empty() => self.load(&mut answer[1..]),
            [RESTART] if self.frame.is_empty() => {
                (self.record, self.results, self.check) = Default::default();
            }
            [CONTINUE, ..] if self.frame.is_empty() => {
                sent[1..].iter().for_each(|&word| self.burst(word));
                for word in answer.iter_mut().skip(LEAD_WORDS) {
                    *word = self.results.pop_front().unwrap_or(0);
                }
            }
            _ => {
                self.frame.extend(sent);
                let header = Header(self.frame[0]);
                if self.frame.len() > header.count() {
                    self.replies
                        .extend((self.script)(Prompt::Frame(header, &self.frame[1..])));
                    self.frame.clear();
                }
            }
        }
        miso.copy_from_slice(&octets(&answer)[..mosi.len()]);
        Ok(())
    }

    fn wait(&mut self, time: Duration) -> io::Result<()> {
        self.now += time;
        Ok(())
    }

    fn wait_for_reply(&mut self, timeout: Duration) -> io::Result<()> {
        self.wait(if self.replies.is_empty() {
            timeout
        } else {
            Duration::ZERO
        })
    }

    fn now(&self) -> Duration {
        self.now
    }
}
