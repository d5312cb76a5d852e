//! An open module.

use std::time::Duration;

use p25scm_p25::{Frame, Position};
use p25scm_wire::burst::StreamId;
use p25scm_wire::command::{
    CloseStream, Command, DropTemporaryKeys, Esn, GetInfo, GetStatus, Info, KvlMode, Open,
    RunSelfTest, Status,
};
use p25scm_wire::{Header, MAX_DATA_WORDS, Opcode, Reason, SelfTest};

use crate::burst::BurstPath;
use crate::channel::Channel;
use crate::open::authenticate;
use crate::opening::Opening;
use crate::stream::Streams;
use crate::{Batch, Error, Opener, Stream, Ticket, Transport};

/// An authenticated module.
pub struct Module<T> {
    pub(crate) channel: Channel<T>,
    /// The command that opens the module again without erasing anything.
    pub(crate) opened_with: Open,
    pub(crate) burst: BurstPath,
    pub(crate) streams: Streams,
    /// A batch that is reused by the calls that take one stream.
    batch: Batch,
    /// What the module said of itself when it was opened.
    pub(crate) info: Info,
    /// There is a server, and it has not shown itself too old for the requests of `sharing`.
    pub(crate) server_answers: bool,
    pub(crate) opening: Option<Opening>,
}

impl<T: Transport> Module<T> {
    /// Opens a module with the host's ESN and the default options. This is short for
    /// [`Opener::with_esn`].
    pub fn open(transport: T, esn: &Esn) -> Result<Self, Error> {
        Opener::new(transport).with_esn(esn)
    }

    pub(crate) fn start(channel: Channel<T>, opened_with: Open) -> Result<Self, Error> {
        let mut module = Self {
            channel,
            opened_with,
            burst: BurstPath::default(),
            streams: Streams(Vec::new()),
            batch: Batch::new(),
            info: Info::default(),
            server_answers: false,
            opening: None,
        };
        module.restart()?;
        module.channel.forget_events();
        Ok(module)
    }

    /// Makes a module that has just been authenticated ready for use.
    pub(crate) fn restart(&mut self) -> Result<(), Error> {
        let info = self.info()?;
        if info.core_khz == 0 {
            return Err(Error::BadReply(Opcode::INFO));
        }
        // What a program that died has left must not pass for the module's own state.
        if info.kvl_mode {
            self.command(&KvlMode { on: false })?;
        }
        if info.ram_keys > 0 {
            self.command(&DropTemporaryKeys {})?;
        }
        let streams = usize::from(info.streams).min(StreamId::COUNT);
        self.streams = Streams((0..streams).map(|_| None).collect());
        self.server_answers = self.transport().link().shared && self.checks_frames();
        self.info = info;
        self.burst.start(info, &mut self.channel)
    }

    /// Forgets every stream, after the module has lost them.
    pub(crate) fn forget_streams(&mut self) {
        self.streams.0.fill_with(|| None);
        self.opening = None;
    }

    /// Connects to the server again, if there is one, and opens the module again with the ESN that
    /// opened it before. Call this after [`Error::Reset`], or when the server has gone.
    ///
    /// Every stream ends, and no key is erased except temporary ones. After a failure, call this
    /// again before anything else. A [`Client`](crate::Client) does all this by itself.
    pub fn reconnect(&mut self) -> Result<(), Error> {
        self.forget_streams();
        self.channel.reconnect()?;
        let Open { options, esn } = &self.opened_with;
        authenticate(&mut self.channel, *options, esn, |_| Ok(()))?;
        self.restart()
    }

    /// Sets how long to wait for each answer of a server; the default is 120 s. When that time runs
    /// out, the call fails, [`Error::is_timeout`] is true, and the connection is closed until
    /// [`reconnect`](Self::reconnect). A module on SPI has fixed limits of its own.
    pub fn set_timeout(&mut self, timeout: Duration) -> Result<(), Error> {
        self.transport_mut()
            .set_timeout(timeout)
            .map_err(Error::Transport)
    }

    /// The transport, for its clock and its limits.
    pub fn transport(&self) -> &T {
        &self.channel.transport
    }

    /// The transport, for direct use. Transfers made through it can leave the driver out of step
    /// with the module.
    pub fn transport_mut(&mut self) -> &mut T {
        &mut self.channel.transport
    }

    /// Has the module carry out any command of [`wire::command`](crate::wire::command), and returns
    /// its reply. A command that is damaged on the link is sent again if the module
    /// [checks frames](Self::checks_frames), and is never carried out twice.
    pub fn command<C: Command>(&mut self, request: &C) -> Result<C::Reply, Error> {
        self.channel.command(request)
    }

    /// Has the module carry out a raw frame, and returns the data of the reply. This is for passing
    /// on commands that this crate may not know. **Nothing stops such a command from erasing
    /// keys.**
    pub fn relay(&mut self, header: Header, data: &[u16]) -> Result<Vec<u16>, Error> {
        check_length(header, data)?;
        self.channel.transact(header, data)
    }

    /// Sends a raw frame as [`relay`](Self::relay) does, but returns at once, so that batches can
    /// run while the module works. [`collect`](Self::collect) gives the reply. Any other command
    /// first waits until the posted command has finished.
    pub fn post(&mut self, header: Header, data: &[u16]) -> Result<(), Error> {
        check_length(header, data)?;
        self.opening = None;
        self.channel.post(header, data)
    }

    /// Takes the outcome of the last [`post`](Self::post). Returns `None` if the reply does not
    /// come within `patience`, which may be zero, or has been taken already.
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

    /// The module's two status words: the results of the self tests, and the state of the ciphers.
    pub fn status(&mut self) -> Result<Status, Error> {
        self.command(&GetStatus {})
    }

    /// Runs the self tests again, and checks the firmware in the flash.
    pub fn self_test(&mut self) -> Result<SelfTest, Error> {
        self.command(&RunSelfTest {})
    }

    /// The module's sizes, speeds and settings, and how many keys it holds.
    pub fn info(&mut self) -> Result<Info, Error> {
        self.command(&GetInfo {})
    }

    /// Closes a stream, and has the module wipe the stream's copy of the key. A stream that has
    /// ended must be closed too, to free its number.
    pub fn close(&mut self, stream: Stream) -> Result<(), Error> {
        if self.streams.get(stream).is_none() {
            return Ok(());
        }
        // A record that is on its way must not reach the next stream with this number.
        let flushed = match self.burst.queue.has_work_for(stream) {
            true => self.flush(),
            false => Ok(()),
        };
        self.streams.0[usize::from(stream.id.0)] = None;
        flushed.and(self.command(&CloseStream { stream: stream.id }))
    }

    /// Where the next frame of `stream` belongs.
    pub fn position(&mut self, stream: Stream) -> Result<Position, Error> {
        self.skip(stream, 0)
    }

    /// Tells a receive stream where its next frame belongs: at the start of a call, on late entry,
    /// or when the MI has changed. See [`Batch::seek`].
    pub fn seek(&mut self, stream: Stream, position: Position) -> Result<(), Error> {
        self.run_one(&mut [], |batch, _| batch.seek(stream, position))
            .map(drop)
    }

    /// Skips `frames` lost frames, and returns the position of the next frame.
    pub fn skip(&mut self, stream: Stream, frames: u16) -> Result<Position, Error> {
        self.run_one(&mut [], |batch, _| batch.skip(stream, frames))
    }

    /// Encrypts or decrypts the next frames of `stream` in place, and returns the position of the
    /// first frame. **After an error the frames are unchanged, so a transmitter must not send
    /// them.**
    pub fn process(&mut self, stream: Stream, frames: &mut [Frame]) -> Result<Position, Error> {
        self.run_one(frames, |batch, frames| batch.frames(stream, frames))
    }

    /// Runs the entries of `batch` that have not run. Each has its own [`output`](Batch::output);
    /// an error here means that the link has failed.
    ///
    /// After a damaged transfer, receive frames are sent again. Transmit frames are too, unless
    /// their keystream was spent.
    pub fn run(&mut self, batch: &mut Batch) -> Result<(), Error> {
        self.burst.run(&mut self.channel, &mut self.streams, batch)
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
}

fn check_length(header: Header, data: &[u16]) -> Result<(), Error> {
    let (opcode, reason) = (header.opcode(), Reason::LENGTH);
    let fits = header.count() == data.len() && data.len() <= MAX_DATA_WORDS;
    fits.then_some(()).ok_or(Error::Refused { opcode, reason })
}
