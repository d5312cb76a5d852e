//! The format octet of a key or a keyset.

/// It is a KEK, or holds them.
pub const KEK: u8 = 0x80;
/// For a key: erase what is at its place.
pub const ERASE: u8 = 0x20;
/// The bits that give the length of its name.
pub const NAME_LENGTH: u8 = 0x1F;
