//! Key fill from keyloaders: their messages through the host, and the three-wire port.

use std::time::Duration;

use p25scm_p25::AlgId;
use p25scm_p25::key_fill::datagram::Preamble;
use p25scm_p25::kmm::{Message, MessageId, Nak, Rsi, Status, UnableToDecrypt};
use p25scm_wire::command::{GetLineStatus, KeyFillReport, Kmm, KvlMode, LineStatus, SklMode};
use p25scm_wire::otar::{Datagram, Deliver, Fate, Options};
use p25scm_wire::{Opcode, Reader};

use crate::{Error, Module, Transport};

/// Something that has happened without this program asking for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// The module has carried out a message from a keyloader on the three-wire port.
    KeyFill(KeyFillReport),
    /// A tamper has erased every key.
    Zeroized,
    /// A tamper has erased the keys in RAM, and ended every stream.
    RamZeroized,
    /// Another client of the server, or a keyloader, may have changed the keys or the active
    /// keysets. Only a [`Client`](crate::Client) reports this.
    KeysChanged,
    /// The server has gone or the module was reset, and every stream has ended. Only a
    /// [`Client`](crate::Client) reports this.
    Disconnected,
    /// The connection works again. The keys may have changed in the meantime. Only a
    /// [`Client`](crate::Client) reports this.
    Reconnected,
}

impl Event {
    pub(crate) fn parse(opcode: Opcode, data: &[u16]) -> Option<Self> {
        match (opcode, data) {
            (Opcode::ZEROIZED, []) => Some(Self::Zeroized),
            (Opcode::RAM_ZEROIZED, []) => Some(Self::RamZeroized),
            _ if opcode == Opcode::KVL_MODE.reply() => Reader::whole(data).ok().map(Self::KeyFill),
            _ => None,
        }
    }
}

impl<T: Transport> Module<T> {
    /// Has the module carry out a key fill message, and returns its response.
    pub fn key_fill(&mut self, request: &Kmm) -> Result<Kmm, Error> {
        self.in_skl_mode(|module| module.command(request))
    }

    /// Serves a UDP datagram from a keyloader, and returns the response. The datagram may hold key
    /// fill, or an over-the-air rekeying (OTAR) message that the keyloader has carried from the key
    /// management facility. Returns `None` if the datagram is neither, and must not be answered.
    pub fn key_fill_datagram(&mut self, datagram: &[u8]) -> Result<Option<Vec<u8>>, Error> {
        let Some((preamble, kmm)) = Preamble::parse(datagram) else {
            return Ok(None);
        };
        let is_clear = preamble.algid == AlgId::CLEAR;
        if !(is_clear && Message::parse(kmm).is_some())
            && let Some(response) = self.forward(datagram)?
        {
            return Ok(Some(response));
        }
        let response = match (Kmm::new(kmm), is_clear) {
            (Some(request), true) => self.key_fill(&request)?,
            (Some(_), false) => Kmm::build(|buffer| {
                UnableToDecrypt::write(buffer, preamble.mfid, preamble.algid, preamble.kid)
            }),
            // A message that is too long is refused, so that the keyloader need not time out.
            (None, true) => Kmm::build(|buffer| {
                Nak::write(buffer, Rsi::ANY, MessageId(kmm[0]), Status::NOT_DONE)
            }),
            (None, false) => return Ok(None),
        };
        Ok(Some([&preamble.response(), response.octets()].concat()))
    }

    /// Delivers an OTAR message that a keyloader has carried. Returns `None` if the module cannot
    /// read `datagram` as an OTAR message for itself.
    fn forward(&mut self, datagram: &[u8]) -> Result<Option<Vec<u8>>, Error> {
        // A keyloader's manufacturer ID names its variant of the session, and is sent back to it.
        let mut octets = datagram.to_vec();
        let manufacturer = std::mem::take(&mut octets[1]);
        let (Some(datagram), true) = (Datagram::new(&octets), self.info()?.serves_otar) else {
            return Ok(None);
        };
        let (options, part) = (Options::ANSWER_NOW, 0);
        let mut request = Deliver {
            options,
            part,
            datagram,
        };
        let mut answer = self.command(&request)?;
        // Nothing in a message tells which revision the facility follows.
        if (answer.report.fate, answer.report.status) == (Fate::REFUSED, Status::BAD_MAC) {
            request.options = options.with(Options::REVISION_C, true);
            answer = self.command(&request)?;
        }
        Ok(match (answer.report.fate, answer.response.octets()) {
            (Fate::UNDECRYPTABLE, _) | (_, [] | [_]) => None,
            (_, [version, _, rest @ ..]) => Some([&[*version, manufacturer], rest].concat()),
        })
    }

    /// Opens or closes the three-wire port for a keyloader. Opening the port ends every stream, and
    /// no stream can be opened until the port is closed. Each of the keyloader's messages is
    /// reported as an [`Event::KeyFill`].
    pub fn set_kvl_mode(&mut self, on: bool) -> Result<(), Error> {
        self.command(&KvlMode { on })
    }

    /// The levels of the three-wire port's wires, and counts of its sessions and errors.
    pub fn line_status(&mut self) -> Result<LineStatus, Error> {
        self.command(&GetLineStatus {})
    }

    /// Takes the oldest event. Returns `None` if no event comes within `timeout`.
    pub fn next_event(&mut self, timeout: Duration) -> Result<Option<Event>, Error> {
        self.channel.next_event(timeout)
    }

    pub(super) fn in_skl_mode<R>(
        &mut self,
        job: impl FnOnce(&mut Self) -> Result<R, Error>,
    ) -> Result<R, Error> {
        self.command(&SklMode::On)?;
        let outcome = job(self);
        let left = self.command(&SklMode::Off);
        outcome.and_then(|value| left.map(|()| value))
    }
}
