//! Finds stored keys that no longer open, and says whose they are.

use std::fmt;

use p25scm_p25::{Ckr, KeyId};
use rusqlite::params;

use crate::audit::Entry;
use crate::error::{Error, Result};
use crate::keys::KeyRow;
use crate::{Kmf, OperatorRole};

/// Keys that are checked in one read, so that a large fleet does not hold up a writer.
const KEYS_PER_READ: u32 = 10_000;

/// A stored key that fails its check.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Damage {
    /// A UKEK that the unit with this name has, or is due.
    Ukek(String, KeyId),
    /// A UKEK that has been replaced, or whose unit is retired.
    FormerUkek(String, KeyId),
    /// One of the two keys that are in a CKR now.
    Tek(Ckr, KeyId),
    /// A key that has left its CKR.
    RetiredTek(Ckr, KeyId),
    /// The key with which the facility signs.
    SigningKey,
    /// The key of the audit log's MACs.
    AuditKey,
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ukek(unit, kid) => write!(f, "UKEK {kid} of unit \"{unit}\""),
            Self::FormerUkek(unit, kid) => write!(f, "former UKEK {kid} of unit \"{unit}\""),
            Self::Tek(ckr, kid) => write!(f, "key {kid} of CKR {ckr}"),
            Self::RetiredTek(ckr, kid) => write!(f, "retired key {kid} of CKR {ckr}"),
            Self::SigningKey => f.write_str("the facility's signing key"),
            Self::AuditKey => f.write_str("the key of the audit log"),
        }?;
        f.write_str(" fails its check")
    }
}

impl Kmf {
    /// Opens every stored key, and lists those that fail their checks.
    pub fn damage(&self) -> Result<Vec<Damage>> {
        let mut damage = Vec::from_iter(self.damaged_keys()?.into_iter().map(|(_, damage)| damage));
        for (outcome, what) in [
            (self.signer().map(drop), Damage::SigningKey),
            (self.audit_key().map(drop), Damage::AuditKey),
        ] {
            match outcome {
                Err(Error::Damaged) => damage.push(what),
                other => other?,
            }
        }
        Ok(damage)
    }

    /// Erases what is left of the damaged keys that are no longer in use, so that they do not stop
    /// a backup. Returns those keys.
    pub fn discard_damaged_keys(&self) -> Result<Vec<Damage>> {
        self.change(OperatorRole::Officer, || {
            let mut discarded = Vec::new();
            for (row, damage) in self.damaged_keys()? {
                if let Damage::FormerUkek(_, kid) | Damage::RetiredTek(_, kid) = damage {
                    self.destroy_key(row)?;
                    let entry = Entry::new("key.discarded", format!("{damage}, and is discarded"));
                    self.record(entry.with("kid", kid.0))?;
                    discarded.push(damage);
                }
            }
            Ok(discarded)
        })
    }

    fn damaged_keys(&self) -> Result<Vec<(KeyRow, Damage)>> {
        let (mut damage, mut after) = (Vec::new(), KeyRow(i64::MIN));
        while let Some(last) = self.reading(|| self.check_keys_after(after, &mut damage))? {
            after = last;
        }
        Ok(damage)
    }

    /// Checks the next batch of keys, and returns the last key of that batch.
    fn check_keys_after(
        &self,
        after: KeyRow,
        damage: &mut Vec<(KeyRow, Damage)>,
    ) -> Result<Option<KeyRow>> {
        let sql = "SELECT id FROM keys WHERE id > ? AND destroyed IS NULL ORDER BY id LIMIT ?";
        let rows = self.column::<KeyRow>(sql, params![after, KEYS_PER_READ])?;
        for &row in &rows {
            if self.intact_key(row)?.is_some() {
                continue;
            }
            let place = self.place(row)?.0;
            let is_current = self.value("SELECT current FROM keys WHERE id = ?", [row])?;
            let what = match place.unit.map(|unit| self.unit(unit)).transpose()? {
                Some(unit) if unit.retired.is_none() && unit.ukeks().any(|ukek| ukek == row) => {
                    Damage::Ukek(unit.name, place.kid)
                }
                Some(unit) => Damage::FormerUkek(unit.name, place.kid),
                None if is_current => Damage::Tek(Ckr(place.sln.0), place.kid),
                None => Damage::RetiredTek(Ckr(place.sln.0), place.kid),
            };
            damage.push((row, what));
        }
        Ok(rows.last().copied())
    }

    pub(crate) fn require_no_damage(&self) -> Result<()> {
        let damage = self.damage()?;
        match damage.is_empty() {
            true => Ok(()),
            false => Err(Error::DamagedKeys(damage)),
        }
    }
}
