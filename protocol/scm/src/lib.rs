//! The protocol of the secure cryptographic module (SCM), defined once for the host, the firmware
//! and the gateware.
//!
//! It has the command frames and the burst path between the host and the module, and the register
//! map between the firmware and the gateware. Most programs use `p25scm-driver`, and need only a
//! few types from here. To write another driver:
//!
//! 1. Pick a request from [`command`], and write its data words with a [`Writer`].
//! 2. Send a [`Header`] and those words, if possible inside a [`checked`] frame.
//! 3. Read the reply's data with a [`Reader`]. A refusal gives a [`Reason`].
//! 4. Once a stream is open, send its voice in the records of [`burst`].
//!
//! `docs/protocol.md` describes the same protocol in prose.
#![no_std]

pub mod burst;
pub mod checked;
pub mod command;
mod edge;
mod frame;
#[doc(hidden)]
pub mod image;
#[doc(hidden)]
pub mod map;
pub mod otar;
mod reason;
mod status;
mod words;

pub use edge::MisoEdge;
pub use frame::{
    AUTHENTICATION_WINDOW_MS, DATA_LOAD, FRAME_TIMEOUT_MS, Header, MAX_DATA_WORDS, Opcode,
};
pub use image::FirmwareVersion;
pub use reason::Reason;
pub use status::{CipherStatus, SelfTest};
pub use words::{Reader, Wire, Writer};
