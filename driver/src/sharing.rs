//! What a client can ask of `p25scm serve` itself. A module knows none of these requests.

use p25scm_p25::{Ckr, KeysetId};
use p25scm_wire::command::{Command, List};
use p25scm_wire::{Opcode, Reader, Reason, Wire, Writer};

use crate::channel::encode;
use crate::{Error, Module, Transport};

/// The words with which a server's voice socket refuses a command that the server does not know.
pub const ONLY_FOR_VOICE: &str = "is key management, and this socket is only for voice";

/// How busy a shared module is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    /// Clients that are connected to the server, this one included.
    pub clients: u16,
    /// Streams that all clients together have open.
    pub streams: u16,
    /// Streams that this client has open.
    pub own_streams: u16,
    /// The most streams that one client may have open.
    pub stream_quota: u16,
    /// A counter that advances whenever the module's keys may have changed. It wraps around.
    pub key_changes: u16,
}

/// A later server may append words, which are ignored here.
impl Wire for Usage {
    fn write(&self, out: &mut Writer<'_>) {
        out.put(&self.clients);
        out.put(&self.streams);
        out.put(&self.own_streams);
        out.put(&self.stream_quota);
        out.put(&self.key_changes);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        let usage = Self {
            clients: input.get()?,
            streams: input.get()?,
            own_streams: input.get()?,
            stream_quota: input.get()?,
            key_changes: input.get()?,
        };
        while input.get::<u16>().is_ok() {}
        Ok(usage)
    }
}

/// The answer to [`Request::ActiveKeysets`]: at most one keyset for each crypto group.
pub type Keysets = List<KeysetId, 16>;

/// The data of a question for the server (`35`).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Request {
    /// Asks for the [`Usage`].
    Usage,
    /// Asks for a [`KeyPage`](p25scm_wire::command::KeyPage) with the keys of the CKRs above this one. An empty page ends the list.
    CkrsAfter(Ckr),
    /// Asks for the active [`Keysets`].
    ActiveKeysets,
    /// No other client may use the temporary keys that this client loads before it next drops them.
    KeepKeysPrivate,
}

impl Wire for Request {
    fn write(&self, out: &mut Writer<'_>) {
        let words: &[u16] = match *self {
            Self::Usage => &[0],
            Self::CkrsAfter(Ckr(ckr)) => &[1, ckr],
            Self::ActiveKeysets => &[2],
            Self::KeepKeysPrivate => &[3],
        };
        words.iter().for_each(|word| out.put(word));
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        match input.get::<u16>()? {
            0 => Ok(Self::Usage),
            1 => input.get().map(Self::CkrsAfter),
            2 => Ok(Self::ActiveKeysets),
            3 => Ok(Self::KeepKeysPrivate),
            _ => Err(Reason::COMMAND),
        }
    }
}

/// Only the opcode counts. Each request has its own type of answer, which `ask_server` reads.
impl Command for Request {
    const OPCODE: Opcode = Opcode::SERVER;
    type Reply = ();
}

impl<T: Transport> Module<T> {
    /// How many clients and streams the server has. Returns `None` if this program does not reach
    /// the module through a server, or if the server is too old to say.
    pub fn usage(&mut self) -> Result<Option<Usage>, Error> {
        self.ask_server(Request::Usage)
    }

    /// Sends `request` to the server. Returns `None` if there is no server that knows these
    /// requests.
    pub(crate) fn ask_server<R: Wire>(&mut self, request: Request) -> Result<Option<R>, Error> {
        if !self.server_answers {
            return Ok(None);
        }
        let outcome = encode(&request, |header, data| self.relay(header, data));
        // An older server passes the request on from its key socket, and the module refuses it.
        let is_unknown = match &outcome {
            Err(Error::Refused { reason, .. }) => *reason == Reason::COMMAND,
            Err(Error::Transport(error)) => error.to_string().contains(ONLY_FOR_VOICE),
            _ => false,
        };
        self.server_answers = !is_unknown;
        if is_unknown {
            return Ok(None);
        }
        Reader::whole(&outcome?)
            .map(Some)
            .or(Err(Error::BadReply(Opcode::SERVER)))
    }
}
