//! What passes between the ports and the hub.

use std::sync::mpsc::{Sender, SyncSender};
use std::time::Duration;

use p25scm_driver::wire::burst::{Outcome, Record, ResultStatus, StreamId};
use p25scm_driver::wire::{Header, MAX_DATA_WORDS, Opcode, Reason, Wire, Writer};
use zeroize::Zeroizing;

use crate::Access;
use crate::peer::Peer;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ClientId(pub u64);

/// A port's message to the hub. A port waits for the answer to a command or to records, so it has
/// at most one under way.
pub enum Notice {
    Joined(Contact),
    Command(ClientId, Header, Words),
    Records(ClientId, Vec<Job>),
    Stalled(ClientId),
    Left(ClientId),
}

/// The data of a command, which may hold keys.
pub type Words = Zeroizing<Vec<u16>>;

/// The way back to a port.
pub struct Contact {
    pub peer: Peer,
    pub access: Access,
    /// The answers for the port, each with the time on the real link.
    pub answers: Sender<(Answer, Duration)>,
    /// Replies that nobody asked for.
    pub announcements: SyncSender<Reply>,
}

pub enum Answer {
    Reply(Reply),
    Results(Vec<Job>),
    /// A failure that no reply of the module could express.
    Failure(String),
}

/// An SCM frame for a client.
#[derive(Clone)]
pub struct Reply(pub Opcode, pub Vec<u16>);

impl Reply {
    pub fn refusal(opcode: Opcode, reason: Reason) -> Self {
        Self(
            Opcode::INVALID,
            vec![u16::from_be_bytes([opcode.0, reason.0])],
        )
    }
}

/// A record and its result, which the hub fills in.
pub struct Job {
    pub record: Record,
    pub request: Vec<u8>,
    pub status: ResultStatus,
    /// The result's data, which is as long as the request, and zeros unless the record was carried
    /// out.
    pub result: Vec<u8>,
}

impl Job {
    pub fn new(record: Record, stream: StreamId, data: &[u8]) -> Self {
        Self {
            record,
            request: data.into(),
            status: ResultStatus {
                outcome: Outcome::Done,
                index: 0,
                stream,
            },
            result: vec![0; data.len()],
        }
    }
}

/// Encodes `value` as the data of a frame.
pub fn words(value: &impl Wire) -> Vec<u16> {
    // A key fill message passes through here too.
    let mut buffer = Zeroizing::new([0; MAX_DATA_WORDS]);
    let mut out = Writer::new(&mut *buffer);
    out.put(value);
    out.words().into()
}
