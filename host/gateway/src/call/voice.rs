//! A logical link data unit (LDU), which is 180 ms of voice, on its way through the gateway.

use std::time::Instant;

use p25scm_driver::p25::{AlgId, Ckr, Frame, KeyId, Mi};

use crate::Side;
use crate::dvm::{Ldu, Packet, SILENCE, ServiceOptions, Talkgroup, UnitId};

/// What must be done to an LDU before it may leave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Treatment {
    /// The treatment is not known yet.
    Undecided,
    Encrypt(Ckr),
    Decrypt(AlgId, KeyId, Mi),
    /// The LDU is clear, and goes to the clear side.
    Pass,
}

#[derive(Clone, Copy, Debug)]
pub struct Voice {
    pub from: Side,
    pub talkgroup: Talkgroup,
    pub source: UnitId,
    pub system: [u8; 5],
    pub ldu: Ldu,
    pub arrived: Instant,
    /// The LDU's place in its call, counting lost LDUs too. It is even for an LDU1.
    pub index: u64,
    /// The latest service options of the call.
    pub options: ServiceOptions,
    pub treatment: Treatment,
}

impl Voice {
    pub fn new(from: Side, packet: &Packet, ldu: Ldu, arrived: Instant) -> Self {
        Self {
            from,
            talkgroup: packet.message.talkgroup,
            source: packet.message.source,
            system: packet.message.system,
            ldu,
            arrived,
            index: 0,
            options: ServiceOptions::USUAL,
            treatment: Treatment::Undecided,
        }
    }

    pub fn superframe(&self) -> u64 {
        self.index / 2
    }

    /// Whether every frame only stands in for voice.
    pub fn is_filler(&self) -> bool {
        self.ldu.frames.iter().all(is_filler)
    }

    /// Names the key that the LDU needs, for the log.
    pub fn key(&self) -> Option<String> {
        match self.treatment {
            Treatment::Encrypt(ckr) => Some(format!("CKR {ckr}")),
            Treatment::Decrypt(algid, kid, _) => Some(format!("ALGID {algid}, key ID {kid}")),
            Treatment::Undecided | Treatment::Pass => None,
        }
    }
}

/// Whether a program without the key put this frame into an encrypted call, in place of voice.
/// Decrypting such a frame would give noise. Real ciphertext matches with a chance of 2^-80.
pub fn is_filler(frame: &Frame) -> bool {
    match frame.octets() {
        // An empty record, or dvmhost's stand-in for a lost frame of an encrypted call.
        [0x00 | 0xFC, rest @ ..] => rest.iter().all(|&octet| octet == 0),
        // The last bit of a frame alternates.
        octets => octets.starts_with(&SILENCE.octets()[..10]),
    }
}
