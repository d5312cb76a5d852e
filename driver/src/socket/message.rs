//! The messages on the socket. A message is its length in four octets, and then that many octets.
//! Numbers go high octet first.
//!
//! The server sends a greeting, and then answers each message of the client. Such a message has the
//! octets that the client would send on MOSI in one SPI transfer, or select.

use std::io::{self, Read, Write};
use std::time::Duration;

use p25scm_wire::Opcode;
use zeroize::Zeroizing;

use crate::Link;

/// The longest select. It also bounds how long one client can keep the link from the others.
pub const MAX_SELECT_OCTETS: usize = 4096;

/// A server that understands checked frames gives this as the MISO of a DATA_LOAD that has only its
/// first word. A server of version 0.1 gives zeros. The greeting has no room to say so, since
/// clients of version 0.1 refuse any other form of it.
pub const CHECKS_FRAMES: [u8; 2] = [Opcode::CHECKED.0, 0];

const MAX_MESSAGE_OCTETS: usize = MAX_SELECT_OCTETS + 16;

/// The first octet of a server's message. A new form of any of them takes a new greeting.
const GREETING: u8 = b'1';
const MISO: u8 = b'M';
const FAILURE: u8 = b'F';

/// A message from the server.
pub enum Response<'a> {
    /// The greeting, which describes the server's link to the real module.
    Greeting(Link),
    /// The transfer has been carried out.
    Miso {
        /// The clock of the server's transport.
        now: Duration,
        /// A reply is waiting, as a real module shows by pulling `req_n` low.
        reply_waits: bool,
        /// The octets received, as many as the client sent.
        octets: &'a [u8],
    },
    /// The transfer has failed, for this reason.
    Failure(&'a str),
}

impl<'a> Response<'a> {
    /// The response as a message's octets.
    pub fn encode(&self) -> Vec<u8> {
        let nanoseconds = |time: Duration| (time.as_nanos() as u64).to_be_bytes();
        match *self {
            Self::Greeting(link) => {
                let start = [GREETING, link.simulated.into()];
                [
                    &start[..],
                    &nanoseconds(link.gap),
                    &link.sck_hz.to_be_bytes(),
                ]
                .concat()
            }
            Self::Miso {
                now,
                reply_waits,
                octets,
            } => [&[MISO, reply_waits.into()][..], &nanoseconds(now), octets].concat(),
            Self::Failure(text) => [&[FAILURE], text.as_bytes()].concat(),
        }
    }

    /// Reads a response. Returns `None` if `message` is not a valid response.
    pub fn decode(message: &'a [u8]) -> Option<Self> {
        let (&kind, rest) = message.split_first()?;
        if kind == FAILURE {
            return str::from_utf8(rest).ok().map(Self::Failure);
        }
        let (&flag, rest) = rest.split_first()?;
        let (time, octets) = rest.split_first_chunk()?;
        let (flag, time) = (flag != 0, Duration::from_nanos(u64::from_be_bytes(*time)));
        match kind {
            GREETING => {
                let sck_hz = u32::from_be_bytes(octets.try_into().ok()?);
                let mut link = Link::new(sck_hz, MAX_SELECT_OCTETS);
                (link.simulated, link.gap) = (flag, time);
                Some(Self::Greeting(link))
            }
            MISO => Some(Self::Miso {
                now: time,
                reply_waits: flag,
                octets,
            }),
            _ => None,
        }
    }
}

/// Room for one message. A message may hold keys, so the buffer never moves, and is wiped when
/// dropped.
#[derive(Debug)]
pub struct Buffer(Zeroizing<Box<[u8]>>);

impl Default for Buffer {
    fn default() -> Self {
        Self(Zeroizing::new(vec![0; 4 + MAX_MESSAGE_OCTETS].into()))
    }
}

impl Buffer {
    /// Sends `message` in one write.
    pub fn send(&mut self, mut socket: impl Write, message: &[u8]) -> io::Result<()> {
        let whole = self.0.get_mut(..4 + message.len()).ok_or_else(too_long)?;
        whole[..4].copy_from_slice(&(message.len() as u32).to_be_bytes());
        whole[4..].copy_from_slice(message);
        let outcome = socket.write_all(whole);
        whole.fill(0);
        outcome
    }

    /// Waits for a whole message.
    pub fn receive(&mut self, mut socket: impl Read) -> io::Result<&mut [u8]> {
        let mut length = [0; 4];
        socket.read_exact(&mut length)?;
        let message = self.0[4..].get_mut(..u32::from_be_bytes(length) as usize);
        let message = message.ok_or_else(too_long)?;
        socket.read_exact(message).map(|()| message)
    }
}

fn too_long() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, "the message is too long")
}
