//! Backup and restore.

use std::path::Path;

use crate::Kmf;
use crate::database::{copy, create_whole, name_of};
use crate::error::Result;
use crate::numbers::NUMBER_JUMP;

/// Key IDs that a restore passes over, since they may have been given out after the backup.
const SKIPPED_KIDS: u16 = 1024;

impl Kmf {
    /// Writes a consistent copy, under the same password, to a file that must not exist.
    pub fn backup(&self, path: &Path) -> Result<()> {
        create_whole(path, |draft| {
            self.execute("VACUUM INTO ?", [name_of(draft)?])
        })?;
        self.record(format_args!("backup written to {path:?}"))
    }

    /// Makes `path`, which must not exist, from `backup`. Units may have been sent more since, so
    /// numbers jump ahead and every unit is rekeyed.
    pub fn restore(backup: &Path, path: &Path, password: &str) -> Result<()> {
        create_whole(path, |draft| {
            copy(backup, draft)?;
            let kmf = Self::open(draft, password)?;
            for key in kmf.column("SELECT id FROM keys", [])? {
                kmf.key(key)?;
            }
            kmf.atomically(|| {
                kmf.drop_all_messages()?;
                kmf.execute(
                    "UPDATE units SET number = number + ?, keyset = NULL",
                    [NUMBER_JUMP],
                )?;
                kmf.execute(
                    "UPDATE holdings SET state = 'maybe' WHERE state = 'held'",
                    [],
                )?;
                kmf.execute(
                    "UPDATE facility SET next_kid = next_kid + ?",
                    [SKIPPED_KIDS],
                )?;
                kmf.record(format_args!("restored from {backup:?}"))
            })
        })
    }
}
