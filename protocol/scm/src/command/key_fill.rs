//! Key fill, from the host and on the three-wire port.

use core::fmt;

use p25scm_p25::kmm;
use zeroize::Zeroize;

use super::Lifetime;
use crate::words::{coded, message};
use crate::{Reader, Reason, Wire, Writer};

/// Enters or leaves software keyloader mode, in which a [`Kmm`] is served.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SklMode {
    /// Leave.
    Off,
    /// Enter.
    On,
}

coded!(SklMode, ARGUMENT, { SklMode::Off => 0, SklMode::On => 1, });

/// A key management message. It may hold clear keys: `Debug` hides it and dropping wipes it.
pub struct Kmm {
    length: usize,
    octets: [u8; kmm::MAX_OCTETS],
}

impl Kmm {
    /// `write` fills the buffer and returns the octets that it used.
    pub fn build(write: impl FnOnce(&mut [u8; kmm::MAX_OCTETS]) -> usize) -> Self {
        let mut message = Self {
            length: 0,
            octets: [0; kmm::MAX_OCTETS],
        };
        message.length = write(&mut message.octets).min(kmm::MAX_OCTETS);
        message
    }

    /// None if it is too long.
    pub fn new(octets: &[u8]) -> Option<Self> {
        (octets.len() <= kmm::MAX_OCTETS).then(|| {
            Self::build(|buffer| {
                buffer[..octets.len()].copy_from_slice(octets);
                octets.len()
            })
        })
    }

    /// The message.
    pub fn octets(&self) -> &[u8] {
        &self.octets[..self.length]
    }
}

impl Drop for Kmm {
    fn drop(&mut self) {
        self.octets[..self.length].zeroize();
    }
}

impl fmt::Debug for Kmm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Kmm({} octets, hidden)", self.length)
    }
}

impl Wire for Kmm {
    fn write(&self, out: &mut Writer<'_>) {
        out.put(&(self.length as u16));
        out.octets(self.octets());
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        match input.get()? {
            KeyFill {
                lifetime: Lifetime::Stored,
                message,
            } => Ok(message),
            _ => Err(Reason::LENGTH),
        }
    }
}

/// A [`Kmm`] whose keys need not be stored. The lifetime is in the top bits of the octet count, so
/// there is no mode that could be lost between two messages.
#[derive(Debug)]
pub struct KeyFill {
    /// How long the keys that it loads last. With one in RAM, it erases only keys in RAM.
    pub lifetime: Lifetime,
    /// The message.
    pub message: Kmm,
}

impl KeyFill {
    const LIFETIME_AT: u32 = 14;

    /// Reads the message into `buffer`. Unlike a value that is moved, this leaves no copy behind.
    pub fn read_into(
        input: &mut Reader<'_>,
        buffer: &mut [u8; kmm::MAX_OCTETS],
    ) -> Result<(Lifetime, usize), Reason> {
        let (lifetime, length) = Self::read_start(input)?;
        input.octets(&mut buffer[..length])?;
        Ok((lifetime, length))
    }

    /// Reads the lifetime and the count of octets, and checks that so many octets follow.
    pub fn read_start(input: &mut Reader<'_>) -> Result<(Lifetime, usize), Reason> {
        let word = input.get::<u16>()?;
        let lifetime = Reader::whole(&[word >> Self::LIFETIME_AT]).map_err(|_| Reason::LENGTH)?;
        let length = usize::from(word) % (1 << Self::LIFETIME_AT);
        input.expect(&[length.div_ceil(2)])?;
        (length <= kmm::MAX_OCTETS)
            .then_some((lifetime, length))
            .ok_or(Reason::LENGTH)
    }
}

impl Wire for KeyFill {
    fn write(&self, out: &mut Writer<'_>) {
        out.put(&((self.lifetime as u16) << Self::LIFETIME_AT | self.message.length as u16));
        out.octets(self.message.octets());
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        let mut message = Kmm::build(|_| 0);
        let lifetime;
        (lifetime, message.length) = Self::read_into(input, &mut message.octets)?;
        Ok(Self { lifetime, message })
    }
}

message! {
    /// Opens or closes the three-wire port. Opening it ends every stream, and no cipher can be
    /// started until it is closed.
    KvlMode words [1] {
        /// Open it.
        on: bool,
    }
}

/// Sent unasked when a message on the three-wire port has been carried out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KeyFillReport {
    /// The keyloader's message.
    pub message: kmm::MessageId,
    /// Its outcome: the first failure, if it had several items.
    pub status: kmm::Status,
}

impl Wire for KeyFillReport {
    fn write(&self, out: &mut Writer<'_>) {
        out.put(&[0, self.message.0, 0, self.status.0]);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        let [_, message, _, status] = input.get()?;
        Ok(Self {
            message: kmm::MessageId(message),
            status: kmm::Status(status),
        })
    }
}

message! {
    /// Asks for the [`LineStatus`].
    GetLineStatus {}
}

message! {
    /// The three-wire port's levels, and its counts since it was opened. They wrap.
    #[derive(Default)]
    #[non_exhaustive]
    LineStatus {
        /// SENSE is low, as a keyloader holds it.
        sense: bool,
        /// DATA has been low for 10 ms or more. At rest it is high.
        data_low: bool,
        /// Key signatures.
        signatures: u16,
        /// Sessions that were opened.
        sessions: u16,
        /// Messages that were answered.
        messages: u16,
        /// Characters with bad parity, or that came too fast.
        bad_characters: u16,
        /// Frames with a bad length or CRC, and opcodes out of place.
        bad_frames: u16,
        /// Sessions that fell silent.
        timeouts: u16,
        /// Reports that were dropped, because the host had left too many unread.
        unreported: u16,
    }
}
