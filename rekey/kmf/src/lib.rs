//! A key management facility (KMF): the records of a fleet in one SQLite file, and the OTAR
//! messages that keep each unit current. `docs/kmf.md` is the manual.
//!
//! Each call on a [`Kmf`] is one transaction, and a message is stored before it can be sent. A
//! front end, such as the `p25scm kmf` command, needs no logic of its own:
//!
//! - **Rights.** Every call checks the role of whoever is acting. See [`Kmf::open_as`], and
//!   [`Kmf::acting_as`] and [`Kmf::opener`] for a program that serves many operators.
//! - **Previews.** [`Kmf::preview`], [`Kmf::preview_loss`] and [`Kmf::preview_changeover`] return
//!   what a change would do, and change nothing.
//! - **Queries.** [`Kmf::overview`], [`Kmf::find_units`], [`Kmf::unit_detail`] and
//!   [`Kmf::find_audit`] take no write lock, and give pages of a fleet of any size.

mod audit;
mod backup;
mod ckrs;
mod damage;
mod database;
mod error;
mod event;
mod export;
#[cfg(feature = "files")]
mod files;
mod groups;
mod impact;
mod import;
mod incidents;
mod inventory;
mod keys;
mod ledger;
mod loss;
mod migrations;
mod names;
mod needs;
mod numbers;
mod opener;
mod operators;
mod outbox;
mod password;
mod periods;
mod plan;
mod receive;
mod recovery;
mod report;
mod responses;
mod series;
mod server;
mod signing;
mod sql;
mod staged;
mod status;
mod teks;
mod time;
mod transfer;
mod units;
mod vault;

pub use audit::{AuditEntry, AuditFault, AuditFilter, AuditVerdict};
pub use backup::{Backup, MAX_DISTINCT_RESTORES, RestoreOptions, Restored};
pub use ckrs::{CKR_DISPLAY_CHARACTERS, CkrInfo, CkrRecord, Role};
pub use damage::Damage;
pub use database::{Kmf, Setup};
pub use error::Error;
pub use event::{Event, Refusal};
pub use export::KeyGroup;
#[cfg(feature = "files")]
pub use files::UNITS_CSV_START;
pub use groups::Group;
pub use impact::{CkrImpact, Impact};
pub use import::{GROUP_SEPARATOR, Import, ImportOptions, ImportRow};
pub use inventory::ListedKey;
pub use ledger::RESTORE_LEDGER;
pub use loss::{Loss, LossOptions};
pub use names::{MAX_NAME_CHARACTERS, MAX_NOTE_CHARACTERS, counted, format_time};
pub use needs::Readiness;
pub use opener::Opener;
pub use operators::{Login, MIN_PASSWORD_CHARACTERS, Operator, OperatorRole};
pub use periods::{Calendar, ChangeoverPreview};
pub use recovery::Recovery;
pub use report::{AuditReport, Table};
pub use server::{Happening, Server};
pub use staged::Stage;
pub use status::{
    Counts, Due, KeyInfo, KeySpread, Overview, Standing, UnitDetail, UnitFilter, UnitKey, UnitPage,
    UnitStatus,
};
pub use teks::RetiredKeys;
pub use time::{parse_end, parse_start};
pub use transfer::TRANSFER_MAGIC;
pub use units::{Departure, Keks, NewUnit, Provisioning, UnitId, Zeroize};

/// Seconds in a day. Times are seconds since 1970, in UTC.
pub const DAY: i64 = 86_400;
