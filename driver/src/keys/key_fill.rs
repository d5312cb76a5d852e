//! Key fill from keyloaders: their messages through the host, and the three-wire port.

use std::time::Duration;

use p25scm_p25::AlgId;
use p25scm_p25::key_fill::datagram::Preamble;
use p25scm_p25::kmm::UnableToDecrypt;
use p25scm_wire::command::{GetLineStatus, KeyFillReport, Kmm, KvlMode, LineStatus, SklMode};
use p25scm_wire::{Opcode, Reader};

use crate::{Error, Module, Transport};

/// Something that has happened without this program asking for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// It has carried out a message from the three-wire port.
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

    /// The same for a UDP datagram. None if it is not one of key fill, and deserves no answer.
    pub fn key_fill_datagram(&mut self, datagram: &[u8]) -> Result<Option<Vec<u8>>, Error> {
        let parsed =
            Preamble::parse(datagram).and_then(|(preamble, kmm)| Some((preamble, Kmm::new(kmm)?)));
        let Some((preamble, request)) = parsed else {
            return Ok(None);
        };
        let response = match preamble.algid {
            AlgId::CLEAR => self.key_fill(&request)?,
            algid => Kmm::build(|buffer| {
                UnableToDecrypt::write(buffer, preamble.mfid, algid, preamble.kid)
            }),
        };
        Ok(Some([&preamble.response(), response.octets()].concat()))
    }

    /// Opens or closes the three-wire port. Opening it ends every stream, and none can be opened
    /// until it is closed. Each message comes as an [`Event::KeyFill`].
    pub fn set_kvl_mode(&mut self, on: bool) -> Result<(), Error> {
        self.command(&KvlMode { on })
    }

    /// What the three-wire port has seen.
    pub fn line_status(&mut self) -> Result<LineStatus, Error> {
        self.command(&GetLineStatus {})
    }

    /// The oldest event that has not been taken. None if none comes within `timeout`.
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
