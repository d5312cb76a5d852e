//! What is done about one unit: rekey, zeroize, lockout and inhibit.

use rusqlite::params;

use crate::audit::Entry;
use crate::error::{Result, require};
use crate::keys::UnitRow;
use crate::units::{Unit, Zeroize};
use crate::{Kmf, OperatorRole, UnitFilter};

impl Kmf {
    /// Has all of a unit's keys sent again.
    pub fn request_rekey(&self, name: &str) -> Result<()> {
        self.change_unit(name, |unit| {
            unit.require_not_barred()?;
            self.doubt_holdings(unit.row)?;
            Ok(Some(Entry::about(
                unit,
                "unit.rekey_due",
                "is due a full rekey",
            )))
        })
        .map(drop)
    }

    /// Gives `order` the name of each unit that `filter` selects, and returns for how many units
    /// it succeeded. A unit for which the order is refused, such as one that is locked out, is
    /// passed over.
    pub fn order_each(
        &self,
        filter: &UnitFilter,
        order: impl Fn(&str) -> Result<()>,
    ) -> Result<usize> {
        self.change(OperatorRole::Technician, || {
            let mut count = 0;
            self.each_unit(filter, |unit| match order(&unit.name) {
                Err(barred) if barred.is_refusal() => Ok(()),
                other => other.map(|()| count += 1),
            })?;
            Ok(count)
        })
    }

    /// Orders a unit to erase every key, its UKEK too. It is sent nothing else from now on.
    pub fn zeroize(&self, name: &str) -> Result<()> {
        self.change_unit(name, |unit| {
            require!(
                unit.zeroize != Some(Zeroize::Confirmed),
                "{unit} is zeroized already"
            );
            // A cancelled zeroize may yet be confirmed, under the temporary key that it had.
            let sql = "UPDATE units SET session = iif(zeroize IS NULL, NULL, session), zeroize = 'ordered'
                       WHERE id = ? AND zeroize IS NOT 'ordered'";
            let is_new = self.execute(sql, [unit.row])? > 0;
            Ok(is_new.then(|| Entry::about(unit, "unit.zeroize_due", "is due a zeroize")))
        })
        .map(drop)
    }

    /// Withdraws a zeroize that the unit has not confirmed. Returns true if its message had been
    /// made already, in which case the unit may have it, or may still get it from a file.
    pub fn cancel_zeroize(&self, name: &str) -> Result<bool> {
        let mut was_prepared = false;
        self.change_unit(name, |unit| {
            require!(
                unit.zeroize != Some(Zeroize::Confirmed),
                "{unit} has confirmed its zeroize already, and needs `unit provision`"
            );
            require!(unit.zeroize.is_some(), "{unit} has no pending zeroize");
            was_prepared = unit.session.is_some();
            self.set_column(unit, "zeroize", was_prepared.then_some("cancelled"))?;
            // The next series shows that the unit is well, and makes the zeroize's number old.
            if was_prepared {
                self.doubt_holdings(unit.row)?;
            }
            let entry = Entry::about(unit, "unit.zeroize_cancelled", "has its zeroize cancelled");
            Ok(Some(entry.with("was_prepared", was_prepared)))
        })?;
        Ok(was_prepared)
    }

    /// Sets whether a unit is locked out. A unit that is locked out gets no keys.
    pub fn set_lockout(&self, name: &str, locked_out: bool) -> Result<()> {
        self.change_unit(name, |unit| {
            if locked_out {
                return self.lock_out(unit, "locked out");
            }
            let entry = Entry::about(unit, "unit.unlocked", "is no longer locked out");
            Ok(self.set_column(unit, "locked_out", false)?.then_some(entry))
        })
        .map(drop)
    }

    /// Records that a unit was inhibited or enabled by its vendor's means. It gets no keys meanwhile.
    pub fn set_inhibited(&self, name: &str, inhibited: bool) -> Result<()> {
        self.change_unit(name, |unit| {
            let since = inhibited.then(|| unit.inhibited.unwrap_or(self.now()));
            let entry = match inhibited {
                true => Entry::about(unit, "unit.inhibited", "recorded as inhibited"),
                false => Entry::about(unit, "unit.enabled", "recorded as enabled"),
            };
            Ok(self.set_column(unit, "inhibited", since)?.then_some(entry))
        })
        .map(drop)
    }

    /// Locks a unit out. Returns the entry to record, unless the unit was locked out already.
    pub(crate) fn lock_out(&self, unit: &Unit, text: &str) -> Result<Option<Entry>> {
        self.assume_delivered(unit)?;
        self.drop_messages(unit.row)?;
        let changed = self.set_column(unit, "locked_out", true)?;
        Ok(changed.then(|| Entry::about(unit, "unit.locked_out", text)))
    }

    /// A unit may have what it was due: from a keyloader, or from before a restore.
    pub(crate) fn assume_delivered(&self, unit: &Unit) -> Result<()> {
        if unit.locked_out || unit.zeroize == Some(Zeroize::Confirmed) {
            return Ok(());
        }
        for ckr in self.ckrs_of(unit.row)? {
            let sql = "INSERT OR IGNORE INTO holdings
                       SELECT ?, id, 'maybe' FROM keys WHERE current AND sln = ?";
            self.execute(sql, params![unit.row, ckr.0])?;
        }
        Ok(())
    }

    /// Forgets what the unit has confirmed, so that it is all sent again.
    pub(crate) fn doubt_holdings(&self, unit: UnitRow) -> Result<()> {
        self.execute(
            "UPDATE holdings SET state = 'maybe' WHERE unit = ? AND state = 'held'",
            [unit],
        )?;
        self.execute("UPDATE units SET keyset = NULL WHERE id = ?", [unit])
            .map(drop)
    }
}
