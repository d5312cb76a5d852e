//! A summary of each unit's plan, kept in its row, so that a large fleet can be counted at once.
//!
//! Triggers clear the summary whenever anything that it depends on changes, and every transaction
//! works the cleared ones out again before it commits.

use std::fmt;

use p25scm_p25::Ckr;
use rusqlite::{TransactionState, params};

use crate::error::Result;
use crate::groups::UNITS_WITH_CKR;
use crate::keys::UnitRow;
use crate::{Kmf, Role};

/// The unit lacks something, or is out of message numbers.
pub(crate) const BEHIND: u8 = 1;
/// The unit has CKRs, and may be sent their keys.
pub(crate) const SERVED: u8 = 2;
/// The unit has not confirmed all its inactive keys.
pub(crate) const LACKS_NEXT_KEYS: u8 = 4;
/// The unit has been rekeyed before, and has not confirmed that it talks with the active keys.
pub(crate) const UNSETTLED: u8 = 8;

/// How many of the units that get keys are ready for a step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Readiness {
    /// The units that are ready.
    pub ready: usize,
    /// All units that have a CKR, and are not locked out, inhibited or zeroized.
    pub units: usize,
    /// The percentage of them that the step waits for.
    pub percent: u8,
}

impl Readiness {
    /// Whether enough units are ready.
    pub fn is_met(&self) -> bool {
        self.ready * 100 >= self.units * usize::from(self.percent)
    }
}

impl fmt::Display for Readiness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} of {} are ready, and {}% must be",
            self.ready, self.units, self.percent
        )
    }
}

impl Kmf {
    /// Works out each summary that is stale. This does nothing outside a transaction that writes.
    pub(crate) fn refresh_needs(&self) -> Result<()> {
        if self.db.transaction_state(None::<&str>)? != TransactionState::Write {
            return Ok(());
        }
        for unit in self.column("SELECT id FROM units WHERE needs IS NULL", [])? {
            let needs = match self.needs(unit) {
                // One unreadable row must not stop every change to the others.
                Err(_) if !self.db.is_autocommit() => BEHIND,
                other => other?,
            };
            self.execute(
                "UPDATE units SET needs = ? WHERE id = ?",
                params![needs, unit],
            )?;
        }
        Ok(())
    }

    fn needs(&self, unit: UnitRow) -> Result<u8> {
        let unit = self.unit(unit)?;
        let (plan, active) = (self.plan(&unit)?, self.keyset(Role::Active)?);
        let lacks = |is_active| {
            plan.load
                .iter()
                .any(|tek| (tek.keyset == active) == is_active)
        };
        let is_unsettled = unit.proved.is_some() && (plan.changeover.is_some() || lacks(true));
        let bits = [
            (BEHIND, !plan.is_empty() || unit.is_worn_out()),
            (SERVED, plan.has_ckrs),
            (LACKS_NEXT_KEYS, lacks(false)),
            (UNSETTLED, is_unsettled),
        ];
        Ok(bits
            .iter()
            .map(|&(bit, is_set)| bit * u8::from(is_set))
            .sum())
    }

    /// How many units hold the inactive keys.
    pub(crate) fn readiness(&self, percent: u8) -> Result<Readiness> {
        self.count_without(LACKS_NEXT_KEYS, percent)
    }

    /// How many units no longer talk with the inactive keys.
    pub(crate) fn settledness(&self, percent: u8) -> Result<Readiness> {
        self.count_without(UNSETTLED, percent)
    }

    fn count_without(&self, need: u8, percent: u8) -> Result<Readiness> {
        self.refresh_needs()?;
        let sql = "SELECT count(*) FILTER (WHERE NOT needs & ?1), count(*)
                   FROM units INDEXED BY units_by_needs WHERE needs >= ?2 AND needs & ?2";
        let counts = self.row(sql, [need, SERVED], |row| row.try_into())?;
        let (ready, units) = counts.unwrap_or_default();
        Ok(Readiness {
            ready,
            units,
            percent,
        })
    }

    /// The units whose needs include the bit `need`, in order.
    pub(crate) fn units_that_need(&self, need: u8) -> Result<Vec<UnitRow>> {
        let sql = "SELECT id FROM units WHERE needs & ?1 AND needs & ?2 ORDER BY id";
        self.column(sql, [need, SERVED])
    }

    /// The units that are sent the keys of any of `ckrs`, in order.
    pub(crate) fn served_units_with(&self, ckrs: &[Ckr]) -> Result<Vec<UnitRow>> {
        self.refresh_needs()?;
        let sql =
            format!("SELECT id FROM units WHERE id IN ({UNITS_WITH_CKR}) AND needs & {SERVED}");
        let mut units = Vec::new();
        for ckr in ckrs {
            units.extend(self.column::<UnitRow>(&sql, [ckr.0])?);
        }
        units.sort_unstable();
        units.dedup();
        Ok(units)
    }
}
