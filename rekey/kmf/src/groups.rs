//! Which unit gets which CKR: by its own assignment, or through a group.

use p25scm_p25::{AlgId, Algorithm, Ckr};
use rusqlite::params;

use crate::Kmf;
use crate::error::{Error, Result, require};
use crate::keys::{GroupRow, UnitRow};
use crate::units::{checked_name, normal_name};

/// Units that get the same CKRs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Group {
    /// Its name.
    pub name: String,
    /// How many units it has.
    pub units: usize,
    /// What they get.
    pub ckrs: Vec<Ckr>,
}

impl Kmf {
    /// Gives a unit CKRs.
    pub fn assign(&self, name: &str, ckrs: &[Ckr]) -> Result<()> {
        self.change_unit(name, |unit| {
            self.for_each_ckr(
                "INSERT OR IGNORE INTO unit_ckrs VALUES (?, ?)",
                unit.row.0,
                ckrs,
            )?;
            self.check_wrapping(unit.row)
                .map(|()| format!("assigned CKRs {}", list(ckrs)))
        })
    }

    /// Takes them away. Their keys are deleted from the unit, unless a group gives it them too.
    pub fn unassign(&self, name: &str, ckrs: &[Ckr]) -> Result<()> {
        self.change_unit(name, |unit| {
            self.for_each_ckr(
                "DELETE FROM unit_ckrs WHERE unit = ? AND ckr = ?",
                unit.row.0,
                ckrs,
            )?;
            Ok(format!("unassigned CKRs {}", list(ckrs)))
        })
    }

    /// Adds an empty group.
    pub fn add_group(&self, name: &str) -> Result<()> {
        let name = &*checked_name("group name", name)?;
        self.atomically(|| {
            if self.execute(
                "INSERT OR IGNORE INTO unit_groups (name) VALUES (?)",
                [name],
            )? == 0
            {
                return Err(Error::Duplicate {
                    what: format!("the name \"{name}\""),
                    owner: "a group".into(),
                });
            }
            self.record(format_args!("group \"{name}\" added"))
        })
    }

    /// Puts a unit into a group.
    pub fn join(&self, group: &str, name: &str) -> Result<()> {
        self.change_unit(name, |unit| {
            self.execute(
                "INSERT OR IGNORE INTO members VALUES (?, ?)",
                params![unit.row, self.group_named(group)?],
            )?;
            self.check_wrapping(unit.row)
                .map(|()| format!("joined group \"{group}\""))
        })
    }

    /// Takes it out.
    pub fn leave(&self, group: &str, name: &str) -> Result<()> {
        self.change_unit(name, |unit| {
            let sql = "DELETE FROM members WHERE unit = ? AND unit_group = ?";
            let removed = self.execute(sql, params![unit.row, self.group_named(group)?])?;
            require!(removed > 0, "{unit} is not in group \"{group}\"");
            Ok(format!("left group \"{group}\""))
        })
    }

    /// Gives CKRs to the present and future units of a group.
    pub fn assign_group(&self, group: &str, ckrs: &[Ckr]) -> Result<()> {
        self.change_group(
            group,
            "INSERT OR IGNORE INTO group_ckrs VALUES (?, ?)",
            ckrs,
            "assigned",
        )
    }

    /// Takes them away.
    pub fn unassign_group(&self, group: &str, ckrs: &[Ckr]) -> Result<()> {
        self.change_group(
            group,
            "DELETE FROM group_ckrs WHERE unit_group = ? AND ckr = ?",
            ckrs,
            "unassigned",
        )
    }

    /// Every group, by name.
    pub fn groups(&self) -> Result<Vec<Group>> {
        let sql = "SELECT id, name, (SELECT count(*) FROM members WHERE unit_group = id) FROM unit_groups ORDER BY name";
        let groups = self.rows(sql, [], |row| {
            Ok((row.get::<_, GroupRow>(0)?, row.get(1)?, row.get(2)?))
        })?;
        let with_ckrs = |(id, name, units)| {
            let ckrs = self.rows(
                "SELECT ckr FROM group_ckrs WHERE unit_group = ?",
                [id],
                |row| row.get(0).map(Ckr),
            )?;
            Ok(Group { name, units, ckrs })
        };
        groups.into_iter().map(with_ckrs).collect()
    }

    /// In order.
    pub(crate) fn ckrs_of(&self, unit: UnitRow) -> Result<Vec<Ckr>> {
        let sql = "SELECT ckr FROM unit_ckrs WHERE unit = ?1
                   UNION SELECT ckr FROM members JOIN group_ckrs USING (unit_group) WHERE unit = ?1 ORDER BY 1";
        self.rows(sql, [unit], |row| row.get(0).map(Ckr))
    }

    /// Refuses now what could not be delivered later.
    pub(crate) fn check_wrapping(&self, unit: UnitRow) -> Result<()> {
        let kek = AlgId(self.value(
            "SELECT algid FROM units JOIN keys ON keys.id = ukek WHERE units.id = ?",
            [unit],
        )?);
        for ckr in self.ckrs_of(unit)? {
            let tek = self.ckr_algorithm(ckr)?;
            let suits =
                kek == tek.id() || (kek, tek) == (Algorithm::Aes256.id(), Algorithm::Aes128);
            require!(
                suits,
                "CKR {ckr} is {tek}, which the UKEK of {}, of ALGID {kek}, cannot wrap",
                self.unit(unit)?
            );
        }
        Ok(())
    }

    fn change_group(&self, name: &str, sql: &str, ckrs: &[Ckr], verb: &str) -> Result<()> {
        self.atomically(|| {
            let group = self.group_named(name)?;
            self.for_each_ckr(sql, group.0, ckrs)?;
            for unit in self.column("SELECT unit FROM members WHERE unit_group = ?", [group])? {
                self.check_wrapping(unit)?;
                self.drop_messages(unit)?;
            }
            self.record(format_args!("group \"{name}\" {verb} CKRs {}", list(ckrs)))
        })
    }

    fn for_each_ckr(&self, sql: &str, owner: i64, ckrs: &[Ckr]) -> Result<()> {
        for &ckr in ckrs {
            self.ckr_algorithm(ckr)?;
            self.execute(sql, params![owner, ckr.0])?;
        }
        Ok(())
    }

    fn group_named(&self, name: &str) -> Result<GroupRow> {
        let row = self.find(
            "SELECT id FROM unit_groups WHERE name = ?",
            [normal_name(name)],
        )?;
        row.ok_or_else(|| Error::Missing(format!("group {name:?}")))
    }
}

pub(crate) fn list<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    items
        .into_iter()
        .map(|item| item.to_string())
        .collect::<Vec<_>>()
        .join(", ")
}
