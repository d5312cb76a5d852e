//! Opening a stream, either at once or while batches go on.

use std::time::Duration;

use p25scm_p25::{Air, Layout, Position};
use p25scm_wire::burst::StreamId;
use p25scm_wire::command::{Direction, KeyRef, OpenAirStream, OpenAirStreamChecked, StreamOpened};
use p25scm_wire::{Opcode, Reader, Reason};

use crate::channel::encode;
use crate::serial::Serial;
use crate::stream::{Cursor, StreamState};
use crate::{Error, Module, Stream, Transport};

/// What [`Module::post_open`] has begun.
#[derive(Clone, Copy)]
pub(crate) enum Opening {
    /// The request has been sent, so its stream number is reserved.
    Posted(OpenAirStream),
    Done(Stream),
}

impl<T: Transport> Module<T> {
    /// Opens a stream that encrypts, under an MI that the module generates.
    pub fn open_transmit(&mut self, key: KeyRef, layout: Layout) -> Result<Stream, Error> {
        self.open_stream(Direction::Encrypt, key, layout)
    }

    /// Opens a stream that decrypts. Give it an MI with [`seek`](Self::seek).
    pub fn open_receive(&mut self, key: KeyRef, layout: Layout) -> Result<Stream, Error> {
        self.open_stream(Direction::Decrypt, key, layout)
    }

    /// Opens a stream in either direction, on any air interface. This is the way to open a DMR
    /// stream, which needs an AES key. A module without DMR gives [`Error::NoDmr`].
    pub fn open_stream(
        &mut self,
        direction: Direction,
        key: KeyRef,
        air: impl Into<Air>,
    ) -> Result<Stream, Error> {
        let request = self.plan_open(direction, key, air.into())?;
        let reply = self.command(&request);
        self.finish_open(request, reply)
    }

    /// Starts to open a stream, as [`post`](Self::post) would, so that batches can run in the
    /// millisecond or two that this takes. [`collect_open`](Self::collect_open) gives the stream.
    pub fn post_open(
        &mut self,
        direction: Direction,
        key: KeyRef,
        layout: Layout,
    ) -> Result<(), Error> {
        self.post_open_stream(direction, key, layout)
    }

    /// Starts to open a stream on any air interface, as [`post_open`](Self::post_open) does.
    pub fn post_open_stream(
        &mut self,
        direction: Direction,
        key: KeyRef,
        air: impl Into<Air>,
    ) -> Result<(), Error> {
        self.opening = None;
        if !self.info.checks_stream_numbers {
            // Only the answer would show a damaged number, so no batch may run before it.
            self.opening = Some(Opening::Done(self.open_stream(direction, key, air)?));
            return Ok(());
        }
        let request = self.plan_open(direction, key, air.into())?;
        encode(&OpenAirStreamChecked(request), |header, data| {
            self.channel.post(header, data)
        })?;
        self.opening = Some(Opening::Posted(request));
        Ok(())
    }

    /// The stream of the last [`post_open`](Self::post_open), once. None if it is not open within
    /// `patience`, which may be zero.
    pub fn collect_open(&mut self, patience: Duration) -> Result<Option<Stream>, Error> {
        let request = match self.opening {
            None => return Ok(None),
            Some(Opening::Posted(request)) => request,
            Some(Opening::Done(stream)) => {
                self.opening = None;
                return Ok(Some(stream));
            }
        };
        let Some(reply) = self.channel.collect(patience).transpose() else {
            return Ok(None);
        };
        self.opening = None;
        let read =
            |data: Vec<u16>| Reader::whole(&data).or(Err(Error::BadReply(Opcode::OPEN_STREAM)));
        self.finish_open(request, reply.and_then(read)).map(Some)
    }

    fn plan_open(
        &self,
        direction: Direction,
        key: KeyRef,
        air: Air,
    ) -> Result<OpenAirStream, Error> {
        if air == Air::Dmr && !self.info.dmr {
            return Err(Error::NoDmr);
        }
        let promised = match self.opening {
            Some(Opening::Posted(request)) => Some(request.stream.0.into()),
            _ => None,
        };
        let streams = &self.streams.0;
        let free = (0..streams.len()).find(|&n| streams[n].is_none() && Some(n) != promised);
        Ok(OpenAirStream {
            direction,
            air,
            key,
            stream: StreamId(free.ok_or(Error::TooManyStreams(streams.len()))? as u8),
        })
    }

    fn finish_open(
        &mut self,
        request: OpenAirStream,
        reply: Result<StreamOpened, Error>,
    ) -> Result<Stream, Error> {
        let full = Error::TooManyStreams(self.streams.0.len());
        let opened = reply.map_err(|error| match error {
            Error::Refused { reason, .. } => match (reason, request.air) {
                (Reason::CKR | Reason::NO_KEY, _) => Error::NoKey(request.key),
                // An older server passes on the module's announcement, and then refuses the stream.
                (Reason::MODE, Air::Dmr) => Error::NoDmr,
                (Reason::ALGID, Air::Dmr) => Error::DmrCipher,
                (Reason::QUOTA, _) => Error::StreamQuota,
                _ => error,
            },
            // A server whose streams are all taken passes on the words of its own driver's error.
            Error::Transport(cause) if cause.to_string() == full.to_string() => full,
            other => other,
        })?;
        if opened.check != opened.air_checksum(&request) {
            // The number may have been what was damaged, and then another stream is under a new key.
            self.streams.open().for_each(|state| state.ended = true);
            return Err(Error::BadReply(Opcode::OPEN_STREAM));
        }

        let stream = Stream {
            id: request.stream,
            serial: Serial::next(),
            direction: request.direction,
            air: request.air,
            opened,
        };
        let start = opened.mi.map(|mi| Cursor::at(Position::start(mi)));
        self.streams.0[usize::from(stream.id.0)] = Some(StreamState {
            stream,
            wanted: start,
            module: start,
            confirmed: start,
            blocks: 0,
            ended: false,
        });
        Ok(stream)
    }
}
