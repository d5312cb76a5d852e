//! A module whose streams have numbers, so that a stale stream gives an error and not a wild
//! pointer.

use std::collections::HashMap;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

use p25scm_driver::device::{Device, OpenError};
use p25scm_driver::p25::{Air, Frame, LowSpeedData};
use p25scm_driver::{Batch, Client, Direction, Error, KeyRef, Stream, Ticket};

use crate::status::Failure;
use crate::types::{P25SCM_TAMPER_ERASES_ALL, Position, StreamNumber};

/// An open module.
pub struct Module(Mutex<State>);

pub(crate) struct State {
    pub client: Client,
    streams: HashMap<StreamNumber, Stream>,
    pub batch: Batch,
}

/// What a job asks for.
pub(crate) struct Request<'a> {
    pub stream: StreamNumber,
    pub seek: Option<Position>,
    pub skip: u16,
    pub octets: &'a [u8],
    pub low_speed_data: Option<[u8; 2]>,
}

impl Module {
    pub(crate) fn open(
        device: &str,
        esn_file: Option<&Path>,
        flags: u32,
        timeout: Duration,
    ) -> Result<Self, Failure> {
        if flags & !P25SCM_TAMPER_ERASES_ALL != 0 {
            return Err(Failure::argument("flags has a bit that is not known"));
        }
        let device: Device = device.parse().map_err(OpenError::Uri)?;
        let tamper_erases_all = flags & P25SCM_TAMPER_ERASES_ALL != 0;
        if tamper_erases_all && device.is_shared() {
            return Err(Failure::argument(
                "only the server decides what a tamper erases; start `p25scm serve` with --tamper-erases-all",
            ));
        }
        let module = device.open_within(timeout, esn_file, |opener| match tamper_erases_all {
            true => opener.tamper_erases_all(),
            false => opener,
        })?;
        Ok(Self(Mutex::new(State {
            client: Client::new(module),
            streams: HashMap::new(),
            batch: Batch::new(),
        })))
    }

    pub(crate) fn lock(&self) -> Result<MutexGuard<'_, State>, Failure> {
        self.0.lock().map_err(|_| Failure::internal())
    }

    /// Has the module wipe each stream's copy of its key, unless the link has failed.
    pub(crate) fn close(self) {
        if let Ok(mut state) = self.0.into_inner() {
            let _ = (state.streams.into_values()).try_for_each(|stream| state.client.close(stream));
        }
    }
}

impl State {
    pub fn open_stream(
        &mut self,
        direction: Direction,
        key: KeyRef,
        air: Air,
    ) -> Result<StreamNumber, Failure> {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        let stream = self.client.open_stream(direction, key, air)?;
        let number = NEXT.fetch_add(1, Ordering::Relaxed);
        self.streams.insert(number, stream);
        Ok(number)
    }

    pub fn stream(&self, number: StreamNumber) -> Result<Stream, Error> {
        self.streams.get(&number).copied().ok_or(Error::StreamEnded)
    }

    pub fn close_stream(&mut self, number: StreamNumber) -> Result<(), Error> {
        (self.streams.remove(&number)).map_or(Ok(()), |stream| self.client.close(stream))
    }

    /// Adds a job to the batch. The job's seek is checked first, since after a failed seek the
    /// frames would be decrypted at the old position.
    pub fn add(&mut self, request: &Request<'_>) -> Result<Ticket, Failure> {
        let stream = self.stream(request.stream)?;
        let (layout, vocoder) = (stream.layout(), stream.layout().vocoder());
        let frames = request.octets.chunks(vocoder.octets());
        let frames: Option<Vec<_>> = frames.map(|octets| Frame::new(vocoder, octets)).collect();
        let frames = frames.ok_or_else(|| {
            let (given, each) = (request.octets.len(), vocoder.octets());
            Failure::argument(format!("{given} octets are not whole frames of {each}"))
        })?;
        if let Some(position) = request.seek {
            if stream.direction() == Direction::Encrypt {
                return Err(Error::TransmitMi.into());
            }
            if position.index >= layout.frames_per_mi() {
                return Err(stream.misfit().into());
            }
            let position = position.check()?;
            if !stream.air().takes_mi(position.mi) {
                return Err(Error::DmrMi.into());
            }
            self.batch.seek(stream, position);
        }
        if request.skip > 0 {
            self.batch.skip(stream, request.skip);
        }
        Ok(match request.low_speed_data {
            Some(data) => self.batch.ldu(stream, &frames, LowSpeedData(data)),
            None => self.batch.frames(stream, &frames),
        })
    }

    pub fn run(&mut self) -> Result<(), Failure> {
        Ok(self.client.run(&mut self.batch)?)
    }
}
