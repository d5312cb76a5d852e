//! A client's records, and its queue of results.

use std::collections::VecDeque;

use p25scm_driver::socket::message::MAX_SELECT_OCTETS;
use p25scm_driver::wire::burst::field::{
    STATUS_CLOSED, STATUS_DONE, STATUS_GARBLED, STATUS_REFUSED,
};
use p25scm_driver::wire::burst::{Outcome, Record, ResultStatus, StreamId};

use crate::request::Job;

/// Past this the queue has overflowed. The driver stays far below it.
const MAX_RESULT_OCTETS: usize = 4 * MAX_SELECT_OCTETS;

#[derive(Default)]
pub struct BurstQueues {
    /// The start of a record that spans selects.
    requests: Vec<u8>,
    results: VecDeque<u8>,
    check: crc32fast::Hasher,
    /// Nothing is served until a restart.
    halted: bool,
}

impl BurstQueues {
    /// Takes the octets of a select, and gives the records that are now whole.
    pub fn receive(&mut self, octets: &[u8]) -> Vec<Job> {
        self.halted |= !octets.len().is_multiple_of(2) || self.results.len() > MAX_RESULT_OCTETS;
        let mut jobs = Vec::new();
        if self.halted {
            return jobs;
        }
        self.requests.extend(octets);
        let mut at = 0;
        while let Some(&header) = self.requests[at..].first_chunk() {
            if header == [0; 2] {
                at += 2;
                continue;
            }
            let (word, stream) = (u16::from_be_bytes(header), StreamId(header[1]));
            let Some(record) = Record::all().find(|record| record.header(stream) == word) else {
                // The shortest record stands in for it.
                let mut garbled = Job::new(Record::Skip(1), stream, &[]);
                (garbled.status.outcome, self.halted) = (Outcome::Garbled, true);
                jobs.push(garbled);
                break;
            };
            let Some(data) = self.requests.get(at + 2..at + 2 * record.words()) else {
                break;
            };
            jobs.push(Job::new(record, stream, data));
            at += 2 * record.words();
        }
        self.requests.drain(..at);
        jobs
    }

    /// Queues results, up to the first that is garbled.
    pub fn queue(&mut self, results: &[Job]) {
        for job in results {
            let (header, status) = (job.record.header(job.status.stream), word(job.status));
            self.check.update(&(header ^ status).to_be_bytes());
            self.results.extend(status.to_be_bytes());
            if job.record == Record::Check {
                let value = !std::mem::take(&mut self.check).finalize();
                self.results.extend(value.to_le_bytes());
                continue;
            }
            let pairs = job.request.iter().zip(&job.result);
            self.check
                .update(&pairs.map(|(a, b)| a ^ b).collect::<Vec<_>>());
            self.results.extend(&job.result);
            if job.status.outcome == Outcome::Garbled {
                self.halted = true;
                return;
            }
        }
    }

    /// Gives as many whole words of results as fit.
    pub fn unload(&mut self, miso: &mut [u8]) {
        let count = self.results.len().min(miso.len() & !1);
        for (to, from) in miso.iter_mut().zip(self.results.drain(..count)) {
            *to = from;
        }
    }
}

fn word(status: ResultStatus) -> u16 {
    let outcome = match status.outcome {
        Outcome::Done => STATUS_DONE,
        Outcome::Closed => STATUS_CLOSED,
        Outcome::Refused => STATUS_REFUSED,
        Outcome::Garbled => STATUS_GARBLED,
    };
    u16::from_be_bytes([outcome << 5 | status.index, status.stream.0])
}
