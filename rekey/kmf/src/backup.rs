//! Backup and restore.

use std::path::Path;

use p25scm_draft::folder_of;
use rusqlite::params;

use crate::audit::Entry;
use crate::database::{check_integrity, copy, create_whole, name_of};
use crate::error::{Error, Result};
use crate::keys::SESSION_KIDS;
use crate::names::format_time;
use crate::numbers::NUMBER_JUMP;
use crate::{Damage, Kmf, OperatorRole, ledger};

/// Key IDs that each restore passes over, since they may have been given out after the backup.
const SKIPPED_KIDS: u32 = 1024;

/// Each further restore of a backup starts so many message numbers after the one before it.
const NUMBERS_PER_RESTORE: i64 = 100;

/// Restores of one backup that get message numbers of their own. More would start beyond the usual
/// message number period of 1,000, where a unit that has heard none of them refuses every number.
pub const MAX_DISTINCT_RESTORES: u32 = 5;

/// What making a backup found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Backup {
    /// The damaged keys, which are in the copy too.
    pub damage: Vec<Damage>,
    /// The audit log records the backup. False if the database could not be written.
    pub logged: bool,
}

/// How to restore a backup. The default needs the database's own password, and refuses damage.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct RestoreOptions<'a> {
    /// The officer whose password is given, in place of the database's own.
    pub operator: Option<&'a str>,
    /// The reason for the audit log.
    pub reason: Option<&'a str>,
    /// Restore the backup even if some of its keys are damaged.
    pub allow_damage: bool,
    /// A further folder for [`RESTORE_LEDGER`](crate::RESTORE_LEDGER), beside those of the backup
    /// and of the new database.
    pub ledger_folder: Option<&'a Path>,
}

/// What a restore did.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Restored {
    /// 1, and one more for each restore of this facility since the backup was made.
    pub count: u32,
    /// The damaged keys that were restored.
    pub damage: Vec<Damage>,
}

impl Kmf {
    /// Writes a consistent copy, under the same passwords, to a file that must not exist. The file
    /// appears only once a trial restore of it has passed.
    pub fn backup(&self, path: &Path) -> Result<()> {
        self.backup_with(path, false).map(drop)
    }

    /// Writes a copy of the database, and proves that the copy restores. Damaged keys stop the
    /// backup unless `allow_damage` is set.
    pub fn backup_with(&self, path: &Path, allow_damage: bool) -> Result<Backup> {
        self.permit(OperatorRole::Officer)?;
        let damage = create_whole(path, |draft| {
            self.execute("VACUUM INTO ?", [name_of(draft)?])?;
            let copy = Self::open_with(draft, |db, _, lock| {
                check_integrity(db, path)?;
                let is_same = lock.salt == self.salt;
                is_same
                    .then(|| self.vault.clone())
                    .ok_or(Error::PasswordChanged)
            })?;
            let damage = copy.tolerated_damage(allow_damage)?;
            copy.rehearse(|| copy.skip_ahead(1))?;
            Ok(damage)
        })?;
        let entry = Entry::new("facility.backup", format!("backup written to {path:?}"));
        let entry = entry.with("file", path.display().to_string());
        // A disk that is full or read-only is when a backup is needed most.
        let logged = self
            .record(entry.with("damaged_keys", damage.len()))
            .is_ok();
        Ok(Backup { damage, logged })
    }

    /// Makes `path`, which must not exist, from `backup`. Units may have been sent more since, so
    /// message numbers and key IDs jump ahead, and every unit is rekeyed.
    pub fn restore(backup: &Path, path: &Path, password: &str) -> Result<()> {
        Self::restore_with(backup, path, password, RestoreOptions::default()).map(drop)
    }

    /// Makes a new database at `path` from a backup, as [`restore`](Self::restore) does, with
    /// `options`.
    pub fn restore_with(
        backup: &Path,
        path: &Path,
        password: &str,
        options: RestoreOptions<'_>,
    ) -> Result<Restored> {
        create_whole(path, |draft| {
            copy(backup, draft)?;
            let kmf = match options.operator {
                Some(operator) => Self::open_as(draft, operator, password)?,
                None => Self::open(draft, password)?,
            };
            kmf.set_reason(options.reason)?;
            kmf.change(OperatorRole::Officer, || {
                let damage = kmf.tolerated_damage(options.allow_damage)?;
                let mut folders = vec![folder_of(path), folder_of(backup)];
                folders.extend(options.ledger_folder);
                let count = kmf.count_restore(&folders)?;
                kmf.skip_ahead(count)?;
                let entry = Entry::new("facility.restored", format!("restored from {backup:?}"));
                kmf.record(
                    entry
                        .with("file", backup.display().to_string())
                        .with("count", count),
                )?;
                Ok(Restored { count, damage })
            })
        })
    }

    fn tolerated_damage(&self, allow_damage: bool) -> Result<Vec<Damage>> {
        match allow_damage {
            true => self.damage(),
            false => self.require_no_damage().map(|()| Vec::new()),
        }
    }

    /// Enters this restore in the ledgers, and returns its place among those since the backup.
    fn count_restore(&self, folders: &[&Path]) -> Result<u32> {
        let created = self.find("SELECT time FROM audit WHERE id = 1", [])?;
        let facility = format!("KMF {} of {}", self.rsi, format_time(created.unwrap_or(0)));
        let known: u32 = self.value("SELECT restores FROM facility", [])?;
        let total = ledger::count(folders, &facility)
            .max(known)
            .saturating_add(1);
        for (at, folder) in folders.iter().enumerate() {
            let stored = ledger::store(folder, &facility, total);
            // Only the new database's folder must be writable. A backup may be on a read-only disk.
            if at == 0 {
                stored.map_err(Error::file(folder.join(ledger::RESTORE_LEDGER)))?;
            }
        }
        self.execute("UPDATE facility SET restores = ?", [total])?;
        Ok(total.saturating_sub(known).max(1))
    }

    /// Passes over what the original, and `count - 1` earlier restores, may have given out.
    fn skip_ahead(&self, count: u32) -> Result<()> {
        let earlier = i64::from(count.min(MAX_DISTINCT_RESTORES) - 1);
        self.drop_all_messages()?;
        self.execute(
            "UPDATE units SET number = number + ?, keyset = NULL",
            [NUMBER_JUMP + earlier * NUMBERS_PER_RESTORE],
        )?;
        self.execute(
            "UPDATE holdings SET state = 'maybe' WHERE state = 'held'",
            [],
        )?;
        self.execute(
            "UPDATE facility SET next_kid = (next_kid - 1 + ? * ?) % ? + 1",
            params![count, SKIPPED_KIDS, SESSION_KIDS.start - 1],
        )
        .map(drop)
    }
}
