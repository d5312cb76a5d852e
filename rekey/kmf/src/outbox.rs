//! The messages that wait for each unit. A message is stored before it can be sent.

use p25scm_p25::Ckr;

use crate::error::{Error, Result, require};
use crate::groups::UNITS_WITH_CKR;
use crate::keys::{KeyRow, UnitRow};
use crate::needs::BEHIND;
use crate::units::Unit;
use crate::{Kmf, OperatorRole};

/// Units in one transaction of [`Kmf::prepare_all`], so that a running server gets its turns.
const UNITS_PER_COMMIT: usize = 2000;

/// A stored message.
pub(crate) struct Pending {
    /// For a Warm-Start, the UKEK that it is under.
    pub warm_start: Option<KeyRow>,
    pub datagram: Vec<u8>,
}

impl Kmf {
    /// Stores the messages of every unit that is behind and has none, and returns how many those
    /// were. A unit that needs a damaged key is passed over, and its status says so.
    pub fn prepare_all(&self) -> Result<usize> {
        let sql = format!("SELECT id FROM units WHERE needs & {BEHIND} ORDER BY id");
        let behind = self.change(OperatorRole::Technician, || {
            self.refresh_needs()?;
            self.column::<UnitRow>(&sql, [])
        })?;
        let mut prepared = 0;
        for units in behind.chunks(UNITS_PER_COMMIT) {
            self.atomically(|| {
                for &unit in units {
                    if self.pending(unit)?.is_empty() {
                        match self.atomically(|| self.prepare(unit)) {
                            Err(Error::Damaged) => self.note_damage(unit)?,
                            other => prepared += usize::from(other?),
                        }
                    }
                }
                Ok::<_, Error>(())
            })?;
        }
        Ok(prepared)
    }

    /// Store and forward: datagrams with all that the unit should hold, which only it can use.
    pub fn forward(&self, name: &str) -> Result<Vec<Vec<u8>>> {
        self.change(OperatorRole::Technician, || {
            let row = self.unit_named(name)?.row;
            self.doubt_holdings(row)?;
            let unit = self.unit(row)?;
            unit.require_not_barred()?;
            let plan = self.plan(&unit)?;
            require!(
                !plan.is_empty(),
                "{unit} has no CKRs, so there is nothing to send it"
            );
            self.write_series(&unit, &plan, true)?;
            Ok(self
                .pending(row)?
                .into_iter()
                .map(|pending| pending.datagram)
                .collect())
        })
    }

    /// Has the unit's status say that its messages could not be made.
    pub(crate) fn note_damage(&self, unit: UnitRow) -> Result<()> {
        let trouble = "a key that it needs is damaged in the database; `kmf check` names the key and the cure";
        self.set_column(&self.unit(unit)?, "trouble", trouble)
            .map(drop)
    }

    /// Replaces the unit's messages. Tells whether it needs any.
    pub(crate) fn prepare(&self, unit: UnitRow) -> Result<bool> {
        let unit = self.unit(unit)?;
        let plan = self.plan(&unit)?;
        if plan.is_empty() {
            return self.drop_messages(unit.row).map(|()| false);
        }
        self.write_series(&unit, &plan, false).map(|()| true)
    }

    /// Makes sure that the next message is a Warm-Start, which only the unit can answer. One that
    /// waits is kept, so that strangers cannot use up the unit's message numbers.
    pub(crate) fn challenge(&self, unit: &Unit) -> Result<()> {
        if self
            .pending(unit.row)?
            .first()
            .is_some_and(|first| first.warm_start.is_some())
        {
            return Ok(());
        }
        self.write_series(unit, &self.plan(unit)?, false)
    }

    pub(crate) fn pending(&self, unit: UnitRow) -> Result<Vec<Pending>> {
        let sql = "SELECT warm_start, datagram FROM outbox WHERE unit = ? ORDER BY number";
        self.rows(sql, [unit], |row| {
            Ok(Pending {
                warm_start: row.get(0)?,
                datagram: row.get(1)?,
            })
        })
    }

    pub(crate) fn drop_messages(&self, unit: UnitRow) -> Result<()> {
        self.execute("DELETE FROM outbox WHERE unit = ?", [unit])
            .map(drop)
    }

    /// Drops the waiting messages of every unit that gets `ckr`.
    pub(crate) fn drop_messages_for(&self, ckr: Ckr) -> Result<()> {
        let sql = format!("DELETE FROM outbox WHERE unit IN ({UNITS_WITH_CKR})");
        self.execute(&sql, [ckr.0]).map(drop)
    }

    pub(crate) fn drop_all_messages(&self) -> Result<()> {
        self.execute("DELETE FROM outbox", []).map(drop)
    }
}
