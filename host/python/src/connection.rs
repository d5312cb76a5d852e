//! What a module shares with its streams and among threads.

use std::sync::{Mutex, MutexGuard, PoisonError};

use p25scm_driver::{Client, Direction, Error, KeyRef, Stream};
use pyo3::prelude::*;

use crate::air::Air;
use crate::errors::{self, raise};

pub struct Connection {
    /// The client, or `None` once the module has been closed.
    client: Mutex<Option<Client>>,
    /// Every open stream. Without a server, nothing else would close them with the module.
    streams: Mutex<Vec<Stream>>,
    /// Streams that Python has collected unclosed. A finalizer must not block, so the next call closes them.
    abandoned: Mutex<Vec<Stream>>,
}

impl Connection {
    pub fn new(client: Client) -> Self {
        Self {
            client: Mutex::new(Some(client)),
            streams: Mutex::default(),
            abandoned: Mutex::default(),
        }
    }

    /// Runs `job` without the global interpreter lock. Gives None if the module has been closed.
    pub fn call_if_open<R: Send>(
        &self,
        py: Python<'_>,
        job: impl FnOnce(&mut Client) -> Result<R, Error> + Send,
    ) -> PyResult<Option<R>> {
        let outcome = py.detach(|| {
            let mut client = lock(&self.client);
            let client = client.as_mut()?;
            let abandoned = std::mem::take(&mut *lock(&self.abandoned));
            for stream in abandoned {
                // A failure that matters will recur in the job.
                let _ = self.close_stream(client, stream);
            }
            Some(job(client))
        });
        outcome.transpose().map_err(raise)
    }

    /// Runs `job` without the global interpreter lock. A closed module is an error.
    pub fn call<R: Send>(
        &self,
        py: Python<'_>,
        job: impl FnOnce(&mut Client) -> Result<R, Error> + Send,
    ) -> PyResult<R> {
        (self.call_if_open(py, job)?)
            .ok_or_else(|| errors::Error::new_err("the module has been closed"))
    }

    pub fn open_stream(
        &self,
        client: &mut Client,
        direction: Direction,
        key: KeyRef,
        air: Air,
    ) -> Result<Stream, Error> {
        let stream = client.open_stream(direction, key, air.native())?;
        lock(&self.streams).push(stream);
        Ok(stream)
    }

    pub fn close_stream(&self, client: &mut Client, stream: Stream) -> Result<(), Error> {
        lock(&self.streams).retain(|&open| open != stream);
        client.close(stream)
    }

    pub fn close(&self, py: Python<'_>) {
        py.detach(|| {
            if let Some(mut client) = lock(&self.client).take() {
                // After a failure, the module is out of reach for the other streams too.
                let _ = lock(&self.streams)
                    .drain(..)
                    .try_for_each(|stream| client.close(stream));
            }
        });
    }

    pub fn abandon(&self, stream: Stream) {
        lock(&self.abandoned).push(stream);
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
