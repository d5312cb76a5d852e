//! What P25, NXDN and DMR define: identifiers, keys, message indicators, voice frames and key
//! management messages. No I/O and no heap, so the firmware and the host share it.
#![no_std]

mod air;
pub mod fec;
mod frame;
mod id;
mod key;
pub mod key_fill;
pub mod kmm;
mod layout;
mod mi;

pub use air::Air;
pub use frame::{Frame, LowSpeedData, Vocoder};
pub use id::{AlgId, Algorithm, Ckr, KeyId, KeysetId, Sln, Suid};
pub use key::{Key, KeyError, KeyKind, KeyName, KeyRecord};
pub use layout::{Layout, Position};
pub use mi::{Mi, MiError};
