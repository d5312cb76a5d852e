//! Replacing compromised keys in stages, so that no two units ever lack a common key.
//!
//! A radio talks with its active key, and listens with either. So a key is overwritten only once
//! nobody talks with it, and becomes active only once everybody holds it:
//!
//! 1. The inactive keys are replaced.
//! 2. When the fleet holds them, it changes over.
//! 3. When the fleet has changed over, the former active keys are replaced.
//!
//! The stage follows from which keys are compromised, so a second loss simply joins the first.

use std::fmt;

use p25scm_p25::{Ckr, KeysetId};
use rusqlite::params;

use crate::audit::Entry;
use crate::error::Result;
use crate::keys::Place;
use crate::loss::REPLACEABLE;
use crate::needs::{LACKS_NEXT_KEYS, UNSETTLED};
use crate::{Due, Kmf, OperatorRole, Readiness, Role};

/// What a staged replacement of compromised keys is waiting for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// For units to confirm the last changeover, so that the keys before it can be replaced.
    Settling(Readiness),
    /// For units to confirm their new inactive keys, so that the fleet can change over.
    Loading(Readiness),
}

impl Stage {
    /// How many units have done what the stage waits for.
    pub fn readiness(&self) -> Readiness {
        let (Self::Settling(readiness) | Self::Loading(readiness)) = self;
        *readiness
    }

    /// The need of the units that the stage waits for.
    pub(crate) fn need(&self) -> u8 {
        match self {
            Self::Settling(_) => UNSETTLED,
            Self::Loading(_) => LACKS_NEXT_KEYS,
        }
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (what, then) = match self {
            Self::Settling(_) => ("confirm the last changeover", "replaces the keys before it"),
            Self::Loading(_) => ("confirm their new keys", "changes over"),
        };
        let readiness = self.readiness();
        write!(
            f,
            "the staged replacement of a lost unit's keys waits for units to {what} ({readiness}), and then {then}"
        )
    }
}

impl Kmf {
    /// What a staged replacement is waiting for, if one is under way.
    pub fn stage(&self) -> Result<Option<Stage>> {
        self.reading(|| {
            let Some(percent) = self.staged_percent()? else {
                return Ok(None);
            };
            let loads =
                !self.replaceable_ckrs(Role::Active)?.is_empty() && self.stale_ckrs()?.is_empty();
            Ok(Some(match loads {
                true => Stage::Loading(self.readiness(percent)?),
                false => Stage::Settling(self.settledness(percent)?),
            }))
        })
    }

    /// Takes a staged replacement as far as the units' answers allow, and returns the steps taken.
    /// [`run_due`](Self::run_due) and the server do this too.
    pub fn advance_stages(&self) -> Result<Vec<Due>> {
        self.change(OperatorRole::Technician, || {
            let mut done = Vec::new();
            while let Some(percent) = self.staged_percent()? {
                // Nobody talks with a key that has never been active.
                let mut unused = Vec::new();
                for ckr in self.replaceable_ckrs(Role::Inactive)? {
                    unused.extend((!self.is_spent(ckr)?).then_some(ckr));
                }
                self.replace_compromised(&unused, &[Role::Inactive])?;
                done.extend((!unused.is_empty()).then_some(Due::NewKeys));
                let (stale, is_last) = (
                    self.stale_ckrs()?,
                    self.replaceable_ckrs(Role::Active)?.is_empty(),
                );
                if !stale.is_empty() {
                    if !self.settledness(percent)?.is_met() {
                        break;
                    }
                    (stale.iter()).try_for_each(|&ckr| self.generate_tek(ckr, Role::Inactive))?;
                    done.push(Due::NewKeys);
                } else if is_last {
                    self.execute("UPDATE facility SET staged_percent = NULL", [])?;
                    self.record(Entry::new(
                        "loss.replaced",
                        "staged replacement of keys finished",
                    ))?;
                } else if self.readiness(percent)?.is_met() {
                    self.change_over_in_stages()?;
                    done.push(Due::Changeover);
                } else {
                    break;
                }
            }
            Ok(done)
        })
    }

    pub(crate) fn begin_stages(&self, percent: u8) -> Result<()> {
        self.execute("UPDATE facility SET staged_percent = ?", [percent])?;
        self.advance_stages().map(drop)
    }

    pub(crate) fn staged_percent(&self) -> Result<Option<u8>> {
        self.value("SELECT staged_percent FROM facility", [])
    }

    /// The CKRs whose inactive keys must be replaced before the next step.
    pub(crate) fn stale_ckrs(&self) -> Result<Vec<Ckr>> {
        let mut ckrs = self.replaceable_ckrs(Role::Inactive)?;
        // A changeover is to come, and it takes every CKR with it.
        if !self.replaceable_ckrs(Role::Active)?.is_empty() {
            ckrs.extend(self.spent_ckrs(false)?);
        }
        ckrs.sort_unstable_by_key(|ckr| ckr.0);
        ckrs.dedup();
        Ok(ckrs)
    }

    pub(crate) fn replaceable_ckrs(&self, role: Role) -> Result<Vec<Ckr>> {
        let sql = format!(
            "SELECT number FROM ckrs CROSS JOIN keys INDEXED BY current_teks ON sln = number AND keyset = ?
             WHERE {REPLACEABLE} ORDER BY number"
        );
        self.ckr_column(&sql, [self.keyset(role)?.0])
    }

    /// A changeover out of turn. The calendar stays as it is, and so does the active key of each
    /// imported CKR, because whoever shares that key is not changing over.
    pub(crate) fn change_over_in_stages(&self) -> Result<()> {
        let sql = "SELECT number FROM ckrs JOIN keys ON sln = number
                   WHERE current AND keyset = ? AND ckrs.imported AND keys.imported";
        for ckr in self.ckr_column(sql, [self.keyset(Role::Active)?.0])? {
            self.exchange_keysets(ckr)?;
        }
        self.switch_keysets(true)
    }

    /// Moves each of a CKR's keys into the other's keyset.
    fn exchange_keysets(&self, ckr: Ckr) -> Result<()> {
        let teks = [self.tek(ckr, Role::Active)?, self.tek(ckr, Role::Inactive)?];
        self.execute(
            "UPDATE keys SET current = 0 WHERE current AND sln = ?",
            [ckr.0],
        )?;
        for tek in &teks {
            let place = Place {
                keyset: KeysetId(tek.place.keyset.0 ^ 3),
                ..tek.place
            };
            let sealed = self.seal(&place.label(tek.key.algorithm().id()), tek.key.expose())?;
            self.execute(
                "UPDATE keys SET current = 1, keyset = ?, sealed = ? WHERE id = ?",
                params![place.keyset.0, sealed, tek.row],
            )?;
            let sql = "UPDATE holdings SET state = 'maybe' WHERE tek = ? AND state = 'held'";
            self.execute(sql, [tek.row])?;
        }
        let event =
            format!("CKR {ckr}: keys exchange keysets, so that the imported one stays active");
        self.record(Entry::new("ckr.keysets_exchanged", event).with("ckr", ckr.0))
    }
}
