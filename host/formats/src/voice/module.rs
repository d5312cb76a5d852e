//! A module as the cipher device of a file job.

use p25scm_driver::{Direction, Error, KeyRef, Module, Stream, Transport};
use p25scm_p25::{Air, Algorithm, Frame, KeyId, Layout, Mi, Position};

use super::{BoxedError, Decryptor, Encryptor};

/// A [`Decryptor`] that has at most one of a module's streams open. [`close`](Self::close) it after
/// the job.
pub struct OnModule<'a, T> {
    module: &'a mut Module<T>,
    stream: Option<Stream>,
}

impl<'a, T: Transport> OnModule<'a, T> {
    /// No stream is opened yet.
    pub fn new(module: &'a mut Module<T>) -> Self {
        Self {
            module,
            stream: None,
        }
    }

    /// The [`Encryptor`] for one of the module's keys.
    pub fn transmitter(&mut self, key: KeyRef) -> impl Encryptor {
        Transmitter { call: self, key }
    }

    /// Closes the stream, if there is one.
    pub fn close(&mut self) -> Result<(), Error> {
        (self.stream.take()).map_or(Ok(()), |stream| self.module.close(stream))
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
        let outcome =
            (self.module.seek(stream, start)).and_then(|_| self.module.process(stream, frames));
        if outcome.is_err() {
            // Its key may have been replaced, so the next recording needs a new stream.
            let _ = self.close();
        }
        Ok(outcome.map(drop)?)
    }
}

struct Transmitter<'a, 'm, T> {
    call: &'a mut OnModule<'m, T>,
    key: KeyRef,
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
        let stream = self.call.stream.ok_or("no call has begun")?;
        self.call.module.process(stream, frames)?;
        Ok(())
    }
}
