//! What is done about one unit: rekey, zeroize, lockout, inhibit, and its loss.

use p25scm_p25::Ckr;
use rusqlite::params;

use crate::error::{Result, require};
use crate::groups::list;
use crate::keys::UnitRow;
use crate::{Kmf, Role};

/// What the loss of a unit led to.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loss {
    /// The CKRs that got new keys.
    pub replaced: Vec<Ckr>,
    /// Those of them whose keys were imported. Whoever shares them must be told.
    pub imported: Vec<Ckr>,
    /// If the unit ever had a shop key, how many others still rely on one.
    pub on_shop_key: usize,
}

impl Kmf {
    /// Has all of a unit's keys sent again.
    pub fn request_rekey(&self, name: &str) -> Result<()> {
        self.change_unit(name, |unit| {
            let barred = unit.barred();
            require!(barred.is_none(), "{unit} is {}", barred.unwrap_or_default());
            self.doubt_holdings(unit.row)
                .map(|()| "is due a full rekey".into())
        })
    }

    /// Orders a unit to erase every key, its UKEK too. It is sent nothing else from now on.
    pub fn zeroize(&self, name: &str) -> Result<()> {
        self.set(
            name,
            "UPDATE units SET session = iif(zeroize IS NULL, NULL, session),
                              zeroize = coalesce(zeroize, ?) WHERE id = ?",
            "ordered",
            "is due a zeroize",
        )
    }

    /// A unit that is locked out gets no keys.
    pub fn set_lockout(&self, name: &str, locked_out: bool) -> Result<()> {
        let event = if locked_out {
            "locked out"
        } else {
            "is no longer locked out"
        };
        self.set(
            name,
            "UPDATE units SET locked_out = ? WHERE id = ?",
            locked_out,
            event,
        )
    }

    /// Records that a unit was inhibited or enabled by its vendor's means. It gets no keys meanwhile.
    pub fn set_inhibited(&self, name: &str, inhibited: bool) -> Result<()> {
        let sql = "UPDATE units SET inhibited = iif(?1 IS NULL, NULL, coalesce(inhibited, ?1)) WHERE id = ?2";
        let event = if inhibited {
            "recorded as inhibited"
        } else {
            "recorded as enabled"
        };
        self.set(name, sql, inhibited.then(|| self.now()), event)
    }

    /// Locks a unit out, and replaces every current key that was ever sent to it, acknowledged or not.
    pub fn report_lost(&self, name: &str) -> Result<Loss> {
        let mut loss = Loss::default();
        // It stands even if the keys cannot be replaced.
        self.set_lockout(name, true)?;
        self.change_unit(name, |unit| {
            let sql = "SELECT sln, keyset = (SELECT active_keyset FROM facility), imported
                       FROM holdings JOIN keys ON keys.id = tek JOIN ckrs ON number = sln
                       WHERE holdings.unit = ? AND current ORDER BY sln";
            for (ckr, active, imported) in self.rows(sql, [unit.row], |row| <(u16, bool, bool)>::try_from(row))? {
                self.generate_tek(Ckr(ckr), if active { Role::Active } else { Role::Inactive })?;
                loss.replaced.push(Ckr(ckr));
                loss.imported.extend(imported.then_some(Ckr(ckr)));
            }
            loss.replaced.dedup();
            loss.imported.dedup();
            let sql = "SELECT count(*) FROM units JOIN keys ON keys.id = ukek WHERE shop AND units.id != ?1
                       AND EXISTS (SELECT 1 FROM keys WHERE unit = ?1 AND shop)";
            loss.on_shop_key = self.value(sql, [unit.row])?;
            Ok(format!("reported lost; keys replaced in CKRs [{}]", list(&loss.replaced)))
        })?;
        Ok(loss)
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

    fn set(&self, name: &str, sql: &str, value: impl rusqlite::ToSql, event: &str) -> Result<()> {
        self.change_unit(name, |unit| {
            self.execute(sql, params![value, unit.row])
                .map(|_| event.into())
        })
    }
}
