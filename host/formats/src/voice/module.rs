//! A module as the cipher device of a file job.

use p25scm_driver::{Direction, Error, KeyRef, Module, Stream, Transport};
use p25scm_p25::{Algorithm, Frame, KeyId, Layout, Mi, Position};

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
        let wanted = (Direction::Decrypt, layout, algorithm, kid);
        let suits = |open: &Stream| {
            (
                open.direction(),
                open.layout(),
                open.algorithm(),
                open.kid(),
            ) == wanted
        };
        let stream = match self.stream.filter(suits) {
            Some(open) => open,
            None => {
                self.close()?;
                let key = KeyRef::Id(algorithm, kid);
                *self.stream.insert(self.module.open_receive(key, layout)?)
            }
        };
        self.module.seek(stream, start)?;
        self.module.process(stream, frames)?;
        Ok(())
    }
}

struct Transmitter<'a, 'm, T> {
    call: &'a mut OnModule<'m, T>,
    key: KeyRef,
}

impl<T: Transport> Encryptor for Transmitter<'_, '_, T> {
    fn begin(&mut self, layout: Layout) -> Result<(Algorithm, KeyId, Mi), BoxedError> {
        self.call.close()?;
        let stream = self.call.module.open_transmit(self.key, layout)?;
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
