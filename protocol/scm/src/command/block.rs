//! The block commands of the interface document, which encrypt or decrypt one block at a time.

use p25scm_p25::{Algorithm, Ckr, KeyId, Mi};

use crate::words::{coded, message};
use crate::{Reader, Reason, Wire, Writer};

/// Whether a context or a stream encrypts or decrypts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// Transmit. The module generates a random initialization vector (IV).
    Encrypt,
    /// Receive. The host supplies the sender's IV.
    Decrypt,
}

coded!(Direction, ARGUMENT, { Direction::Encrypt => 0, Direction::Decrypt => 1, });

/// A block cipher mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Output feedback (OFB). The keystream starts with the cipher's first output block.
    Ofb,
    /// Electronic codebook (ECB), in which each block is processed on its own.
    Ecb,
}

coded!(Mode, MODE, { Mode::Ofb => 0, Mode::Ecb => 1, });

/// A way to name a traffic key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyRef {
    /// The key at this SLN of an active keyset.
    Ckr(Ckr),
    /// The key with this algorithm and key ID in any keyset. Active keysets are searched first.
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

/// A stream ID (SID), which picks one pair of contexts for the block commands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sid(u8);

impl Sid {
    /// The number of SIDs.
    pub const COUNT: usize = 16;

    /// Makes a SID. Returns `None` if `sid` is 16 or more.
    pub fn new(sid: u16) -> Option<Self> {
        (usize::from(sid) < Self::COUNT).then_some(Self(sid as u8))
    }

    /// The SID as a number.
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
    /// Copies a block. Returns `None` unless there are 8 or 16 octets.
    pub fn new(octets: &[u8]) -> Option<Self> {
        let length = Some(octets.len()).filter(|n| matches!(n, 8 | 16))?;
        let mut block = Self {
            length: length as u8,
            octets: [0; 16],
        };
        block.octets_mut().copy_from_slice(octets);
        Some(block)
    }

    /// The block's octets.
    pub fn octets(&self) -> &[u8] {
        &self.octets[..self.length.into()]
    }

    /// The block's octets, for changing in place.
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
    /// Start encrypting (`02`): starts the encrypt context under a new random IV.
    EncryptInit {
        /// The traffic key to encrypt with.
        key: KeyRef,
        /// The cipher's mode.
        mode: Mode,
    }
}

message! {
    /// The reply to [`EncryptInit`], which has what a receiver needs to decrypt.
    EncryptStarted {
        /// The key's cipher.
        algorithm: Algorithm,
        /// The key's ID.
        kid: KeyId,
        /// The random IV that the module generated.
        iv: Mi,
    }
}

message! {
    /// Start decrypting (`03`): starts the decrypt context.
    DecryptInit words [7] {
        /// The key's cipher.
        algorithm: Algorithm,
        /// The key's ID.
        kid: KeyId,
        /// The cipher's mode.
        mode: Mode,
        /// The sender's IV. ECB does not use it.
        iv: Mi,
    }
}

message! {
    /// Encrypt (`04`): encrypts the next block.
    Encrypt {
        /// Plaintext.
        block: Block,
    }
}

message! {
    /// Decrypt (`05`): decrypts the next block.
    Decrypt {
        /// Ciphertext.
        block: Block,
    }
}
