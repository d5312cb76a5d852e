//! A client's records, and its queue of results.

use std::collections::VecDeque;

use p25scm_driver::socket::message::MAX_SELECT_OCTETS;
use p25scm_driver::wire::burst::{CheckValue, Outcome, Record, StreamId};

use crate::request::Job;

/// The size at which the queue of results has overflowed. The driver stays far below it.
const MAX_RESULT_OCTETS: usize = 4 * MAX_SELECT_OCTETS;

#[derive(Default)]
pub struct BurstQueues {
    /// The start of a record that spans two transfers.
    requests: Vec<u8>,
    results: VecDeque<u8>,
    check: CheckValue,
    /// Nothing is served until a restart.
    halted: bool,
}

impl BurstQueues {
    /// Takes the octets of a transfer, and returns the records that are now whole.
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
            // The server offers no runs, because a client's stream numbers are not the module's.
            let parsed = Record::parse(u16::from_be_bytes(header));
            let served = parsed.filter(|(record, _)| !matches!(record, Record::Run(..)));
            let Some((record, stream)) = served else {
                // The shortest record stands in for it.
                let mut garbled = Job::new(Record::Skip(1), StreamId(header[1]), &[]);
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
            let header = job.record.header(job.status.stream).to_be_bytes();
            let status = job.status.word().to_be_bytes();
            self.check.update(&header, &status);
            self.results.extend(status);
            if job.record == Record::Check {
                self.results.extend(self.check.finish());
                continue;
            }
            self.check.update(&job.request, &job.result);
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
