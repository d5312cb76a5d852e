//! Everything that two parts of p25scm must agree on, defined once: SCM frames and the burst
//! path between host and module, and the register map between firmware and gateware.
//!
//! `docs/protocol.md` describes the same protocol in prose.
#![no_std]

pub mod burst;
pub mod checked;
pub mod command;
mod frame;
#[doc(hidden)]
pub mod image;
#[doc(hidden)]
pub mod map;
pub mod otar;
mod reason;
mod status;
mod words;

pub use frame::{
    AUTHENTICATION_WINDOW_MS, DATA_LOAD, FRAME_TIMEOUT_MS, Header, MAX_DATA_WORDS, Opcode,
};
pub use image::FirmwareVersion;
pub use reason::Reason;
pub use status::{CipherStatus, SelfTest};
pub use words::{Reader, Wire, Writer};
