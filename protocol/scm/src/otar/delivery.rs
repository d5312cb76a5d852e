//! The requests by which the module itself serves whole messages of over-the-air rekeying (OTAR).
//!
//! | Request | Octets |
//! |---|---|
//! | [`DELIVER`](super::Request::DELIVER) | `10`, [`Options`], part (2), length (2), the datagram |
//! | [`COMPOSE`](super::Request::COMPOSE) | `11`, [`Options`], message ID, `01` to ask for keys |
//!
//! Both confirmations have a [`Report`] after their first word, and then the datagram to send.
//!
//! A response can have several parts. While a report says that [more](Report::has_more) follow,
//! deliver the same datagram again with the number of the next part.

use p25scm_p25::kmm::{Header, MAX_DATAGRAM_OCTETS, MessageId, Status};

use super::Request;
use crate::command::Command;
use crate::{Opcode, Reader, Reason, Wire, Writer};

/// How the host wants a datagram to be served. A sealed module ignores the options that would
/// loosen its checks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Options(pub u8);

impl Options {
    /// Derive CMAC keys as revision C of TIA-102.AACA does.
    pub const REVISION_C: Self = Self(0x01);
    /// The host has checked the message's signature. A sealed module trusts this only for notices.
    /// In a request to compose, this option means that the host will sign the message, and wants no
    /// MAC.
    pub const SIGNED: Self = Self(0x02);
    /// Refuse a notice that has neither a MAC nor a signature.
    pub const REQUIRE_PROOF: Self = Self(0x04);
    /// Answer at once, whatever kind of response the message asks for. A keyloader waits for that.
    pub const ANSWER_NOW: Self = Self(0x08);
    /// Carry out commands only under the key of a Warm-Start.
    pub const SESSION_ONLY: Self = Self(0x10);
    /// Accept a message that is encrypted under another key than that of its MAC.
    pub const ALLOW_MIXED_KEYS: Self = Self(0x20);
    /// Accept a MAC that is made under a traffic key itself, and not under a derived key.
    pub const ALLOW_DEDICATED_MAC: Self = Self(0x40);
    /// Let a command with a DES MAC make any change, even while the module holds an AES KEK.
    pub const ALLOW_DES_MAC: Self = Self(0x80);

    /// Whether `option` is among these.
    pub const fn has(self, option: Self) -> bool {
        self.0 & option.0 != 0
    }

    /// These options, and `option` too if `is_wanted`.
    #[must_use]
    pub const fn with(self, option: Self, is_wanted: bool) -> Self {
        Self(self.0 | if is_wanted { option.0 } else { 0 })
    }

    /// These options without those that loosen a check.
    #[must_use]
    pub const fn tightened(self) -> Self {
        Self(
            self.0
                & !(Self::ALLOW_MIXED_KEYS.0 | Self::ALLOW_DEDICATED_MAC.0 | Self::ALLOW_DES_MAC.0),
        )
    }
}

/// What the module has done with a datagram.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fate(pub u8);

impl Fate {
    /// The datagram is cut, or holds no key management message.
    pub const MALFORMED: Self = Self(0);
    /// A command was carried out. The status is that of its first item that failed.
    pub const DONE: Self = Self(1);
    /// The message repeated the last command, so the module only answered it again.
    pub const REPEATED: Self = Self(2);
    /// The message needs no action. The status is the one that the message reports.
    pub const NOTICE: Self = Self(3);
    /// The whole message was refused.
    pub const REFUSED: Self = Self(4);
    /// The outer encryption could not be removed.
    pub const UNDECRYPTABLE: Self = Self(5);
    /// The message is not from the module's key management facility, or is not addressed to the
    /// module.
    pub const MISADDRESSED: Self = Self(6);
    /// A command was carried out, but its message number could not be written to the flash.
    pub const NOT_RECORDED: Self = Self(7);
}

/// What the module tells its host about a datagram.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Report {
    /// What the module has done.
    pub fate: Fate,
    /// The reason for a refusal, or the outcome of a command.
    pub status: Status,
    /// Octets in the datagram to send, or zero if the message gets no response.
    pub length: u16,
    /// The response has a further part.
    pub has_more: bool,
    /// The first octets of the message that was delivered, decrypted; zeros if it had no header.
    pub header: [u8; Header::MAX_OCTETS],
}

impl Report {
    /// Octets in a report.
    pub const OCTETS: usize = 4 + Header::MAX_OCTETS;

    const MORE: u8 = 0x80;

    /// Reads a report: the fate, the status, the length (whose top bit is `has_more`) and the
    /// header.
    pub fn from_octets(&[fate, status, high, low, header @ ..]: &[u8; Self::OCTETS]) -> Self {
        Self {
            fate: Fate(fate),
            status: Status(status),
            length: u16::from_be_bytes([high & !Self::MORE, low]),
            has_more: high & Self::MORE != 0,
            header,
        }
    }

    /// The report in the form that [`from_octets`](Self::from_octets) reads.
    pub fn to_octets(&self) -> [u8; Self::OCTETS] {
        let ([high, low], mut octets) = (self.length.to_be_bytes(), [0; Self::OCTETS]);
        let more = if self.has_more { Self::MORE } else { 0 };
        octets[..4].copy_from_slice(&[self.fate.0, self.status.0, high | more, low]);
        octets[4..].copy_from_slice(&self.header);
        octets
    }
}

/// A preamble and a key management message. `Debug` shows only the length, since a careless sender
/// may have left keys in the clear.
#[derive(Clone)]
pub struct Datagram {
    length: usize,
    octets: [u8; MAX_DATAGRAM_OCTETS],
}

impl Datagram {
    /// Copies a datagram. Returns `None` if there are too many `octets`.
    pub fn new(octets: &[u8]) -> Option<Self> {
        let (length, mut buffer) = (octets.len(), [0; MAX_DATAGRAM_OCTETS]);
        buffer.get_mut(..length)?.copy_from_slice(octets);
        Some(Self {
            length,
            octets: buffer,
        })
    }

    /// The datagram's octets.
    pub fn octets(&self) -> &[u8] {
        &self.octets[..self.length]
    }

    fn read(input: &mut Reader<'_>, length: u16) -> Result<Self, Reason> {
        let (length, mut octets) = (usize::from(length), [0; MAX_DATAGRAM_OCTETS]);
        input.octets(octets.get_mut(..length).ok_or(Reason::LENGTH)?)?;
        Ok(Self { length, octets })
    }
}

impl core::fmt::Debug for Datagram {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "Datagram({} octets)", self.length)
    }
}

/// The request Deliver (`10`), which has the module serve a datagram.
#[derive(Clone, Debug)]
pub struct Deliver {
    /// How to serve the datagram.
    pub options: Options,
    /// Which part of the response is wanted. The first is 0.
    pub part: u16,
    /// The datagram, as it arrived.
    pub datagram: Datagram,
}

impl Wire for Deliver {
    fn write(&self, out: &mut Writer<'_>) {
        out.put(&[Request::DELIVER.0, self.options.0]);
        out.put(&self.part);
        out.put(&(self.datagram.length as u16));
        out.octets(self.datagram.octets());
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        let (options, part, length) = (
            options_of(Request::DELIVER, input)?,
            input.get()?,
            input.get()?,
        );
        let datagram = Datagram::read(input, length)?;
        Ok(Self {
            options,
            part,
            datagram,
        })
    }
}

/// The request Compose (`11`), which has the module write a message for its key management
/// facility.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Compose {
    /// How to write the message. Only [`Options::REVISION_C`] and [`Options::SIGNED`] matter.
    pub options: Options,
    /// The kind of message: Hello, Registration or Deregistration.
    pub id: MessageId,
    /// For a Hello: ask for keys.
    pub wants_keys: bool,
}

impl Wire for Compose {
    fn write(&self, out: &mut Writer<'_>) {
        out.put(&[
            Request::COMPOSE.0,
            self.options.0,
            self.id.0,
            self.wants_keys.into(),
        ]);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        let (options, [id, wants_keys]) = (
            options_of(Request::COMPOSE, input)?,
            input.get::<[u8; 2]>()?,
        );
        Ok(Self {
            options,
            id: MessageId(id),
            wants_keys: wants_keys != 0,
        })
    }
}

fn options_of(request: Request, input: &mut Reader<'_>) -> Result<Options, Reason> {
    let [code, options] = input.get()?;
    (code == request.0)
        .then_some(Options(options))
        .ok_or(Reason::COMMAND)
}

/// The confirmation of a [`Deliver`] or a [`Compose`].
#[derive(Clone, Debug)]
pub struct Answer {
    /// The request that is confirmed.
    pub request: Request,
    /// What the module has done.
    pub report: Report,
    /// The datagram to send. It is empty if there is none.
    pub response: Datagram,
}

impl Wire for Answer {
    fn write(&self, out: &mut Writer<'_>) {
        out.put(&[self.request.confirmation(), 0]);
        out.put(&self.report.to_octets());
        out.octets(self.response.octets());
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        let [code @ 0x80..=0xFF, 0] = input.get::<[u8; 2]>()? else {
            return Err(Reason::ARGUMENT);
        };
        let (request, report) = (Request(code & 0x7F), Report::from_octets(&input.get()?));
        let response = Datagram::read(input, report.length)?;
        Ok(Self {
            request,
            report,
            response,
        })
    }
}

impl Command for Deliver {
    const OPCODE: Opcode = Opcode::OTAR;
    type Reply = Answer;
}

impl Command for Compose {
    const OPCODE: Opcode = Opcode::OTAR;
    type Reply = Answer;
}
