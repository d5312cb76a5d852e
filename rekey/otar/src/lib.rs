//! Over-the-air rekeying (OTAR), by which a key management facility changes the keys of its radios.
//! This crate serves both ends. `docs/otar.md` is the manual, and lists which layouts are
//! unconfirmed.
//!
//! To send a message:
//!
//! 1. Put the sender's clear keys into a [`KeyRing`].
//! 2. Build a [`Message`] from a header and a [`Body`]. [`wrap`] any keys that it carries.
//! 3. Call [`seal`] with a [`Protection`], and send the octets that it returns.
//!
//! To read a message:
//!
//! 1. Call [`Datagram::parse`], and then [`Datagram::open`] to decrypt the message.
//! 2. Call [`Received::parse`], and check the sender with [`Received::has_mac`] or
//!    [`Received::is_signed_by`].
//! 3. Check the header's addresses and message number, and then read [`Received::body`].
//!
//! At a radio, `agent::Agent` and the module do all of this. The `agent` module is behind the
//! default feature `agent`. Without that feature, this crate does not depend on the driver.
//!
//! The layouts are those of [`p25scm_p25::kmm`], which the firmware uses too. This crate adds owned
//! types and the cryptography.

#[cfg(feature = "agent")]
pub mod agent;
pub mod ais;
mod body;
mod cipher;
mod datagram;
mod error;
mod fields;
mod key_load;
mod keys;
mod message;
pub mod signature;
#[doc(hidden)]
pub mod udp;

pub use body::{Body, Inventory};
pub use cipher::{random_key, wrap, wrap_bound};
pub use datagram::{Datagram, Encryption, Protection, seal};
pub use error::Error;
pub use key_load::{Activation, KeyItem, Keyset, KeysetHeading};
pub use keys::{KeyRing, Keys};
pub use message::{Message, Received};
pub use p25scm_p25::kmm::{
    Header, HelloKind, KeyHandle, MAX_DATAGRAM_OCTETS, Mac, MacFormat, Proof, ResponseKind,
    Revision, Role, RsiChange, RsiStatus, Verdict,
};
