//! The messages of a P25 group call.

use super::{Datagram, Function, Ldu, Malformed, PeerId, StreamId};

const TAG: &[u8; 4] = b"P25D";
const HEAD_OCTETS: usize = 24;

/// The data unit IDs.
const TERMINATOR: u8 = 0x03;
const LDU1: u8 = 0x05;
const LDU2: u8 = 0x0A;
const TERMINATOR_WITH_LINK_CONTROL: u8 = 0x0F;

/// The bits of the control octet.
const GRANT_REQUEST: u8 = 0x80;
const GRANT_ENCRYPTED: u8 = 0x08;
const UNIT_TO_UNIT: u8 = 0x01;

/// A talkgroup's number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Talkgroup(pub u16);

/// A radio's number, of 24 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UnitId(pub u32);

/// What a message does in its call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Body {
    /// The message carries voice.
    Ldu(Ldu),
    /// The message ends the call.
    Terminator,
    /// The message asks a trunked site for a channel. It has the form of a terminator, but does not
    /// end the call.
    GrantRequest {
        /// Whether the call will be encrypted.
        is_encrypted: bool,
    },
}

/// A message of a group call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Message {
    /// The radio that talks.
    pub source: UnitId,
    /// The talkgroup that the radio talks to.
    pub talkgroup: Talkgroup,
    /// The talker's system ID (2 octets) and wide area network ID (3 octets), or zeros.
    pub system: [u8; 5],
    /// What the message does.
    pub body: Body,
}

impl Message {
    /// Reads a message. Returns `None` for a P25 message that is not part of a group call, such as
    /// data or a private call.
    pub fn parse(octets: &[u8]) -> Result<Option<Self>, Malformed> {
        let head: &[u8; HEAD_OCTETS] = octets.first_chunk().ok_or(Malformed::Short)?;
        if !head.starts_with(TAG) {
            return Err(Malformed::Layout);
        }
        let (opcode, control, manufacturer) = (head[4], head[14], head[15]);
        // The destination of a unit-to-unit or a telephone call is a radio.
        let is_private =
            control & UNIT_TO_UNIT != 0 || (manufacturer <= 1 && matches!(opcode, 3 | 6));
        let body = match head[22] {
            _ if is_private || head[8] != 0 => return Ok(None),
            unit @ (LDU1 | LDU2) => Body::Ldu(Ldu::parse(octets, unit == LDU2)?),
            TERMINATOR if control & GRANT_REQUEST != 0 => Body::GrantRequest {
                is_encrypted: control & GRANT_ENCRYPTED != 0,
            },
            TERMINATOR | TERMINATOR_WITH_LINK_CONTROL => Body::Terminator,
            _ => return Ok(None),
        };
        Ok(Some(Self {
            source: UnitId(u32::from_be_bytes([0, head[5], head[6], head[7]])),
            talkgroup: Talkgroup(u16::from_be_bytes([head[9], head[10]])),
            system: [head[11], head[12], head[16], head[17], head[18]],
            body,
        }))
    }

    /// The message's octets. Every octet that no field names is zero.
    pub fn encode(&self) -> Vec<u8> {
        let mut octets = vec![0; 32];
        octets[..4].copy_from_slice(TAG);
        octets[5..8].copy_from_slice(&self.source.0.to_be_bytes()[1..]);
        octets[9..11].copy_from_slice(&self.talkgroup.0.to_be_bytes());
        octets[11..13].copy_from_slice(&self.system[..2]);
        octets[16..19].copy_from_slice(&self.system[2..]);
        (octets[22], octets[23]) = (TERMINATOR, HEAD_OCTETS as u8);
        match self.body {
            Body::Ldu(ldu) => {
                octets[22] = if ldu.is_ldu2() { LDU2 } else { LDU1 };
                ldu.write(&mut octets);
            }
            Body::Terminator => {}
            Body::GrantRequest { is_encrypted } => {
                octets[14] = GRANT_REQUEST | (u8::from(is_encrypted) * GRANT_ENCRYPTED);
            }
        }
        octets
    }
}

/// A message, with the fields of its datagram that place it in a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Packet {
    /// The peer that made the call.
    pub origin: PeerId,
    /// The ID of the call.
    pub stream: StreamId,
    /// Counts the call's LDUs, from 0 or from 1.
    pub sequence: u16,
    /// The message.
    pub message: Message,
}

impl Packet {
    /// Reads the packet in a datagram. Returns `None` for a datagram that is not part of a P25
    /// group call.
    pub fn from_datagram(datagram: &Datagram) -> Result<Option<Self>, Malformed> {
        if datagram.function != Function::P25 {
            return Ok(None);
        }
        Ok(Message::parse(datagram.message)?.map(|message| Self {
            origin: datagram.origin,
            stream: datagram.stream,
            sequence: datagram.sequence,
            message,
        }))
    }

    /// The datagram that carries this packet between a hub and `peer`.
    pub fn encode(&self, peer: PeerId) -> Vec<u8> {
        Datagram {
            sequence: self.sequence,
            origin: self.origin,
            function: Function::P25,
            stream: self.stream,
            peer,
            message: &self.message.encode(),
        }
        .encode()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dvm::captured_call;

    fn captured_messages() -> impl Iterator<Item = Vec<u8>> {
        captured_call()
            .into_iter()
            .map(|octets| octets[32..].into())
    }

    #[test]
    fn captured_messages_are_written_as_they_were_read() {
        for (number, mut octets) in captured_messages().enumerate() {
            let message = Message::parse(&octets).unwrap().unwrap();
            assert_eq!(message.source, UnitId(1_234_567));
            assert_eq!(message.talkgroup, Talkgroup(1));
            let mut written = message.encode();
            // In its encrypted LDUs, dvmbridge sets a control bit and the MI's unused ninth octet.
            // The parity of an encryption sync covers that octet.
            let differences: &[usize] = match number {
                0 | 2 => &[14, 192],
                1 | 3 => &[14, 97, 129, 130, 131, 146, 147, 148],
                _ => &[],
            };
            for &at in differences {
                (octets[at], written[at]) = (0, 0);
            }
            assert_eq!(hex::encode(written), hex::encode(octets), "{number}");
        }
    }

    #[test]
    fn only_group_calls_are_read() {
        let ldu = captured_messages().next().unwrap();
        // Unit to unit by its opcode and by its control bit, trunking, and data.
        for (at, octet) in [(4, 0x03), (14, 0x01), (22, 0x07), (22, 0x0C)] {
            let mut other = ldu.clone();
            other[at] = octet;
            assert_eq!(Message::parse(&other), Ok(None));
        }
        assert_eq!(Message::parse(&ldu[..177]), Err(Malformed::Short));
        let mut mislabelled = ldu;
        mislabelled[22] = LDU2;
        assert_eq!(Message::parse(&mislabelled), Err(Malformed::Layout));
    }
}
