//! Batches that overlap on the link, for work whose throughput matters more than its delay.

use crate::{Batch, Error, Module, Ticket, Transport};

impl<T: Transport> Module<T> {
    /// Adds `batch` to the pipeline, and sends as many full selects as the pipeline has frames for.
    /// [`take_batch`](Self::take_batch) gives the batch back once it has finished.
    ///
    /// [`run`](Self::run) pads its last select until the last result has arrived. A pipeline sends
    /// the next batch in that time, so it moves more voice. But a batch then finishes only when
    /// later batches push it through, or at a [`flush`](Self::flush). So use this for recordings,
    /// and `run` for live calls. A batch that is `run` goes ahead of the pipeline's waiting entries,
    /// unless it has frames of a transmit stream that is in the pipeline too.
    ///
    /// Results are checked, and damaged transfers are mended, as with `run`. An error means that
    /// the link has failed. Every batch in the pipeline has then finished, and the entries that had
    /// no result give [`Error::NotRun`].
    ///
    /// ```no_run
    /// # use std::collections::VecDeque;
    /// # use p25scm_driver::{Batch, Error, Module, Stream, Transport, p25::Frame};
    /// # fn write(_: &[Frame]) {}
    /// # fn job(module: &mut Module<impl Transport>, stream: Stream, frames: &[Frame]) -> Result<(), Error> {
    /// let (mut tickets, mut spare) = (VecDeque::new(), Vec::<Batch>::new());
    /// let mut runs = frames.chunks(280).peekable();
    /// while let Some(run) = runs.next() {
    ///     let mut batch = spare.pop().unwrap_or_default();
    ///     batch.clear();
    ///     tickets.push_back(batch.frames(stream, run));
    ///     module.submit(batch)?;
    ///     if runs.peek().is_none() {
    ///         module.flush()?;
    ///     }
    ///     while let Some(batch) = tickets.front().and_then(|&oldest| module.take_batch(oldest)) {
    ///         write(batch.output(tickets[0])?.frames);
    ///         tickets.pop_front();
    ///         spare.push(batch);
    ///     }
    /// }
    /// # Ok(())
    /// # }
    /// ```
    pub fn submit(&mut self, batch: Batch) -> Result<(), Error> {
        (self.burst).submit(&mut self.channel, &mut self.streams, batch)
    }

    /// Runs every batch that was [submitted](Self::submit) to its end. An error means that the link
    /// has failed. The batches have then finished too.
    pub fn flush(&mut self) -> Result<(), Error> {
        self.burst.flush(&mut self.channel, &mut self.streams)
    }

    /// Removes from the pipeline the [submitted](Self::submit) batch that gave `ticket`, and
    /// returns that batch. None if one of its entries has no outcome yet, or if the pipeline has no
    /// such batch. This sends nothing.
    pub fn take_batch(&mut self, ticket: Ticket) -> Option<Batch> {
        self.burst.queue.take(ticket)
    }
}
