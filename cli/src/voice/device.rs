//! The module as the cipher device of `encrypt` and `decrypt`.

use anyhow::Result;
use p25scm_driver::p25::{Air, Algorithm, Frame, KeyId, KeyRecord, Layout, Mi, Position};
use p25scm_driver::{Link, Transport};
use p25scm_files::voice::{BoxedError, Decryptor, Encryptor, OnModule};

use crate::device::{AnyTransport, Connection};
use crate::report::note;
use crate::{admin, interrupt};

pub type Device<'m> = OnModule<'m, AnyTransport>;

/// Opens the module, and has it hold `keys` in its RAM while `work` runs.
pub fn with_module<T>(
    connection: &Connection,
    keys: Option<Vec<KeyRecord>>,
    work: impl FnOnce(&mut Device<'_>) -> Result<T>,
) -> Result<(Link, T)> {
    let mut module = admin::open(connection)?;
    // From here on there are keys to remove from the module, and drafts from the disk.
    interrupt::hold()?;
    if let Some(keys) = &keys {
        let loaded = module.load_private_keys(keys);
        loaded.inspect_err(|_| drop(module.drop_temporary_keys()))?;
    }
    let mut device = OnModule::new(&mut module);
    let outcome = work(&mut device);
    let closed = device.close();
    let removed = keys.map_or(Ok(()), |_| module.drop_temporary_keys());
    if let Err(error) = closed.and(removed) {
        note(format_args!(
            "warning: the module may still hold this run's keys: {error}"
        ));
    }
    Ok((module.transport().link(), outcome?))
}

/// A device that fails once a signal has come, which makes a job remove its unfinished output.
pub struct Stoppable<'a, D>(pub &'a mut D);

impl<D: Decryptor> Decryptor for Stoppable<'_, D> {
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

    fn decrypt_on(
        &mut self,
        air: Air,
        algorithm: Algorithm,
        kid: KeyId,
        start: Position,
        frames: &mut [Frame],
    ) -> Result<(), BoxedError> {
        interrupt::check()?;
        self.0.decrypt_on(air, algorithm, kid, start, frames)
    }

    fn submit(
        &mut self,
        air: Air,
        algorithm: Algorithm,
        kid: KeyId,
        start: Position,
        frames: &mut [Frame],
    ) -> Result<(), BoxedError> {
        interrupt::check()?;
        self.0.submit(air, algorithm, kid, start, frames)
    }

    fn collect(&mut self, frames: &mut [Frame], wait: bool) -> Result<bool, BoxedError> {
        self.0.collect(frames, wait)
    }

    fn discard(&mut self) {
        self.0.discard();
    }

    fn is_missing_key(&self, error: &BoxedError) -> Option<bool> {
        self.0.is_missing_key(error)
    }
}

impl<D: Encryptor> Encryptor for Stoppable<'_, D> {
    fn begin(&mut self, layout: Layout) -> Result<(Algorithm, KeyId, Mi), BoxedError> {
        self.0.begin(layout)
    }

    fn begin_on(&mut self, air: Air) -> Result<(Algorithm, KeyId, Mi), BoxedError> {
        self.0.begin_on(air)
    }

    fn encrypt(&mut self, frames: &mut [Frame]) -> Result<(), BoxedError> {
        interrupt::check()?;
        self.0.encrypt(frames)
    }

    fn submit(&mut self, frames: &mut [Frame]) -> Result<(), BoxedError> {
        interrupt::check()?;
        self.0.submit(frames)
    }

    fn collect(&mut self, frames: &mut [Frame], wait: bool) -> Result<bool, BoxedError> {
        self.0.collect(frames, wait)
    }

    fn discard(&mut self) {
        self.0.discard();
    }
}
