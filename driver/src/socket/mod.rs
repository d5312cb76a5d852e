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

#[doc(hidden)]
pub mod message;

use std::io::{self, ErrorKind};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use p25scm_wire::DATA_LOAD;

use crate::{Esn, Link, Transport};
use message::{Buffer, CHECKS_FRAMES, Response};

/// Far longer than a queue of other clients' commands takes, even on a simulated module.
const SERVER_TIMEOUT: Duration = Duration::from_secs(120);

/// Only replies that nobody asked for are waited for, since a command's comes with its select.
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// A connection to a server. It leads to a module of this client's own, with the real one's keys.
#[derive(Debug)]
pub struct Socket {
    stream: UnixStream,
    buffer: Buffer,
    link: Link,
    reply_waits: bool,
    connected: Instant,
    device_time: Duration,
}

impl Socket {
    /// The permissions of `path` decide who may. An error names it, and the cause.
    pub fn connect(path: &Path) -> io::Result<Self> {
        Self::greet(path).map_err(|error| {
            let cause = match error.kind() {
                ErrorKind::NotFound | ErrorKind::ConnectionRefused => {
                    "no server is listening; start `p25scm serve`".into()
                }
                ErrorKind::PermissionDenied => "its permissions do not let you in".into(),
                _ => error.to_string(),
            };
            io::Error::new(error.kind(), format!("{}: {cause}", path.display()))
        })
    }

    /// An ESN to open the module with. Only the server has the real one, and it takes any.
    /// **Never use this over another transport**: a blank module would adopt it.
    pub fn esn() -> Esn {
        Esn::new(&[0; Esn::OCTETS])
    }

    fn greet(path: &Path) -> io::Result<Self> {
        let (stream, mut buffer) = (UnixStream::connect(path)?, Buffer::default());
        stream.set_read_timeout(Some(SERVER_TIMEOUT))?;
        stream.set_write_timeout(Some(SERVER_TIMEOUT))?;
        let link = match buffer.receive(&stream).map(|m| Response::decode(m)) {
            Ok(Some(Response::Greeting(link))) => link,
            Ok(Some(Response::Failure(reason))) => return Err(io::Error::other(reason)),
            _ => return Err(stranger()),
        };
        let mut socket = Self {
            stream,
            buffer,
            link,
            reply_waits: false,
            connected: Instant::now(),
            device_time: Duration::ZERO,
        };
        let mut answer = [0; 2];
        socket.exchange(&DATA_LOAD.to_be_bytes(), &mut answer)?;
        socket.link.plain_frames_only = answer != CHECKS_FRAMES;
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
                io::Error::new(error.kind(), format!("the server has gone: {error}"))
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
}

fn stranger() -> io::Error {
    io::Error::new(
        ErrorKind::InvalidData,
        "it is not a p25scm server of this version",
    )
}
