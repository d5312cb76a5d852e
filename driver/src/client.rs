//! A connection that outlasts a restart of the server and a reset of the module.

use std::time::{Duration, Instant};

use p25scm_p25::{Air, Frame, Position};

use crate::keys::{Event, KeyInfo};
use crate::{Batch, Direction, Error, KeyRef, Module, Stream, Transport, Usage};

/// While [`Client::next_event`] waits, it asks for news, or tries to connect, this often.
const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// The voice API of a [`Module`], for a program that runs for months, such as a console.
///
/// The connection is lost when the server ends, when the server does not answer within the
/// [time-out](Self::set_timeout), or when the module is reset. Then:
///
/// 1. The call that finds this out fails, and leaves its frames unchanged.
/// 2. Every stream has ended. Using one gives [`Error::StreamEnded`] at once.
/// 3. The next call that needs no stream connects again, such as
///    [`open_stream`](Self::open_stream) or [`next_event`](Self::next_event).
///
/// A stream is never opened again behind the program's back, because a transmitter must announce
/// the new stream's message indicator (MI).
///
/// ```no_run
/// use std::time::Duration;
/// use p25scm_driver::p25::{Air, Ckr};
/// use p25scm_driver::{Client, Direction, KeyRef};
///
/// let mut client = Client::open("unix:/run/p25scm/scm", None, Duration::from_millis(150))?;
/// for key in client.ckrs()? {
///     println!("CKR {}: {}", key.sln, key.name.as_str());
/// }
/// let stream = client.open_stream(Direction::Encrypt, KeyRef::Ckr(Ckr(1)), Air::Phase1)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Client<T = Box<dyn Transport + Send>> {
    module: Module<T>,
    is_connected: bool,
    /// The server's count of key changes when it was last asked.
    key_changes: Option<u16>,
}

#[cfg(unix)]
impl Client {
    /// Opens the module that a [device URI](crate::device) names, as [`open`](crate::open()) does.
    /// `timeout` is as in [`set_timeout`](Self::set_timeout), and applies to opening too.
    pub fn open(
        uri: &str,
        esn_file: Option<&std::path::Path>,
        timeout: Duration,
    ) -> Result<Self, crate::device::OpenError> {
        let device: crate::device::Device = uri.parse()?;
        device
            .open_within(timeout, esn_file, |opener| opener)
            .map(Self::new)
    }
}

impl<T: Transport> Client<T> {
    /// Takes charge of an open module on any transport.
    pub fn new(module: Module<T>) -> Self {
        let mut client = Self {
            module,
            is_connected: true,
            key_changes: None,
        };
        // The count at the start tells later changes from earlier ones. A failure will recur.
        let _ = client.watch(Self::look_for_key_changes);
        client
    }

    /// Sets how long to wait for each answer of a server. A server that takes longer counts as gone,
    /// and [`Error::is_timeout`] is true of the error. A module on SPI has fixed limits of its own.
    pub fn set_timeout(&mut self, timeout: Duration) -> Result<(), Error> {
        self.module.set_timeout(timeout)
    }

    /// False from the moment that a call finds the connection lost until one has restored it.
    pub fn is_connected(&self) -> bool {
        self.is_connected
    }

    /// The module, for the calls that this type lacks. A lost connection is restored first. If such
    /// a call gives [`Error::Reset`], call [`Module::reconnect`] on the module.
    pub fn module(&mut self) -> Result<&mut Module<T>, Error> {
        self.connect().map(|()| &mut self.module)
    }

    /// Opens a stream, as [`Module::open_stream`] does.
    pub fn open_stream(
        &mut self,
        direction: Direction,
        key: KeyRef,
        air: impl Into<Air>,
    ) -> Result<Stream, Error> {
        let air = air.into();
        self.persist(|module| module.open_stream(direction, key, air))
    }

    /// Closes a stream. That succeeds for a stream that has ended with a lost connection.
    pub fn close(&mut self, stream: Stream) -> Result<(), Error> {
        let outcome = self.watch(|client| client.module.close(stream));
        if self.is_connected { outcome } else { Ok(()) }
    }

    /// Where the next frame of `stream` belongs.
    pub fn position(&mut self, stream: Stream) -> Result<Position, Error> {
        self.on_streams(|module| module.position(stream))
    }

    /// Says where the next frame of a receive stream belongs, as [`Batch::seek`] does.
    pub fn seek(&mut self, stream: Stream, position: Position) -> Result<(), Error> {
        self.on_streams(|module| module.seek(stream, position))
    }

    /// Passes over lost frames, and returns the place of the next frame.
    pub fn skip(&mut self, stream: Stream, frames: u16) -> Result<Position, Error> {
        self.on_streams(|module| module.skip(stream, frames))
    }

    /// Encrypts or decrypts the next frames of `stream` in place, and returns the place of the
    /// first. **After an error the frames are unchanged**, so a transmitter must not send them.
    pub fn process(&mut self, stream: Stream, frames: &mut [Frame]) -> Result<Position, Error> {
        self.on_streams(|module| module.process(stream, frames))
    }

    /// Runs a batch, as [`Module::run`] does. While the connection is lost, each entry gives
    /// [`Error::StreamEnded`].
    pub fn run(&mut self, batch: &mut Batch) -> Result<(), Error> {
        if !self.is_connected {
            batch.place(&mut self.module.streams);
            return Ok(());
        }
        self.on_streams(|module| module.run(batch))
    }

    /// The key and the name of each common key reference (CKR), as [`Module::list_ckrs`] gives them.
    pub fn ckrs(&mut self) -> Result<Vec<KeyInfo>, Error> {
        self.persist(Module::list_ckrs)
    }

    /// How many clients and streams the server has, as [`Module::usage`] gives them.
    pub fn usage(&mut self) -> Result<Option<Usage>, Error> {
        self.persist(Module::usage)
    }

    /// The oldest event that has not been taken, or None if none comes within `timeout`, which may
    /// be zero. While the connection is lost, this keeps trying to restore it. An attempt on a
    /// server that hangs can add the [time-out](Self::set_timeout) to the wait.
    pub fn next_event(&mut self, timeout: Duration) -> Result<Option<Event>, Error> {
        let start = (Instant::now(), self.module.transport().now());
        let mut pause = Duration::ZERO;
        loop {
            if let Some(event) = self.module.channel.take_event() {
                return Ok(Some(event));
            }
            match self.poll(pause) {
                Ok(Some(event)) => return Ok(Some(event)),
                Err(error) if self.is_connected || !may_pass(&error) => return Err(error),
                _ => {}
            }
            // A simulated module's clock can run slower or faster than the host's.
            let on_link = self.module.transport().now().saturating_sub(start.1);
            let left = timeout.saturating_sub(start.0.elapsed().max(on_link));
            if left.is_zero() {
                return Ok(self.module.channel.take_event());
            }
            pause = left.min(POLL_INTERVAL);
        }
    }

    fn poll(&mut self, pause: Duration) -> Result<Option<Event>, Error> {
        if !self.is_connected {
            self.module.channel.wait(pause)?;
            return self.connect().map(|()| None);
        }
        self.watch(|client| {
            client.look_for_key_changes()?;
            client.module.next_event(pause)
        })
    }

    fn look_for_key_changes(&mut self) -> Result<(), Error> {
        let count = self.module.usage()?.map(|usage| usage.key_changes);
        let before = std::mem::replace(&mut self.key_changes, count);
        if before.is_some() && before != count {
            self.module.channel.note_event(Event::KeysChanged);
        }
        Ok(())
    }

    fn connect(&mut self) -> Result<(), Error> {
        if !self.module.transport().is_connected() {
            self.lose_connection();
        }
        if !self.is_connected {
            self.module.reconnect()?;
            self.key_changes = None;
            self.look_for_key_changes()?;
            self.is_connected = true;
            self.module.channel.note_event(Event::Reconnected);
        }
        Ok(())
    }

    /// Runs a job that may be repeated. If the job finds that the connection was lost some time
    /// ago, it gets a second try. After a time-out it gets none, which would double the wait.
    fn persist<R>(&mut self, job: impl Fn(&mut Module<T>) -> Result<R, Error>) -> Result<R, Error> {
        let attempt = |client: &mut Self| {
            client.connect()?;
            client.watch(|client| job(&mut client.module))
        };
        let was_connected = self.is_connected;
        match attempt(self) {
            Err(error) if was_connected && !self.is_connected && !error.is_timeout() => {
                attempt(self)
            }
            outcome => outcome,
        }
    }

    fn on_streams<R>(
        &mut self,
        job: impl FnOnce(&mut Module<T>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        match self.is_connected {
            true => self.watch(|client| job(&mut client.module)),
            false => Err(Error::StreamEnded),
        }
    }

    /// Runs `job`, and notices if the connection has been lost.
    fn watch<R>(&mut self, job: impl FnOnce(&mut Self) -> Result<R, Error>) -> Result<R, Error> {
        let outcome = job(self);
        if matches!(outcome, Err(Error::Reset)) || !self.module.transport().is_connected() {
            self.lose_connection();
        }
        outcome
    }

    fn lose_connection(&mut self) {
        if std::mem::take(&mut self.is_connected) {
            self.module.forget_streams();
            self.module.channel.note_event(Event::Disconnected);
        }
    }
}

/// Whether a failure to connect can go away by itself.
fn may_pass(error: &Error) -> bool {
    use Error::*;
    matches!(
        error,
        Transport(_) | NoAnswer(_) | AllOnes | BadReply(_) | Damaged | Reset | TamperActive
    )
}
