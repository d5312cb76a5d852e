//! Backup and restore.

use std::path::Path;

use crate::Kmf;
use crate::database::create_whole;
use crate::error::{Error, Result, require};
use crate::numbers::NUMBER_JUMP;

/// Key IDs that a restore passes over, since they may have been given out after the backup.
const SKIPPED_KIDS: u16 = 1024;

impl Kmf {
    /// Writes a consistent copy, under the same password, to a file that must not exist.
    pub fn backup(&self, path: &Path) -> Result<()> {
        self.copy_to(path, |_| Ok(()))?;
        self.record(format_args!("backup written to {path:?}"))
    }

    /// Makes `path`, which must not exist, from `backup`. Units may have been sent more since, so
    /// numbers jump ahead and every unit is rekeyed.
    pub fn restore(backup: &Path, path: &Path, password: &str) -> Result<()> {
        let source = Self::open(backup, password)?;
        let verdict: String = source.value("PRAGMA integrity_check(1)", [])?;
        require!(
            verdict == "ok",
            "{} is damaged: {verdict}",
            backup.display()
        );
        for key in source.column("SELECT id FROM keys", [])? {
            source.key(key)?;
        }
        source.copy_to(path, |draft| {
            let kmf = Self::open(draft, password)?;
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

    fn copy_to(&self, path: &Path, finish: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
        create_whole(path, |draft| {
            let name = draft
                .to_str()
                .ok_or(Error::Invalid(format!("{path:?} is not valid Unicode")))?;
            self.execute("VACUUM INTO ?", [name])?;
            finish(draft)
        })
    }
}
