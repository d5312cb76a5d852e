//! The header of a key management message (KMM), and the division of a KMM into its parts.

use super::format::{MORE, NUMBER_BITS, NUMBERED};
use super::trailer::{self, Proof};
use super::{HEADER_OCTETS, MAX_OCTETS, MessageId, Rsi};

/// When the sender of a message wants the response.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ResponseKind {
    /// The sender wants no response.
    None = 0,
    /// The sender wants the response after a random time, so that the radios of a group do not all
    /// answer at once.
    Delayed = 1,
    /// The sender wants the response at once.
    Immediate = 2,
}

/// What every message begins with, apart from its kind and length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// The radio set identifier (RSI) of the receiver.
    pub destination: Rsi,
    /// The RSI of the sender.
    pub source: Rsi,
    /// The message number, which guards against replay.
    pub number: Option<u16>,
    /// When to answer.
    pub response: ResponseKind,
    /// More messages of this series follow.
    pub more: bool,
}

impl Header {
    /// Octets in a header that has a message number, with the message's kind and length.
    pub const MAX_OCTETS: usize = HEADER_OCTETS + 2;

    /// The header of a numbered command that wants an immediate response.
    pub fn command(source: Rsi, destination: Rsi, number: u16) -> Self {
        Self {
            number: Some(number),
            response: ResponseKind::Immediate,
            ..Self::notice(source, destination)
        }
    }

    /// The header of a message that has no number and wants no response.
    pub fn notice(source: Rsi, destination: Rsi) -> Self {
        Self {
            destination,
            source,
            number: None,
            response: ResponseKind::None,
            more: false,
        }
    }

    /// Reads the header at the start of `kmm`, without checking its length field.
    pub fn read(kmm: &[u8]) -> Result<Self, Flaw> {
        let (&[_, _, _, format, x, y, z, a, b, c], rest) =
            kmm.split_first_chunk().ok_or(Flaw::Short)?;
        Ok(Self {
            destination: Rsi([x, y, z]),
            source: Rsi([a, b, c]),
            number: match format & NUMBER_BITS {
                0 => None,
                NUMBERED => Some(u16::from_be_bytes(*rest.first_chunk().ok_or(Flaw::Short)?)),
                _ => return Err(Flaw::NumberSize),
            },
            response: match format >> 6 {
                0 => ResponseKind::None,
                1 => ResponseKind::Delayed,
                2 => ResponseKind::Immediate,
                _ => return Err(Flaw::ResponseKind),
            },
            more: format & MORE != 0,
        })
    }

    /// The octets of the header that `kmm` starts with. A CMAC's key is derived from them.
    pub fn octets_of(kmm: &[u8]) -> Option<&[u8]> {
        kmm.get(..HEADER_OCTETS + if kmm.get(3)? & NUMBERED == 0 { 0 } else { 2 })
    }

    pub(super) fn format(&self) -> u8 {
        (self.response as u8) << 6 | self.number.map_or(0, |_| NUMBERED) | u8::from(self.more)
    }
}

/// Why some octets are not a valid key management message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Flaw {
    /// The octets end inside the header.
    Short,
    /// The length field does not match the count of octets.
    Length,
    /// The format octet gives the message number a size that is not defined.
    NumberSize,
    /// The format octet asks for a kind of response that is not defined.
    ResponseKind,
}

impl Flaw {
    /// The flaw as a clause for an error message.
    pub const fn text(self) -> &'static str {
        match self {
            Self::Short => "it ends too soon",
            Self::Length => "its length field is wrong",
            Self::NumberSize => "its message number has an undefined size",
            Self::ResponseKind => "its response kind is undefined",
        }
    }
}

/// A message, divided into its parts. Nothing in it is authentic until its proof has been checked.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Parts<'a> {
    /// The kind of message.
    pub id: MessageId,
    /// The addresses and the message number.
    pub header: Header,
    /// How the trailer authenticates the message.
    pub proof: Proof,
    /// The octets between the header and the trailer.
    pub body: &'a [u8],
    /// The MAC or the signature.
    pub tag: &'a [u8],
    /// What the tag covers: everything before the tag, and everything after it.
    pub covered: [&'a [u8]; 2],
}

impl<'a> Parts<'a> {
    /// Reads the header, and finds the trailer.
    pub fn parse(kmm: &'a [u8]) -> Result<Self, Flaw> {
        let &[id, high, low, format] = kmm.first_chunk().ok_or(Flaw::Short)?;
        if usize::from(u16::from_be_bytes([high, low])) + 3 != kmm.len() || kmm.len() > MAX_OCTETS {
            return Err(Flaw::Length);
        }
        let header = Header::read(kmm)?;
        let rest = &kmm[HEADER_OCTETS + header.number.map_or(0, |_| 2)..];
        let (proof, tag_octets, tail_octets) = Some(trailer::find(format, rest))
            .filter(|(_, tag, tail)| tag + tail <= rest.len())
            .unwrap_or((Proof::Damaged, 0, 0));
        let (body, trailer) = rest.split_at(rest.len() - tag_octets - tail_octets);
        let (tag, tail) = trailer.split_at(tag_octets);
        Ok(Self {
            id: MessageId(id),
            header,
            proof,
            body,
            tag,
            covered: [&kmm[..kmm.len() - trailer.len()], tail],
        })
    }
}
