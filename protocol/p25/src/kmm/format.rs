//! The bits of the format octets in a key management message. The header has such an octet, and so
//! has each key and each keyset.

/// The key is a key encryption key (KEK), or the keyset holds KEKs.
pub const KEK: u8 = 0x80;
/// For a key: erase what is at the key's place.
pub const ERASE: u8 = 0x20;
/// The bits that give the length of a key's or a keyset's name.
pub const NAME_LENGTH: u8 = 0x1F;

/// For a header: a MAC of eight octets ends the message.
pub const ENHANCED_MAC: u8 = 0x08;
/// For a header: a DES MAC ends the message. The AIS rekey command uses this value too.
pub const TYPE_3_MAC: u8 = 0x0C;
/// For a header: a signature ends the message. This bit is not part of the P25 standard.
pub const SIGNED: u8 = 0x02;

pub(super) const NUMBERED: u8 = 0x20;
pub(super) const NUMBER_BITS: u8 = 0x30;
pub(super) const MAC_BITS: u8 = 0x0C;
pub(super) const CHECKSUM: u8 = 0x04;
pub(super) const MORE: u8 = 0x01;

/// For a keyset: a reserved field follows.
pub(super) const HAS_RESERVED: u8 = 0x40;
pub(super) const HAS_ACTIVATION: u8 = 0x20;

/// For the block that names a KEK: a message indicator follows.
pub(super) const HAS_MI: u8 = 0x40;

/// For a registration: the radio holds a KEK.
pub(super) const HOLDS_KEK: u8 = 0x40;
