//! Over-the-air rekeying (OTAR), for both ends. `docs/otar.md` is the manual, and lists which
//! layouts are unconfirmed.
//!
//! A [`Message`] is [`seal`]ed into a [`Datagram`] with a set of [`Keys`]: a [`KeyRing`] of clear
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
mod format;
mod key_handle;
mod key_load;
mod keys;
mod mac;
mod message;
pub mod signature;
#[doc(hidden)]
pub mod udp;

pub use body::{Body, HelloKind, Inventory, RsiChange, RsiStatus, Verdict};
pub use cipher::{random_key, wrap};
pub use datagram::{Datagram, Encryption, MAX_DATAGRAM_OCTETS, Protection, seal};
pub use error::Error;
pub use key_handle::KeyHandle;
pub use key_load::{Activation, KeyItem, Keyset, KeysetHeading};
pub use keys::{KeyRing, Keys};
pub use mac::{Mac, MacFormat, Revision};
pub use message::{Header, Message, Proof, Received, ResponseKind};
