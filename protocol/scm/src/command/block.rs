//! The interface document's cipher commands: one block at a time.

use p25scm_p25::{Algorithm, Ckr, KeyId, Mi};

use crate::words::{coded, message};
use crate::{Reader, Reason, Wire, Writer};

/// Which way a context or a stream works.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// Transmit. The module draws the IV.
    Encrypt,
    /// Receive. The host gives the IV.
    Decrypt,
}

coded!(Direction, ARGUMENT, { Direction::Encrypt => 0, Direction::Decrypt => 1, });

/// A block cipher mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Output feedback, from the first output block on.
    Ofb,
    /// Each block alone.
    Ecb,
}

coded!(Mode, MODE, { Mode::Ofb => 0, Mode::Ecb => 1, });

/// A way to name a traffic key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyRef {
    /// The key at this SLN of an active keyset.
    Ckr(Ckr),
    /// The key with these IDs in any keyset, active ones first.
    Id(Algorithm, KeyId),
}

/// Only the frame's length tells the two forms apart: exactly one word follows in each command.
impl Wire for KeyRef {
    fn write(&self, out: &mut Writer<'_>) {
        match self {
            Self::Ckr(ckr) => out.put(ckr),
            Self::Id(algorithm, kid) => {
                out.put(algorithm);
                out.put(kid);
            }
        }
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        Ok(match input.expect(&[2, 3])? {
            2 => Self::Ckr(input.get()?),
            _ => Self::Id(input.get()?, input.get()?),
        })
    }
}

/// A stream ID of the block commands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sid(u8);

impl Sid {
    /// How many there are.
    pub const COUNT: usize = 16;

    /// None from 16 up.
    pub fn new(sid: u16) -> Option<Self> {
        (usize::from(sid) < Self::COUNT).then_some(Self(sid as u8))
    }

    /// Its number.
    pub const fn get(self) -> u8 {
        self.0
    }
}

/// The multi-stream form of a command or reply: the same words, then a SID.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WithSid<T>(pub T, pub Sid);

impl<T: Wire> Wire for WithSid<T> {
    fn write(&self, out: &mut Writer<'_>) {
        out.put(&self.0);
        out.put(&u16::from(self.1.0));
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        let sid = input.last()?;
        let body = input.get()?;
        input.expect(&[0])?;
        Ok(Self(body, Sid::new(sid).ok_or(Reason::SID)?))
    }
}

/// One cipher block: 8 octets for DES and 16 for AES.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block {
    length: u8,
    octets: [u8; 16],
}

impl Block {
    /// None unless there are 8 or 16 octets.
    pub fn new(octets: &[u8]) -> Option<Self> {
        let length = Some(octets.len()).filter(|n| matches!(n, 8 | 16))?;
        let mut block = Self {
            length: length as u8,
            octets: [0; 16],
        };
        block.octets_mut().copy_from_slice(octets);
        Some(block)
    }

    /// Its content.
    pub fn octets(&self) -> &[u8] {
        &self.octets[..self.length.into()]
    }

    /// Its content, to change.
    pub fn octets_mut(&mut self) -> &mut [u8] {
        &mut self.octets[..self.length.into()]
    }
}

impl Wire for Block {
    fn write(&self, out: &mut Writer<'_>) {
        out.octets(self.octets());
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        let mut block = Self {
            length: 2 * input.expect(&[4, 8])? as u8,
            octets: [0; 16],
        };
        input.octets(block.octets_mut())?;
        Ok(block)
    }
}

message! {
    /// Starts an encrypt context under a new random IV.
    EncryptInit {
        /// The key.
        key: KeyRef,
        /// The mode.
        mode: Mode,
    }
}

message! {
    /// What a receiver needs to know of an encrypt context.
    EncryptStarted {
        /// The key's cipher.
        algorithm: Algorithm,
        /// The key's ID.
        kid: KeyId,
        /// The IV that the module drew.
        iv: Mi,
    }
}

message! {
    /// Starts a decrypt context.
    DecryptInit words [7] {
        /// The key's cipher.
        algorithm: Algorithm,
        /// The key's ID.
        kid: KeyId,
        /// The mode.
        mode: Mode,
        /// The sender's IV. ECB does not use it.
        iv: Mi,
    }
}

message! {
    /// Encrypts the next block.
    Encrypt {
        /// Plaintext.
        block: Block,
    }
}

message! {
    /// Decrypts the next block.
    Decrypt {
        /// Ciphertext.
        block: Block,
    }
}
