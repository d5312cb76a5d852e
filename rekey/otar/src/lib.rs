//! Over-the-air rekeying (OTAR), for both ends. `docs/otar.md` is the manual, and lists which
//! layouts are unconfirmed.
//!
//! The layouts are those of [`p25scm_p25::kmm`], which the firmware uses too. This crate adds owned
//! types and the cryptography. A [`Message`] is [`seal`]ed into a [`Datagram`] with a set of [`Keys`]: a [`KeyRing`] of clear
//! keys at the sender, or a module at the radio, where the `agent` module serves it.
//!
//! The `agent` module is behind the default feature `agent`. Without that feature, this crate does
//! not depend on the driver.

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
