//! How key fill messages travel (TIA-102.AACD): on the three-wire port, or in datagrams.

pub mod datagram;
pub mod three_wire;
