//! The protocol between a hub of the Digital Voice Modem (DVM) project and its peers, as dvmhost
//! `435ff45b` speaks it.

mod datagram;
mod ldu;
mod login;
mod message;
mod parity;
mod signalling;

pub use datagram::{Datagram, Function, Malformed, PeerId, PresharedKey, StreamId};
pub use ldu::{LDU_TIME, Ldu, SILENCE};
pub use login::{Login, LoginState, Refusal, proof};
pub use message::{Body, Message, Packet, Talkgroup, UnitId};
pub use signalling::{Encryption, ServiceOptions, Signalling};

/// An encrypted call that dvmbridge made, as a peer received it from dvmfne: four encrypted LDUs,
/// two of clear silence, and a terminator.
#[cfg(test)]
fn captured_call() -> Vec<Vec<u8>> {
    let lines = include_str!("../../tests/dvm-tone-call.hex").lines();
    lines.map(|line| hex::decode(line).unwrap()).collect()
}
