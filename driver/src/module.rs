//! An open module.

use std::time::Duration;

use p25scm_p25::{Air, Frame, Layout, Position};
use p25scm_wire::burst::StreamId;
use p25scm_wire::command::{
    CloseStream, Command, Direction, DropTemporaryKeys, Esn, GetInfo, GetStatus, Info, KeyRef,
    KvlMode, OpenAirStream, OpenAirStreamChecked, RunSelfTest, Status, StreamOpened,
};
use p25scm_wire::{Header, MAX_DATA_WORDS, Opcode, Reader, Reason, SelfTest};

use crate::burst::BurstPath;
use crate::channel::{Channel, encode};
use crate::serial::Serial;
use crate::stream::{Cursor, StreamState, Streams};
use crate::{Batch, Error, Opener, Stream, Ticket, Transport};

/// An authenticated module.
pub struct Module<T> {
    pub(crate) channel: Channel<T>,
    burst: BurstPath,
    streams: Streams,
    /// For the calls that take one stream.
    batch: Batch,
    checks_stream_numbers: bool,
    has_dmr: bool,
    opening: Option<Opening>,
}

/// What [`Module::post_open`] has begun.
#[derive(Clone, Copy)]
enum Opening {
    /// Its stream number is spoken for.
    Posted(OpenAirStream),
    Done(Stream),
}

impl<T: Transport> Module<T> {
    /// Short for [`Opener::with_esn`].
    pub fn open(transport: T, esn: &Esn) -> Result<Self, Error> {
        Opener::new(transport).with_esn(esn)
    }

    pub(crate) fn start(mut channel: Channel<T>) -> Result<Self, Error> {
        let info = channel.command(&GetInfo {})?;
        if info.core_khz == 0 {
            return Err(Error::BadReply(Opcode::INFO));
        }
        // What a program that died has left must not pass for the module's own state.
        if info.kvl_mode {
            channel.command(&KvlMode { on: false })?;
        }
        if info.ram_keys > 0 {
            channel.command(&DropTemporaryKeys {})?;
        }
        channel.forget_events();
        let streams = usize::from(info.streams).min(StreamId::COUNT);
        Ok(Self {
            burst: BurstPath::new(info, &mut channel)?,
            channel,
            streams: Streams((0..streams).map(|_| None).collect()),
            batch: Batch::new(),
            checks_stream_numbers: info.checks_stream_numbers,
            has_dmr: info.dmr,
            opening: None,
        })
    }

    /// The transport, for its clock and its limits.
    pub fn transport(&self) -> &T {
        &self.channel.transport
    }

    /// The transport. Selects made through it can put the driver out of step.
    pub fn transport_mut(&mut self) -> &mut T {
        &mut self.channel.transport
    }

    /// Has the module carry out any command of [`wire::command`](crate::wire::command), and returns
    /// its reply. A command that is damaged on the link is sent again if the module
    /// [checks frames](Self::checks_frames), and is never carried out twice.
    pub fn command<C: Command>(&mut self, request: &C) -> Result<C::Reply, Error> {
        self.channel.command(request)
    }

    /// The same for any frame, and returns the data of its reply. It is for passing on commands that
    /// this crate may not know. **Nothing keeps it from erasing keys.**
    pub fn relay(&mut self, header: Header, data: &[u16]) -> Result<Vec<u16>, Error> {
        check_length(header, data)?;
        self.channel.transact(header, data)
    }

    /// As [`relay`](Self::relay), but it returns at once, so that batches can run while the module
    /// works. [`collect`](Self::collect) gives the reply. Any other command waits for that first.
    pub fn post(&mut self, header: Header, data: &[u16]) -> Result<(), Error> {
        check_length(header, data)?;
        self.opening = None;
        self.channel.post(header, data)
    }

    /// The outcome of the last [`post`](Self::post), once. None if it does not come within
    /// `patience`, which may be zero.
    pub fn collect(&mut self, patience: Duration) -> Result<Option<Vec<u16>>, Error> {
        match self.opening {
            Some(_) => Ok(None),
            None => self.channel.collect(patience),
        }
    }

    /// Whether commands and replies carry a check value. They do unless the module, or the server
    /// in between, has version 0.1.
    pub fn checks_frames(&self) -> bool {
        self.channel.checks_frames()
    }

    /// The two status words.
    pub fn status(&mut self) -> Result<Status, Error> {
        self.command(&GetStatus {})
    }

    /// Runs the self tests again, and checks the firmware in the flash.
    pub fn self_test(&mut self) -> Result<SelfTest, Error> {
        self.command(&RunSelfTest {})
    }

    /// Its sizes and speeds, and how many keys it holds.
    pub fn info(&mut self) -> Result<Info, Error> {
        self.command(&GetInfo {})
    }

    /// Opens a stream that encrypts, under an MI that the module draws.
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

    /// The same as [`post_open`](Self::post_open), on any air interface.
    pub fn post_open_stream(
        &mut self,
        direction: Direction,
        key: KeyRef,
        air: impl Into<Air>,
    ) -> Result<(), Error> {
        self.opening = None;
        if !self.checks_stream_numbers {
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

    /// Closes a stream, and has the module wipe its copy of the key. A stream that has ended keeps
    /// its number until this.
    pub fn close(&mut self, stream: Stream) -> Result<(), Error> {
        if self.streams.get(stream).is_none() {
            return Ok(());
        }
        self.streams.0[usize::from(stream.id.0)] = None;
        self.command(&CloseStream { stream: stream.id })
    }

    /// Where the next frame of `stream` belongs.
    pub fn position(&mut self, stream: Stream) -> Result<Position, Error> {
        self.skip(stream, 0)
    }

    /// As [`Batch::seek`].
    pub fn seek(&mut self, stream: Stream, position: Position) -> Result<(), Error> {
        self.run_one(&mut [], |batch, _| batch.seek(stream, position))
            .map(drop)
    }

    /// Passes over lost frames, and returns the place of the next.
    pub fn skip(&mut self, stream: Stream, frames: u16) -> Result<Position, Error> {
        self.run_one(&mut [], |batch, _| batch.skip(stream, frames))
    }

    /// Encrypts or decrypts the next frames of `stream` in place, and returns the place of the
    /// first. **After an error they are unchanged.**
    pub fn process(&mut self, stream: Stream, frames: &mut [Frame]) -> Result<Position, Error> {
        self.run_one(frames, |batch, frames| batch.frames(stream, frames))
    }

    /// Runs the entries of `batch` that have not run. Each has its own [`output`](Batch::output);
    /// an error here means that the link has failed.
    ///
    /// After a damaged transfer, receive frames are sent again. Transmit frames are too, unless
    /// their keystream was spent.
    pub fn run(&mut self, batch: &mut Batch) -> Result<(), Error> {
        batch.place(&mut self.streams);
        let outcome = self.burst.run(&mut self.channel, &mut self.streams, batch);
        (self.channel.close_window_after(outcome)).inspect_err(|_| batch.abandon())
    }

    /// How many times a burst transfer was found damaged.
    pub fn damaged_transfers(&self) -> u64 {
        self.burst.damaged
    }

    fn run_one(
        &mut self,
        frames: &mut [Frame],
        add: impl FnOnce(&mut Batch, &[Frame]) -> Ticket,
    ) -> Result<Position, Error> {
        let mut batch = std::mem::take(&mut self.batch);
        batch.clear();
        let ticket = add(&mut batch, frames);
        let outcome = self.run(&mut batch);
        self.batch = batch;
        let output = outcome.and(self.batch.output(ticket))?;
        frames.copy_from_slice(output.frames);
        Ok(output.position)
    }

    fn plan_open(
        &self,
        direction: Direction,
        key: KeyRef,
        air: Air,
    ) -> Result<OpenAirStream, Error> {
        if air == Air::Dmr && !self.has_dmr {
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
        let opened = reply.map_err(|error| match error {
            Error::Refused { reason, .. } => match (reason, request.air) {
                (Reason::CKR | Reason::NO_KEY, _) => Error::NoKey(request.key),
                // An older server passes on the module's announcement, and then refuses the stream.
                (Reason::MODE, Air::Dmr) => Error::NoDmr,
                (Reason::ALGID, Air::Dmr) => Error::DmrCipher,
                _ => error,
            },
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

fn check_length(header: Header, data: &[u16]) -> Result<(), Error> {
    let (opcode, reason) = (header.opcode(), Reason::LENGTH);
    let fits = header.count() == data.len() && data.len() <= MAX_DATA_WORDS;
    fits.then_some(()).ok_or(Error::Refused { opcode, reason })
}
