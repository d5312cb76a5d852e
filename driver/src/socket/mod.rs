//! A module that `p25scm serve` shares over a Unix socket.
//!
//! ```no_run
//! use p25scm_driver::Module;
//! use p25scm_driver::socket::Socket;
//!
//! let socket = Socket::connect("/run/p25scm/voice".as_ref())?;
//! let mut module = Module::open(socket, &Socket::esn())?;
//! println!("{} keys", module.info()?.keys);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod connect;
#[doc(hidden)]
pub mod message;

use std::io::{self, ErrorKind};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::thread;
use std::time::{Duration, Instant};

use p25scm_wire::DATA_LOAD;

use crate::{Esn, Link, Transport};
use message::{Buffer, CHECKS_FRAMES, Response};

/// How long to wait for a server unless the program says otherwise. It is far longer than a queue
/// of other clients' commands takes, even on a simulated module.
pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(120);

/// How often to poll for an event. A command needs no polling, since its reply comes with its
/// transfer.
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// A connection to a server. The client sees a module of its own, which has the real module's keys.
#[derive(Debug)]
pub struct Socket {
    path: PathBuf,
    timeout: Duration,
    stream: UnixStream,
    is_connected: bool,
    buffer: Buffer,
    link: Link,
    reply_waits: bool,
    connected: Instant,
    device_time: Duration,
}

impl Socket {
    /// Connects to the server's socket at `path`, whose file permissions decide who may connect. An
    /// error names the path and the cause.
    pub fn connect(path: &Path) -> io::Result<Self> {
        Self::connect_within(path, DEFAULT_TIMEOUT)
    }

    /// Connects as [`connect`](Self::connect) does, but waits no longer than `timeout` for any
    /// answer of the server, now or later. Running out of that time gives [`ErrorKind::TimedOut`].
    pub fn connect_within(path: &Path, timeout: Duration) -> io::Result<Self> {
        Self::greet(path, timeout).map_err(|error| {
            let error = name_timeout(error, timeout);
            let cause = match error.kind() {
                ErrorKind::NotFound | ErrorKind::ConnectionRefused => {
                    "no server is listening; start `p25scm serve`".into()
                }
                ErrorKind::PermissionDenied => {
                    "its permissions do not let you in; check the socket's owner and group".into()
                }
                _ => error.to_string(),
            };
            io::Error::new(error.kind(), format!("{}: {cause}", path.display()))
        })
    }

    /// A placeholder ESN for opening a module through a server. Only the server has the real ESN,
    /// and it accepts any ESN from a client. **Never use this over another transport**: a blank
    /// module would adopt it.
    pub fn esn() -> Esn {
        Esn::new(&[0; Esn::OCTETS])
    }

    fn greet(path: &Path, timeout: Duration) -> io::Result<Self> {
        let (stream, mut buffer) = (connect::connect(path, timeout)?, Buffer::default());
        let link = match buffer.receive(&stream).map(|m| Response::decode(m)) {
            Ok(Some(Response::Greeting(link))) => link,
            Ok(Some(Response::Failure(reason))) => return Err(io::Error::other(reason)),
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Err(error),
            _ => return Err(stranger()),
        };
        let mut socket = Self {
            // The program may change its folder before it connects again.
            path: std::path::absolute(path)?,
            timeout,
            stream,
            is_connected: true,
            buffer,
            link,
            reply_waits: false,
            connected: Instant::now(),
            device_time: Duration::ZERO,
        };
        let mut answer = [0; 2];
        socket.exchange(&DATA_LOAD.to_be_bytes(), &mut answer)?;
        socket.link.plain_frames_only = answer != CHECKS_FRAMES;
        socket.link.shared = true;
        Ok(socket)
    }
}

impl Transport for Socket {
    fn link(&self) -> Link {
        self.link
    }

    fn exchange(&mut self, mosi: &[u8], miso: &mut [u8]) -> io::Result<()> {
        let sent = self.buffer.send(&self.stream, mosi);
        let response =
            (sent.and_then(|()| self.buffer.receive(&self.stream))).map_err(|error| {
                // A late response must not pass for that of the next select.
                let _ = self.stream.shutdown(Shutdown::Both);
                self.is_connected = false;
                match name_timeout(error, self.timeout) {
                    error if error.kind() == ErrorKind::TimedOut => error,
                    error => io::Error::new(error.kind(), format!("the server has gone: {error}")),
                }
            })?;
        match Response::decode(response) {
            Some(Response::Miso {
                now,
                reply_waits,
                octets,
            }) if octets.len() == miso.len() => {
                miso.copy_from_slice(octets);
                (self.device_time, self.reply_waits) = (self.device_time.max(now), reply_waits);
                Ok(())
            }
            Some(Response::Failure(reason)) => Err(io::Error::other(reason)),
            _ => Err(stranger()),
        }
    }

    fn wait(&mut self, time: Duration) -> io::Result<()> {
        thread::sleep(time);
        self.device_time += time;
        Ok(())
    }

    fn wait_for_reply(&mut self, timeout: Duration) -> io::Result<()> {
        match self.reply_waits {
            true => Ok(()),
            false => self.wait(timeout.min(POLL_INTERVAL)),
        }
    }

    fn now(&self) -> Duration {
        match self.link.simulated {
            true => self.device_time,
            false => self.connected.elapsed(),
        }
    }

    fn set_timeout(&mut self, timeout: Duration) -> io::Result<()> {
        self.timeout = timeout;
        connect::set_timeout(&self.stream, timeout)
    }

    fn is_connected(&self) -> bool {
        self.is_connected
    }

    fn reconnect(&mut self) -> io::Result<()> {
        // Hanging up first lets the server free this client's streams and its place.
        let _ = self.stream.shutdown(Shutdown::Both);
        self.is_connected = false;
        *self = Self {
            // The clock must never go back.
            connected: self.connected,
            device_time: self.device_time,
            ..Self::connect_within(&self.path, self.timeout)?
        };
        Ok(())
    }
}

/// A socket reports a time-out as "would block", which would mean nothing to a user.
fn name_timeout(error: io::Error, timeout: Duration) -> io::Error {
    match error.kind() {
        ErrorKind::WouldBlock => {
            let message = format!("the server did not answer within {timeout:?}");
            io::Error::new(ErrorKind::TimedOut, message)
        }
        _ => error,
    }
}

fn stranger() -> io::Error {
    io::Error::new(
        ErrorKind::InvalidData,
        "it is not a p25scm server of this version",
    )
}
