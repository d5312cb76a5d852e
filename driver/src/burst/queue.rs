//! The batches that the driver has taken on, in the order in which they go to the module.

use std::collections::VecDeque;

use p25scm_wire::burst::StreamId;
use p25scm_wire::command::Direction;

use super::plan::Plan;
use super::sizes::Sizes;
use crate::Link;
use crate::batch::{Batch, Entry, Ticket};
use crate::stream::{Stream, Streams};

#[derive(Default)]
pub struct Queue(pub VecDeque<Batch>);

impl Queue {
    /// Plans the entries of the first `count` batches until the plan is longer than `words`.
    /// Tells whether it has become that long.
    pub fn plan(
        &mut self,
        count: usize,
        words: usize,
        plan: &mut Plan,
        streams: &mut Streams,
        link: &Link,
    ) -> bool {
        for batch in self.0.iter_mut().take(count) {
            let sizes = Sizes::of(batch, &plan.engine.info, link);
            while plan.words() <= words && batch.planned < batch.entries.len() {
                plan.add_next(batch, sizes, streams);
            }
        }
        plan.words() > words
    }

    /// Whether the voice of the entries that are not planned yet takes at least `words`.
    pub fn has_unplanned(&self, words: usize) -> bool {
        let unplanned = (self.0.iter()).flat_map(|batch| &batch.entries[batch.planned..]);
        let mut octets = 0;
        words == 0
            || unplanned.filter(|entry| entry.is_under_way()).any(|entry| {
                octets += entry.frames.len() * entry.stream.layout().vocoder().octets();
                octets >= 2 * words
            })
    }

    /// Whether every entry of the first `count` batches has its outcome.
    pub fn has_finished(&self, count: usize) -> bool {
        self.0.iter().take(count).rev().all(Batch::is_finished)
    }

    /// Whether an entry of `stream` is still without its outcome.
    pub fn has_work_for(&self, stream: Stream) -> bool {
        self.under_way().any(|entry| entry.stream == stream)
    }

    /// Whether `batch` may go ahead of the queue. It may not if a transmit stream has frames in
    /// both, because a transmit stream only moves forward.
    pub fn may_be_passed_by(&self, batch: &Batch) -> bool {
        if self.0.is_empty() {
            return true;
        }
        let mut transmits = [false; StreamId::COUNT];
        for entry in self.under_way() {
            transmits[usize::from(entry.stream.id.0)] |=
                entry.stream.direction == Direction::Encrypt;
        }
        !(batch.entries.iter())
            .any(|entry| entry.is_under_way() && transmits[usize::from(entry.stream.id.0)])
    }

    /// The batch that gave `ticket`.
    pub fn batch_of(&mut self, ticket: Ticket) -> Option<&mut Batch> {
        self.0.iter_mut().find(|batch| batch.gave(ticket))
    }

    /// Removes the batch that gave `ticket`, if that batch has finished.
    pub fn take(&mut self, ticket: Ticket) -> Option<Batch> {
        let is_wanted = |batch: &Batch| batch.gave(ticket) && batch.is_finished();
        self.0.remove(self.0.iter().position(is_wanted)?)
    }

    fn under_way(&self) -> impl Iterator<Item = &Entry> {
        let entries = self.0.iter().flat_map(|batch| &batch.entries);
        entries.filter(|entry| entry.is_under_way())
    }
}
