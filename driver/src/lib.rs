//! The host's API for a p25scm module.
//!
//! The module keeps the keys, and encrypts and decrypts the voice of P25, NXDN and DMR calls.
//!
//! 1. Open a [`Module`] over a [`Transport`]. This needs the host's secret, the electronic serial
//!    number (ESN), which is kept in an [ESN file](esn_file).
//! 2. Open a [`Stream`] for each call. A transmitter usually names its key by a common key
//!    reference (CKR), and a receiver by the algorithm ID (ALGID) and key ID (KID) of the call.
//! 3. For a receive stream, give [`Module::seek`] the call's message indicator (MI). For a transmit
//!    stream, the module generates the MI.
//! 4. Pass the voice frames through [`Module::process`], or those of many calls at once through a
//!    [`Batch`].
//! 5. End the call with [`Module::close`].
//!
//! ```no_run
//! use p25scm_driver::p25::{Ckr, Frame, Layout};
//! use p25scm_driver::{Error, KeyRef, Opener, Transport};
//!
//! fn transmit(transport: impl Transport, frames: &mut [Frame]) -> Result<(), Error> {
//!     let mut module = Opener::new(transport).with_esn_file("esn".as_ref())?;
//!     let stream = module.open_transmit(KeyRef::Ckr(Ckr(1)), Layout::Phase1)?;
//!     let start = module.process(stream, frames)?;
//!     println!("send ALGID {}, KID {}, MI {}", stream.algorithm().id(), stream.kid(), start.mi);
//!     module.close(stream)
//! }
//! ```
//!
//! On a Raspberry Pi the transport is [`spi::Spi`], or [`socket::Socket`] for a module that
//! several programs share. [`hal::Hal`] takes any `SpiDevice` of `embedded-hal`.
//! [`open()`] chooses the transport from a URI such as `spi:/dev/spidev0.0`.
//!
//! A program that runs for a long time, such as a console, should use a [`Client`]. A client has a
//! time-out, and connects again after the server has restarted or the module has been reset.
//!
//! `spi` needs Linux, and `socket` and `device` need a Unix. The rest needs only `std`.
//!
//! Commands and replies carry a check value. A command that is damaged on the link is sent again,
//! and is never carried out twice. Modules with firmware 0.1 have no such check, and still work.
//!
//! Every wait is bounded, and no call can return a key.

mod batch;
mod board;
mod burst;
mod channel;
mod client;
#[doc(hidden)]
pub mod command_name;
#[cfg(unix)]
pub mod device;
mod error;
pub mod esn_file;
pub mod hal;
pub mod keys;
mod link_test;
mod module;
mod open;
mod opening;
mod pipeline;
mod serial;
#[doc(hidden)]
pub mod sharing;
#[cfg(unix)]
pub mod socket;
#[cfg(target_os = "linux")]
pub mod spi;
mod stream;
mod transport;

pub use batch::{Batch, Output, Ticket};
pub use client::Client;
#[cfg(unix)]
pub use device::open;
pub use error::Error;
pub use link_test::LinkHealth;
pub use module::Module;
pub use open::Opener;
#[doc(hidden)]
pub use p25scm_draft as draft;
pub use p25scm_wire::MisoEdge;
pub use p25scm_wire::command::{Direction, Esn, Info, KeyRef, Status};
pub use sharing::Usage;
pub use stream::Stream;
pub use transport::{Link, Transport};
pub use {p25scm_p25 as p25, p25scm_wire as wire};
