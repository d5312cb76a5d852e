//! A module as the cipher device of a file job.

use std::collections::VecDeque;

use p25scm_driver::{Batch, Direction, Error, KeyRef, Module, Stream, Ticket, Transport};
use p25scm_p25::{Air, Algorithm, Frame, KeyId, Layout, Mi, Position};

use super::{BoxedError, Decryptor, Encryptor};

/// Decrypts and encrypts recordings on a module, with at most one of the module's streams open.
///
/// The runs of a job overlap in the module's [pipeline](Module::submit). Call
/// [`close`](Self::close) after the last job.
pub struct OnModule<'a, T> {
    module: &'a mut Module<T>,
    stream: Option<Stream>,
    /// A ticket for each run in the pipeline, oldest first.
    submitted: VecDeque<Ticket>,
    /// Batches that are kept for their memory.
    spare: Vec<Batch>,
}

impl<'a, T: Transport> OnModule<'a, T> {
    /// Borrows `module` as a [`Decryptor`]. No stream is opened until a job needs one.
    pub fn new(module: &'a mut Module<T>) -> Self {
        Self {
            module,
            stream: None,
            submitted: VecDeque::new(),
            spare: Vec::new(),
        }
    }

    /// The [`Encryptor`] for one of the module's keys.
    pub fn transmitter(&mut self, key: KeyRef) -> impl Encryptor {
        Transmitter { call: self, key }
    }

    /// The module's transport, for its clock and its limits.
    pub fn transport(&self) -> &T {
        self.module.transport()
    }

    /// Closes the stream that the last job used, if one is open.
    pub fn close(&mut self) -> Result<(), Error> {
        (self.stream.take()).map_or(Ok(()), |stream| self.module.close(stream))
    }

    /// A receive stream under the key, whose next frame belongs at `start`.
    fn receive_at(
        &mut self,
        air: Air,
        algorithm: Algorithm,
        kid: KeyId,
        start: Position,
    ) -> Result<Stream, Error> {
        let wanted = (Direction::Decrypt, air, algorithm, kid);
        let suits =
            |open: &Stream| (open.direction(), open.air(), open.algorithm(), open.kid()) == wanted;
        let stream = match self.stream.filter(suits) {
            Some(open) => open,
            None => {
                self.close()?;
                let key = KeyRef::Id(algorithm, kid);
                *self
                    .stream
                    .insert(self.module.open_stream(Direction::Decrypt, key, air)?)
            }
        };
        self.module.seek(stream, start).map(|()| stream)
    }

    fn submit_on(&mut self, stream: Stream, frames: &[Frame]) -> Result<(), Error> {
        let mut batch = self.spare.pop().unwrap_or_default();
        batch.clear();
        self.submitted.push_back(batch.frames(stream, frames));
        self.module.submit(batch)
    }

    fn collect_oldest(&mut self, frames: &mut [Frame], wait: bool) -> Result<bool, Error> {
        let ticket = *self.submitted.front().ok_or(Error::NotRun)?;
        if wait {
            self.module.flush()?;
        }
        let Some(batch) = self.module.take_batch(ticket) else {
            return Ok(false);
        };
        self.submitted.pop_front();
        let outcome = match batch.output(ticket) {
            Ok(output) if output.frames.len() == frames.len() => {
                frames.copy_from_slice(output.frames);
                Ok(true)
            }
            other => other.and(Err(Error::NotRun)),
        };
        self.spare.push(batch);
        outcome
    }

    /// Closes the stream after a failure. The stream's key may have been replaced, so the next
    /// recording needs a new stream.
    fn close_on_error<R>(&mut self, outcome: Result<R, Error>) -> Result<R, BoxedError> {
        Ok(outcome.inspect_err(|_| drop(self.close()))?)
    }
}

impl<T: Transport> Decryptor for OnModule<'_, T> {
    fn decrypt(
        &mut self,
        layout: Layout,
        algorithm: Algorithm,
        kid: KeyId,
        start: Position,
        frames: &mut [Frame],
    ) -> Result<(), BoxedError> {
        self.decrypt_on(layout.into(), algorithm, kid, start, frames)
    }

    fn is_missing_key(&self, error: &BoxedError) -> Option<bool> {
        Some(matches!(error.downcast_ref(), Some(Error::NoKey(_))))
    }

    fn decrypt_on(
        &mut self,
        air: Air,
        algorithm: Algorithm,
        kid: KeyId,
        start: Position,
        frames: &mut [Frame],
    ) -> Result<(), BoxedError> {
        let outcome = (self.receive_at(air, algorithm, kid, start))
            .and_then(|stream| self.module.process(stream, frames));
        self.close_on_error(outcome).map(drop)
    }

    fn submit(
        &mut self,
        air: Air,
        algorithm: Algorithm,
        kid: KeyId,
        start: Position,
        frames: &mut [Frame],
    ) -> Result<(), BoxedError> {
        let outcome = (self.receive_at(air, algorithm, kid, start))
            .and_then(|stream| self.submit_on(stream, frames));
        self.close_on_error(outcome)
    }

    fn collect(&mut self, frames: &mut [Frame], wait: bool) -> Result<bool, BoxedError> {
        let outcome = self.collect_oldest(frames, wait);
        self.close_on_error(outcome)
    }

    fn discard(&mut self) {
        if !self.submitted.is_empty() {
            // The batches finish even if the link fails, which the next job will find out.
            let _ = self.module.flush();
        }
        for ticket in self.submitted.drain(..) {
            self.spare.extend(self.module.take_batch(ticket));
        }
    }
}

struct Transmitter<'a, 'm, T> {
    call: &'a mut OnModule<'m, T>,
    key: KeyRef,
}

impl<T> Transmitter<'_, '_, T> {
    fn stream(&self) -> Result<Stream, BoxedError> {
        let transmits = |stream: &Stream| stream.direction() == Direction::Encrypt;
        Ok((self.call.stream.filter(transmits)).ok_or("no call has begun")?)
    }
}

impl<T: Transport> Encryptor for Transmitter<'_, '_, T> {
    fn begin(&mut self, layout: Layout) -> Result<(Algorithm, KeyId, Mi), BoxedError> {
        self.begin_on(layout.into())
    }

    fn begin_on(&mut self, air: Air) -> Result<(Algorithm, KeyId, Mi), BoxedError> {
        self.call.close()?;
        let stream = self
            .call
            .module
            .open_stream(Direction::Encrypt, self.key, air)?;
        self.call.stream = Some(stream);
        let start = self.call.module.position(stream)?;
        Ok((stream.algorithm(), stream.kid(), start.mi))
    }

    fn encrypt(&mut self, frames: &mut [Frame]) -> Result<(), BoxedError> {
        self.call.module.process(self.stream()?, frames)?;
        Ok(())
    }

    fn submit(&mut self, frames: &mut [Frame]) -> Result<(), BoxedError> {
        Ok(self.call.submit_on(self.stream()?, frames)?)
    }

    fn collect(&mut self, frames: &mut [Frame], wait: bool) -> Result<bool, BoxedError> {
        self.call.collect(frames, wait)
    }

    fn discard(&mut self) {
        self.call.discard();
    }
}
