//! A key management facility (KMF): the records of a fleet in one SQLite file, and the OTAR
//! messages that keep each unit current. `docs/kmf.md` is the manual.
//!
//! Each call on a [`Kmf`] is one transaction, and a message is stored before it can be sent.

mod audit;
mod backup;
mod ckrs;
mod database;
mod error;
mod groups;
mod incidents;
mod keys;
mod numbers;
mod outbox;
mod password;
mod periods;
mod plan;
mod receive;
mod server;
mod status;
mod transfer;
mod units;
mod vault;

pub use audit::AuditEntry;
pub use ckrs::{CKR_DISPLAY_CHARACTERS, CkrInfo, Role};
pub use database::{Kmf, Setup};
pub use error::Error;
pub use groups::Group;
pub use incidents::Loss;
pub use receive::{Event, Refusal};
pub use server::Server;
pub use status::{Due, Standing, UnitStatus};
pub use transfer::TRANSFER_MAGIC;
pub use units::{MAX_NAME_CHARACTERS, NewUnit, Provisioning};

/// Seconds in a day. Times are seconds since 1970, in UTC.
pub const DAY: i64 = 86_400;
