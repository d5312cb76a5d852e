//! The bits of the format octet in the header of a key management message (KMM), and the lengths
//! that help to read them.

pub(crate) const NUMBERED: u8 = 0x20;
pub(crate) const NUMBER_BITS: u8 = 0x30;
pub(crate) const MAC_BITS: u8 = 0x0C;
pub(crate) const ENHANCED_MAC: u8 = 0x08;
pub(crate) const TYPE_3_MAC: u8 = 0x0C;
pub(crate) const SIGNED: u8 = 0x02;
pub(crate) const MORE: u8 = 0x01;

/// The length of the KMM in an AIS rekey command, whose format octet names the wrong kind of MAC.
pub(crate) const AIS_KMM_OCTETS: usize = 77;

/// The length of a header that has this format octet.
pub(crate) fn header_octets(format: u8) -> usize {
    if format & NUMBERED == 0 { 10 } else { 12 }
}
