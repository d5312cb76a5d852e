//! The frame round every message: a header of the real-time transport protocol (RTP), with the
//! extension of dvmhost's fixed network equipment (FNE).

use std::fmt;

use aes::Aes256;
use aes::cipher::{BlockDecrypt, BlockEncrypt, KeyInit};
use crc::{CRC_16_IBM_3740, Crc};

const HEADER_OCTETS: usize = 32;
/// RTP version 2, with an extension.
const RTP: u8 = 0x90;
const PAYLOAD_TYPE: u8 = 0x56;
/// The type of the FNE's extension, and its length in words.
const EXTENSION: [u8; 4] = [0x00, 0xFE, 0x00, 0x04];
static CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_IBM_3740);

/// The number under which a program logs in to a hub.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PeerId(pub u32);

/// A random number that all datagrams of one call share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StreamId(pub u32);

impl StreamId {
    /// A new ID, which is never zero.
    pub fn random() -> Self {
        Self(rand::random_range(1..=u32::MAX))
    }
}

/// The function and the subfunction of a datagram, which say what its message is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Function(pub u8, pub u8);

impl Function {
    /// A P25 [message](super::Message).
    pub const P25: Self = Self(0x00, 0x01);
    /// The first step of a login.
    pub const LOGIN: Self = Self(0x60, 0xFF);
    /// The second step, which proves that the peer knows the password.
    pub const PROOF: Self = Self(0x61, 0xFF);
    /// The third step, which describes the peer.
    pub const SETTINGS: Self = Self(0x62, 0xFF);
    /// The peer is leaving.
    pub const LEAVE: Self = Self(0x70, 0xFF);
    /// The hub is shutting down.
    pub const CLOSING: Self = Self(0x71, 0xFF);
    /// The peer asks whether the hub still knows it.
    pub const PING: Self = Self(0x74, 0xFF);
    /// The hub's answer to a ping.
    pub const PONG: Self = Self(0x75, 0xFF);
    /// The hub rejects a P25 call in progress.
    pub const REJECT_P25: Self = Self(0x7B, 0x01);
    /// The hub accepts a step of the login.
    pub const ACK: Self = Self(0x7E, 0xFF);
    /// The hub [refuses](super::Refusal) the peer.
    pub const NAK: Self = Self(0x7F, 0xFF);
}

/// Why a datagram cannot be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Malformed {
    /// The datagram does not start with the FNE's header.
    #[error("it lacks the header of a DVM network")]
    Header,
    /// The datagram is shorter than its header says, or than its kind of message must be.
    #[error("it is cut short")]
    Short,
    /// The message does not match its CRC.
    #[error("its CRC is wrong")]
    Crc,
    /// The message lacks the tag of P25, or one of the nine voice records of an LDU.
    #[error("its P25 message has the wrong layout")]
    Layout,
    /// Only one of the hub and the peer uses a preshared key.
    #[error("only one end uses a preshared key; check the setting preshared_key_file")]
    Wrapping,
}

/// One UDP datagram.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Datagram<'a> {
    /// Counts the LDUs of a call. Most other datagrams have [`Datagram::UNCOUNTED`].
    pub sequence: u16,
    /// The peer that made the message. A hub keeps this field when it relays the message.
    pub origin: PeerId,
    /// What the message is.
    pub function: Function,
    /// The call or the login that the message belongs to.
    pub stream: StreamId,
    /// The peer at the end of this hop, in either direction.
    pub peer: PeerId,
    /// The message.
    pub message: &'a [u8],
}

impl<'a> Datagram<'a> {
    /// The sequence number of a terminator and of most control messages.
    pub const UNCOUNTED: u16 = 0xFFFF;

    /// Reads a datagram, and checks its header and its CRC. Octets after the message are padding,
    /// and are ignored.
    pub fn parse(octets: &'a [u8]) -> Result<Self, Malformed> {
        if octets.starts_with(&PresharedKey::MARK) {
            return Err(Malformed::Wrapping);
        }
        let (header, rest) =
            (octets.split_first_chunk::<HEADER_OCTETS>()).ok_or(Malformed::Short)?;
        let half = |at: usize| u16::from_be_bytes([header[at], header[at + 1]]);
        let word = |at: usize| u32::from(half(at)) << 16 | u32::from(half(at + 2));
        // The top bit of the second octet is RTP's marker, and payload type 57 is in use too.
        if header[0] != RTP || header[1] & 0x7E != PAYLOAD_TYPE || header[12..16] != EXTENSION {
            return Err(Malformed::Header);
        }
        let message = rest.get(..word(28) as usize).ok_or(Malformed::Short)?;
        if CRC.checksum(message) != half(16) {
            return Err(Malformed::Crc);
        }
        Ok(Self {
            sequence: half(2),
            origin: PeerId(word(8)),
            function: Function(header[18], header[19]),
            stream: StreamId(word(20)),
            peer: PeerId(word(24)),
            message,
        })
    }

    /// The octets to send. The RTP timestamp is zero, since no receiver paces voice by it.
    pub fn encode(&self) -> Vec<u8> {
        [
            &[RTP, PAYLOAD_TYPE][..],
            &self.sequence.to_be_bytes(),
            &[0; 4],
            &self.origin.0.to_be_bytes(),
            &EXTENSION,
            &CRC.checksum(self.message).to_be_bytes(),
            &[self.function.0, self.function.1],
            &self.stream.0.to_be_bytes(),
            &self.peer.0.to_be_bytes(),
            &(self.message.len() as u32).to_be_bytes(),
            self.message,
        ]
        .concat()
    }
}

/// Leaves out the message, which may be voice.
impl fmt::Debug for Datagram<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Datagram"))
            .field("function", &self.function)
            .field("stream", &self.stream)
            .finish_non_exhaustive()
    }
}

/// The key of a network that has dvmhost's option `encrypted`, which wraps each whole datagram in
/// AES-256-ECB. It belongs to the network, and has nothing to do with the keys for voice.
#[derive(Clone, Debug)]
pub struct PresharedKey(Box<Aes256>);

impl PresharedKey {
    const MARK: [u8; 2] = [0xC0, 0xFE];

    /// Expands the key. Dropping the result wipes it.
    pub fn new(key: &[u8; 32]) -> Self {
        Self(Box::new(Aes256::new(key.into())))
    }

    /// The octets to send in place of `datagram`.
    pub fn wrap(&self, datagram: &[u8]) -> Vec<u8> {
        let mut wrapped = [&Self::MARK, datagram].concat();
        wrapped.resize(Self::MARK.len() + datagram.len().next_multiple_of(16), 0);
        for block in wrapped[Self::MARK.len()..].chunks_exact_mut(16) {
            self.0.encrypt_block(block.into());
        }
        wrapped
    }

    /// Decrypts `wrapped` in place, and returns the datagram inside with its padding.
    pub fn unwrap<'a>(&self, wrapped: &'a mut [u8]) -> Result<&'a [u8], Malformed> {
        match wrapped.split_first_chunk_mut() {
            Some((mark, blocks)) if *mark == Self::MARK && blocks.len().is_multiple_of(16) => {
                for block in blocks.chunks_exact_mut(16) {
                    self.0.decrypt_block(block.into());
                }
                Ok(blocks)
            }
            _ => Err(Malformed::Wrapping),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dvm::captured_call;

    #[test]
    fn captured_datagrams_are_written_as_they_were_read_but_for_the_timestamp() {
        for mut octets in captured_call() {
            octets[4..8].fill(0);
            let datagram = Datagram::parse(&octets).unwrap();
            assert_eq!(datagram.peer, PeerId(9_000_001));
            assert_eq!(datagram.function, Function::P25);
            assert_eq!(datagram.encode(), octets);
        }
    }

    #[test]
    fn a_cut_datagram_and_a_flipped_bit_of_the_message_are_refused() {
        let octets = &captured_call()[0];
        for length in 0..octets.len() {
            assert_eq!(Datagram::parse(&octets[..length]), Err(Malformed::Short));
        }
        for bit in 8 * HEADER_OCTETS..8 * octets.len() {
            let mut damaged = octets.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(Datagram::parse(&damaged), Err(Malformed::Crc));
        }
    }

    #[test]
    fn wrapping_is_aes_256_in_ecb_mode_with_zero_fill() {
        // FIPS 197, appendix C.3.
        let key = PresharedKey::new(&std::array::from_fn(|at| at as u8));
        let clear = hex::decode("00112233445566778899AABBCCDDEEFF77").unwrap();
        let mut wrapped = key.wrap(&clear);
        assert!(hex::encode_upper(&wrapped).starts_with("C0FE8EA2B7CA516745BFEAFC49904B496089"));
        assert_eq!(Datagram::parse(&wrapped), Err(Malformed::Wrapping));
        assert_eq!(
            key.unwrap(&mut wrapped).unwrap(),
            [&clear[..], &[0; 15]].concat()
        );
        assert_eq!(
            key.unwrap(&mut captured_call()[0]),
            Err(Malformed::Wrapping)
        );
    }
}
