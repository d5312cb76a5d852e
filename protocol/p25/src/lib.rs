//! The types that P25, NXDN and DMR radio define: identifiers, keys, message indicators, voice
//! frames and key management messages.
//!
//! The crate does no I/O and needs no heap, so the firmware and the host share it.
//!
//! - For voice, start with [`Frame`], [`Air`] and [`Mi`]. [`fec`] adds and removes the error
//!   coding.
//! - For keys, start with [`Key`] and [`KeyRecord`].
//! - For key management messages, see [`kmm`]. [`key_fill`] carries them from a keyloader.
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
