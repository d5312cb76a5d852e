//! Joins talkgroups on a trusted, clear network to talkgroups on an encrypted one, for live P25
//! Phase 1 calls. Both networks are those of dvmhost, whose hub is called the fixed network
//! equipment (FNE). `docs/gateway.md` is the manual.
//!
//! To run a gateway, read its settings with [`Config::read`], open a module, and call [`run`]. A
//! datagram then passes through these stages:
//!
//! 1. `hub` keeps the login to one hub, and reads its datagrams with the codec in [`dvm`].
//! 2. `call` sorts the logical link data units (LDUs) into calls, puts them in order, and decides
//!    under which key and message indicator (MI) each one was encrypted.
//! 3. `relay` passes the LDUs through the module, and builds the calls that leave.
//!
//! An [`Engine`] is stages 2 and 3, with no socket and no clock. [`run`] adds both.

mod call;
mod config;
mod custodian;
pub mod dvm;
mod engine;
mod hub;
mod relay;
mod service;
#[cfg(feature = "stand-in")]
pub mod stand_in;
mod statistics;

pub use config::{Bridge, Config, ConfigError, HubConfig, Side};
pub use engine::{Departure, Engine};
pub use service::run;
pub use statistics::Totals;
