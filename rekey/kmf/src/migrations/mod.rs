//! Brings a database of any earlier format, or an empty one, to the present format.

use crate::Kmf;
use crate::audit::Entry;
use crate::error::Result;

/// `user_version` counts those that have run. A released one is never edited.
const MIGRATIONS: &[&str] = &[
    include_str!("1.sql"),
    include_str!("2.sql"),
    include_str!("3.sql"),
];

/// The present format.
pub(crate) const FORMAT: usize = MIGRATIONS.len();

/// The first format whose audit log has MACs.
const CHAINED_AUDIT: usize = 3;

impl Kmf {
    /// Makes the tables of a new database, and has `fill` give the facility its row.
    pub(crate) fn make_tables(&self, fill: impl FnOnce() -> Result<()>) -> Result<()> {
        self.without_foreign_keys(|| {
            self.run_migrations()?;
            fill()
        })
    }

    /// Migrates an existing database in one transaction.
    pub(crate) fn migrate(&self) -> Result<()> {
        self.without_foreign_keys(|| {
            let from = self.run_migrations()?;
            if from < CHAINED_AUDIT {
                self.start_audit_chain()?;
            }
            // Another process may have migrated the file while this one waited for the lock.
            if from == FORMAT {
                return Ok(());
            }
            let event = format!("database migrated from format {from} to format {FORMAT}");
            let entry = Entry::new("facility.migrated", event);
            self.record(entry.with("from", from).with("to", FORMAT))
        })
    }

    /// Brings the tables up to date, and returns the format that the file had.
    fn run_migrations(&self) -> Result<usize> {
        let from = self.value("PRAGMA user_version", [])?;
        for migration in MIGRATIONS.iter().skip(from) {
            self.db.execute_batch(migration)?;
        }
        self.db.pragma_update(None, "user_version", FORMAT)?;
        Ok(from)
    }

    /// SQLite can rebuild a table only like this, and takes the setting only between transactions.
    fn without_foreign_keys(&self, work: impl FnOnce() -> Result<()>) -> Result<()> {
        self.db.pragma_update(None, "foreign_keys", false)?;
        self.atomically(work)?;
        Ok(self.db.pragma_update(None, "foreign_keys", true)?)
    }
}
