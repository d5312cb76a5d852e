//! The host's end of the burst path, which carries voice.
//!
//! | File | Job |
//! |---|---|
//! | `queue` | Holds the batches that are under way |
//! | `plan` | Turns their entries into records, about one select ahead of the wire |
//! | `sizes` | Chooses the length of the records, and the distance between checks |
//! | `engine` | Predicts how long the module takes over each record |
//! | `pump` | Sends the records in selects, and gathers the results |
//! | `results` | Checks the results, and hands them to their entries |
//! | `recovery` | Finds every stream again after a damaged transfer |

mod engine;
mod plan;
mod pump;
mod queue;
mod recovery;
mod results;
mod sizes;

use p25scm_wire::command::Info;

use crate::batch::Batch;
use crate::channel::Channel;
use crate::stream::Streams;
use crate::{Error, Transport};
use plan::Plan;
use pump::Pump;
use queue::Queue;
use results::{Judge, deliver};

/// The most transfers in a row that may fail with nothing gained.
const ATTEMPTS: u32 = 6;

/// After this many failed transfers the module may have been reset, which only a reply can show.
const HASTY_ATTEMPTS: u32 = 3;

#[derive(Default)]
pub struct BurstPath {
    pub queue: Queue,
    plan: Plan,
    pump: Pump,
    judge: Judge,
    /// The module's queues hold only records of the plan, and each stream is where the driver thinks.
    in_step: bool,
    /// The count of transfers that were found damaged.
    pub damaged: u64,
    /// The count of records whose results have passed a check.
    delivered: u64,
}

/// When the driver stops making selects.
#[derive(Clone, Copy)]
enum Goal {
    /// When this many batches at the front of the queue have finished.
    Finish(usize),
    /// When the queue has too little left to fill a select. The last results stay in the module.
    FullSelects,
}

impl BurstPath {
    /// Drops whatever an earlier program left in the module's queues.
    pub fn start(
        &mut self,
        info: Info,
        channel: &mut Channel<impl Transport>,
    ) -> Result<(), Error> {
        (self.plan.engine.info, self.in_step) = (info, true);
        self.restart(channel)
    }

    /// Runs `batch` to its end, ahead of the queued batches if their streams allow that.
    pub fn run(
        &mut self,
        channel: &mut Channel<impl Transport>,
        streams: &mut Streams,
        batch: &mut Batch,
    ) -> Result<(), Error> {
        batch.place(streams);
        let place = match self.queue.may_be_passed_by(batch) {
            true => 0,
            false => self.queue.0.len(),
        };
        self.queue.0.insert(place, std::mem::take(batch));
        let outcome = self.reach(Goal::Finish(place + 1), channel, streams);
        *batch = self.queue.0.remove(place).unwrap_or_default();
        outcome
    }

    /// Queues `batch`, and sends as many full selects as the queue has records for.
    pub fn submit(
        &mut self,
        channel: &mut Channel<impl Transport>,
        streams: &mut Streams,
        mut batch: Batch,
    ) -> Result<(), Error> {
        batch.place(streams);
        batch.is_pipelined = true;
        // An empty batch has given no ticket, so nobody could take it back.
        if !batch.entries.is_empty() {
            self.queue.0.push_back(batch);
        }
        self.reach(Goal::FullSelects, channel, streams)
    }

    /// Runs every queued batch to its end.
    pub fn flush(
        &mut self,
        channel: &mut Channel<impl Transport>,
        streams: &mut Streams,
    ) -> Result<(), Error> {
        self.reach(Goal::Finish(self.queue.0.len()), channel, streams)
    }

    /// Works towards `goal`. If the link fails for good, so does every entry that is under way.
    fn reach(
        &mut self,
        goal: Goal,
        channel: &mut Channel<impl Transport>,
        streams: &mut Streams,
    ) -> Result<(), Error> {
        let outcome = self.transfer_despite_damage(goal, channel, streams);
        (channel.close_window_after(outcome))
            .inspect_err(|_| self.queue.0.iter_mut().for_each(Batch::abandon))
    }

    fn transfer_despite_damage(
        &mut self,
        goal: Goal,
        channel: &mut Channel<impl Transport>,
        streams: &mut Streams,
    ) -> Result<(), Error> {
        let mut failures = 0;
        while failures < ATTEMPTS {
            // Any way out of this loop but success leaves the driver out of step.
            let was_in_step = std::mem::take(&mut self.in_step) && channel.in_step;
            let delivered = self.delivered;
            if (was_in_step || self.find_streams(channel, streams, failures < HASTY_ATTEMPTS)?)
                && self.transfer(goal, channel, streams)?
            {
                self.in_step = true;
                return Ok(());
            }
            self.damaged += 1;
            failures = match self.delivered > delivered {
                true => 0,
                false => failures + 1,
            };
        }
        Err(Error::Damaged)
    }

    /// Makes selects until `goal` is reached. False if a transfer is found damaged first.
    fn transfer(
        &mut self,
        goal: Goal,
        channel: &mut Channel<impl Transport>,
        streams: &mut Streams,
    ) -> Result<bool, Error> {
        if self.plan.records.is_empty() && !self.queue.has_finished(usize::MAX) {
            let pause = self.pump.take_pause(&channel.transport);
            self.pump.busy_clocks = self.plan.engine.rest(pause, streams);
        }
        while self.plan_select(goal, channel, streams) {
            let is_sound = self.select(channel)?;
            self.deliver_passed(streams);
            if !is_sound {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Plans the records of the next select. False if `goal` needs no further select.
    fn plan_select(
        &mut self,
        goal: Goal,
        channel: &Channel<impl Transport>,
        streams: &mut Streams,
    ) -> bool {
        let (queue, plan) = (&mut self.queue, &mut self.plan);
        let (full, link) = (
            self.pump.sent + channel.select_words(),
            channel.transport.link(),
        );
        match goal {
            Goal::FullSelects => {
                queue.has_unplanned((full + 1).saturating_sub(plan.words()))
                    && queue.plan(queue.0.len(), full, plan, streams, &link)
            }
            Goal::Finish(count) => {
                let is_full = queue.plan(count, full, plan, streams, &link);
                let has_finished = queue.has_finished(count);
                if !is_full && !has_finished {
                    plan.add_check();
                }
                !has_finished
            }
        }
    }

    /// Makes one select, and judges the new results. False if they are damaged or have stopped.
    fn select(&mut self, channel: &mut Channel<impl Transport>) -> Result<bool, Error> {
        let is_alive = self.pump.select(channel, &self.plan)?;
        let (results, answered) = (&self.pump.results, self.pump.answered);
        Ok(self.judge.judge(&self.plan, results, answered) && is_alive)
    }

    /// Hands out the results that have passed a check, and forgets their records.
    fn deliver_passed(&mut self, streams: &mut Streams) {
        let passed = self.judge.passed;
        if passed == 0 {
            return;
        }
        for record in &self.plan.records[..passed] {
            deliver(record, &self.pump.results, &mut self.queue, streams);
        }
        self.delivered += passed as u64;
        let words = self.plan.forget(passed);
        self.pump.forget(passed, words);
        self.judge.forget_passed();
    }

    fn clear_plan(&mut self) {
        self.plan.clear();
        self.pump.clear();
        self.judge = Judge::default();
    }
}
