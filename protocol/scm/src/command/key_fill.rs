//! The commands for key fill, which is loading keys from the host or from a keyloader on the
//! three-wire port.

use core::fmt;

use p25scm_p25::kmm;
use zeroize::Zeroize;

use super::Lifetime;
use crate::words::{coded, message};
use crate::{Reader, Reason, Wire, Writer};

/// SKL mode (`13`): enters or leaves software keyloader mode, in which the module accepts a [`Kmm`]
/// from the host.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SklMode {
    /// Leave SKL mode.
    Off,
    /// Enter SKL mode.
    On,
}

coded!(SklMode, ARGUMENT, { SklMode::Off => 0, SklMode::On => 1, });

/// A key management message (KMM). It may hold clear keys, so `Debug` does not show it, and
/// dropping the value wipes it.
pub struct Kmm {
    length: usize,
    octets: [u8; kmm::MAX_OCTETS],
}

impl Kmm {
    /// Builds a message in place. `write` fills the buffer, and returns the number of octets that
    /// it used.
    pub fn build(write: impl FnOnce(&mut [u8; kmm::MAX_OCTETS]) -> usize) -> Self {
        let mut message = Self {
            length: 0,
            octets: [0; kmm::MAX_OCTETS],
        };
        message.length = write(&mut message.octets).min(kmm::MAX_OCTETS);
        message
    }

    /// Copies a message. Returns `None` if `octets` is too long.
    pub fn new(octets: &[u8]) -> Option<Self> {
        (octets.len() <= kmm::MAX_OCTETS).then(|| {
            Self::build(|buffer| {
                buffer[..octets.len()].copy_from_slice(octets);
                octets.len()
            })
        })
    }

    /// The message's octets.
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

/// Key fill (`4nnn`): a [`Kmm`] with the lifetime of the keys that it loads. The lifetime travels
/// in the top bits of each message's octet count, so there is no mode that could be lost between
/// two messages.
#[derive(Debug)]
pub struct KeyFill {
    /// How long the loaded keys last. With a lifetime in RAM, the message also erases only keys in
    /// RAM.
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
    /// KVL mode (`08`): opens or closes the three-wire port for a keyloader. Opening the port ends
    /// every stream, and no cipher can be started until the port is closed.
    KvlMode words [1] {
        /// True to open the port, and false to close it.
        on: bool,
    }
}

/// The report (`88`) that the module sends by itself when it has carried out a message from the
/// three-wire port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KeyFillReport {
    /// The kind of message that the keyloader sent.
    pub message: kmm::MessageId,
    /// The message's outcome. If the message had several items, this is the first failure.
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
    /// Three-wire diagnostics (`29`): asks for the [`LineStatus`].
    GetLineStatus {}
}

message! {
    /// The levels of the three-wire port's wires, and counts since the port was opened. The counts
    /// wrap around.
    #[derive(Default)]
    #[non_exhaustive]
    LineStatus {
        /// SENSE is low, which means that a keyloader is connected.
        sense: bool,
        /// DATA has been low for 10 ms or more. At rest it is high.
        data_low: bool,
        /// Key signatures, the patterns with which a keyloader wakes a radio.
        signatures: u16,
        /// Sessions that were opened.
        sessions: u16,
        /// Messages that were answered.
        messages: u16,
        /// Characters with bad parity, or that came too fast.
        bad_characters: u16,
        /// Frames with a bad length or CRC, and opcodes out of place.
        bad_frames: u16,
        /// Sessions that timed out.
        timeouts: u16,
        /// Reports that were dropped, because the host had left too many unread.
        unreported: u16,
    }
}
