//! What is done about one unit: rekey, zeroize, lockout, inhibit, and its loss.

use p25scm_p25::Ckr;
use rusqlite::params;

use crate::error::{Result, require};
use crate::groups::list;
use crate::keys::{KeyRow, UnitRow};
use crate::units::{Unit, Zeroize};
use crate::{Kmf, Role};

/// What the loss of a unit led to.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loss {
    /// The CKRs that got new keys.
    pub replaced: Vec<Ckr>,
    /// Those of them whose keys were imported. Whoever shares them must be told.
    pub imported: Vec<Ckr>,
    /// The units that share its KEK. It could read their new keys, so they are locked out too.
    pub locked_out: Vec<String>,
    /// How many others still rely on a KEK that it once had, such as a shop key.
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
        let unit = self.unit_named(name)?;
        require!(
            unit.zeroize != Some(Zeroize::Done),
            "{unit} is zeroized already"
        );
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
        if !locked_out {
            let sql = "UPDATE units SET locked_out = ? WHERE id = ?";
            return self.set(name, sql, false, "is no longer locked out");
        }
        self.lock_out(name, "locked out")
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

    /// Locks a unit out, and replaces every current key that it may have.
    pub fn report_lost(&self, name: &str) -> Result<Loss> {
        let mut loss = Loss::default();
        // It stands even if the keys cannot be replaced.
        self.set_lockout(name, true)?;
        self.change_unit(name, |unit| {
            let sql = "SELECT sln, keyset = (SELECT active_keyset FROM facility), imported
                       FROM holdings JOIN keys ON keys.id = tek JOIN ckrs ON number = sln
                       WHERE holdings.unit = ? AND current ORDER BY sln";
            let keys = self.rows(sql, [unit.row], |row| <(u16, bool, bool)>::try_from(row))?;
            self.find_sharers(unit, &mut loss)?;
            for (ckr, active, imported) in keys {
                self.generate_tek(Ckr(ckr), if active { Role::Active } else { Role::Inactive })?;
                loss.replaced.push(Ckr(ckr));
                loss.imported.extend(imported.then_some(Ckr(ckr)));
            }
            loss.replaced.dedup();
            loss.imported.dedup();
            let replaced = list(&loss.replaced);
            Ok(format!("reported lost; keys replaced in CKRs [{replaced}]"))
        })?;
        Ok(loss)
    }

    fn lock_out(&self, name: &str, event: &str) -> Result<()> {
        self.change_unit(name, |unit| {
            // It may have what it was due: from a keyloader, or from before a restore.
            for ckr in (self.ckrs_of(unit.row)?.iter()).filter(|_| !unit.locked_out) {
                let sql = "INSERT OR IGNORE INTO holdings
                           SELECT ?, id, 'maybe' FROM keys WHERE current AND sln = ?";
                self.execute(sql, params![unit.row, ckr.0])?;
            }
            self.execute("UPDATE units SET locked_out = 1 WHERE id = ?", [unit.row])?;
            Ok(event.into())
        })
    }

    /// Locks out the units that have the KEK of `lost`, and counts those that have a former one.
    fn find_sharers(&self, lost: &Unit, loss: &mut Loss) -> Result<()> {
        let rows = self.column("SELECT id FROM keys WHERE unit = ?", [lost.row])?;
        // With room for all, it never moves them and so leaves no copy.
        let mut keks = Vec::with_capacity(rows.len());
        for row in rows {
            keks.push(self.key(row)?);
        }
        let sql = "SELECT name, ukek FROM units WHERE NOT locked_out ORDER BY id";
        for (name, ukek) in self.rows(sql, [], |row| <(String, KeyRow)>::try_from(row))? {
            let ukek = self.key(ukek)?;
            let mut shared = keks
                .iter()
                .filter(|kek| kek.has_value(&ukek.key))
                .peekable();
            if shared.peek().is_none() {
                continue;
            }
            if shared.any(|kek| kek.row == lost.ukek) {
                self.lock_out(
                    &name,
                    &format!("locked out, since it shares its KEK with {lost}"),
                )?;
                loss.locked_out.push(name);
            } else {
                loss.on_shop_key += 1;
            }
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

    fn set(&self, name: &str, sql: &str, value: impl rusqlite::ToSql, event: &str) -> Result<()> {
        self.change_unit(name, |unit| {
            self.execute(sql, params![value, unit.row])
                .map(|_| event.into())
        })
    }
}
