//! Which unit gets which CKR: by its own assignment, or through a group.

use p25scm_p25::{Algorithm, Ckr};
use rusqlite::params;

use crate::audit::Entry;
use crate::error::{Error, Result, require};
use crate::keys::{GroupRow, UnitRow};
use crate::names::{checked_name, list, normal_name};
use crate::{Kmf, OperatorRole};

/// Selects the units that get the CKR `?1`.
pub(crate) const UNITS_WITH_CKR: &str = "SELECT unit FROM unit_ckrs WHERE ckr = ?1
    UNION SELECT unit FROM group_ckrs JOIN members USING (unit_group) WHERE ckr = ?1";

/// Units that get the same CKRs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Group {
    /// The group's name.
    pub name: String,
    /// How many units the group has.
    pub units: usize,
    /// The CKRs that the group gives its units.
    pub ckrs: Vec<Ckr>,
}

impl Kmf {
    /// Gives a unit CKRs.
    pub fn assign(&self, name: &str, ckrs: &[Ckr]) -> Result<()> {
        self.change_unit(name, |unit| {
            let sql = "INSERT OR IGNORE INTO unit_ckrs VALUES (?, ?)";
            let new = self.for_each_ckr(sql, unit.row.0, ckrs)?;
            self.check_wrapping(unit.row)?;
            let entry = Entry::about(
                unit,
                "unit.assigned",
                format!("assigned CKRs {}", list(&new)),
            );
            Ok((!new.is_empty()).then(|| entry.with_ckrs(&new)))
        })
        .map(drop)
    }

    /// Takes CKRs from a unit. Their keys are deleted there, unless a group gives it them too.
    pub fn unassign(&self, name: &str, ckrs: &[Ckr]) -> Result<()> {
        self.change_unit(name, |unit| {
            let sql = "DELETE FROM unit_ckrs WHERE unit = ? AND ckr = ?";
            let taken = self.for_each_ckr(sql, unit.row.0, ckrs)?;
            let mut kept = self.ckrs_of(unit.row)?;
            kept.retain(|ckr| taken.contains(ckr));
            let mut text = format!("unassigned CKRs {}", list(&taken));
            if !kept.is_empty() {
                text += &format!(", and keeps CKRs {} through a group", list(&kept));
            }
            let entry = Entry::about(unit, "unit.unassigned", text).with_ckrs(&taken);
            let kept = Vec::from_iter(kept.iter().map(|ckr| ckr.0));
            Ok((!taken.is_empty()).then(|| entry.with("kept", kept)))
        })
        .map(drop)
    }

    /// Adds an empty group.
    pub fn add_group(&self, name: &str) -> Result<()> {
        self.change(OperatorRole::Technician, || {
            let name = self.free_group_name(name, None)?;
            self.execute("INSERT INTO unit_groups (name) VALUES (?)", [&name])?;
            let entry = Entry::new("group.added", format!("group \"{name}\" added"));
            self.record(entry.with("group", name))
        })
    }

    /// Gives a group another name.
    pub fn rename_group(&self, name: &str, new_name: &str) -> Result<()> {
        self.change(OperatorRole::Technician, || {
            let (group, old) = self.group_named(name)?;
            let new = self.free_group_name(new_name, Some(group))?;
            if new == old {
                return Ok(());
            }
            self.execute(
                "UPDATE unit_groups SET name = ? WHERE id = ?",
                params![new, group],
            )?;
            let entry = Entry::new(
                "group.renamed",
                format!("group \"{old}\" renamed to \"{new}\""),
            );
            self.record(entry.with("old", old).with("new", new))
        })
    }

    /// Removes a group. Its units stay, and erase the keys that only this group gave them.
    pub fn remove_group(&self, name: &str) -> Result<()> {
        self.change(OperatorRole::Technician, || {
            let (group, name) = self.group_named(name)?;
            let ckrs = self.group_ckrs(group)?;
            self.unassign_group(&name, &ckrs)?;
            let units = self.execute("DELETE FROM members WHERE unit_group = ?", [group])?;
            self.execute("DELETE FROM unit_groups WHERE id = ?", [group])?;
            let entry = Entry::new("group.removed", format!("group \"{name}\" removed"));
            self.record(entry.with("group", name).with("units", units))
        })
    }

    /// Puts a unit into a group.
    pub fn join(&self, group: &str, name: &str) -> Result<()> {
        self.change_unit(name, |unit| {
            let (row, group) = self.group_named(group)?;
            let sql = "INSERT OR IGNORE INTO members VALUES (?, ?)";
            let is_new = self.execute(sql, params![unit.row, row])? > 0;
            self.check_wrapping(unit.row)?;
            let entry = Entry::about(unit, "unit.joined", format!("joined group \"{group}\""));
            Ok(is_new.then(|| entry.with("group", group)))
        })
        .map(drop)
    }

    /// Takes a unit out of a group.
    pub fn leave(&self, group: &str, name: &str) -> Result<()> {
        self.change_unit(name, |unit| {
            let (row, group) = self.group_named(group)?;
            let sql = "DELETE FROM members WHERE unit = ? AND unit_group = ?";
            let removed = self.execute(sql, params![unit.row, row])?;
            require!(removed > 0, "{unit} is not in group \"{group}\"");
            let entry = Entry::about(unit, "unit.left", format!("left group \"{group}\""));
            Ok(Some(entry.with("group", group)))
        })
        .map(drop)
    }

    /// Gives CKRs to the present and future units of a group.
    pub fn assign_group(&self, group: &str, ckrs: &[Ckr]) -> Result<()> {
        let sql = "INSERT OR IGNORE INTO group_ckrs VALUES (?, ?)";
        self.change_group(group, sql, ckrs, "group.assigned", "assigned")
    }

    /// Takes CKRs from a group.
    pub fn unassign_group(&self, group: &str, ckrs: &[Ckr]) -> Result<()> {
        let sql = "DELETE FROM group_ckrs WHERE unit_group = ? AND ckr = ?";
        self.change_group(group, sql, ckrs, "group.unassigned", "unassigned")
    }

    /// Every group, by name.
    pub fn groups(&self) -> Result<Vec<Group>> {
        self.reading(|| {
            let sql = "SELECT id, name, (SELECT count(*) FROM members WHERE unit_group = id)
                       FROM unit_groups ORDER BY name";
            let groups = self.rows(sql, [], |row| row.try_into())?;
            let with_ckrs = |(id, name, units)| {
                let ckrs = self.group_ckrs(id)?;
                Ok(Group { name, units, ckrs })
            };
            groups.into_iter().map(with_ckrs).collect()
        })
    }

    /// One group.
    pub fn group(&self, name: &str) -> Result<Group> {
        self.reading(|| {
            let (group, name) = self.group_named(name)?;
            let units = self.value("SELECT count(*) FROM members WHERE unit_group = ?", [group])?;
            let ckrs = self.group_ckrs(group)?;
            Ok(Group { name, units, ckrs })
        })
    }

    /// The CKRs that a unit has by itself or through its groups, in order.
    pub(crate) fn ckrs_of(&self, unit: UnitRow) -> Result<Vec<Ckr>> {
        // A UNION would build a temporary table, which takes longer than the rest of the query.
        let sql = "SELECT ckr FROM unit_ckrs WHERE unit = ?1
                   UNION ALL SELECT ckr FROM members JOIN group_ckrs USING (unit_group) WHERE unit = ?1";
        let mut ckrs = self.ckr_column(sql, [unit])?;
        ckrs.sort_unstable_by_key(|ckr| ckr.0);
        ckrs.dedup();
        Ok(ckrs)
    }

    /// The CKRs that a unit has by its own assignment, in order.
    pub(crate) fn own_ckrs(&self, unit: UnitRow) -> Result<Vec<Ckr>> {
        self.ckr_column(
            "SELECT ckr FROM unit_ckrs WHERE unit = ? ORDER BY ckr",
            [unit],
        )
    }

    /// The names of a unit's groups, in order.
    pub(crate) fn groups_of(&self, unit: UnitRow) -> Result<Vec<String>> {
        let sql = "SELECT name FROM members JOIN unit_groups ON id = unit_group WHERE unit = ?";
        let mut names: Vec<String> = self.column(sql, [unit])?;
        names.sort_by_key(|name| name.to_ascii_lowercase());
        Ok(names)
    }

    pub(crate) fn group_ckrs(&self, group: GroupRow) -> Result<Vec<Ckr>> {
        self.ckr_column(
            "SELECT ckr FROM group_ckrs WHERE unit_group = ? ORDER BY ckr",
            [group],
        )
    }

    /// Fails if the unit has a CKR whose keys its UKEKs cannot wrap, since those could never be
    /// delivered.
    pub(crate) fn check_wrapping(&self, unit: UnitRow) -> Result<()> {
        let unit = self.unit(unit)?;
        let kek = self.place(unit.ukek)?.1;
        for ckr in self.ckrs_of(unit.row)? {
            let tek = self.ckr_algorithm(ckr)?;
            let suits = kek == tek.id()
                || (kek, tek) == (Algorithm::Aes256.id(), Algorithm::Aes128)
                || (tek == Algorithm::Des && unit.des_ukek.is_some());
            let is_mixed = (tek == Algorithm::Des) != (kek == Algorithm::Des.id());
            require!(
                suits,
                "CKR {ckr} is {tek}, which the UKEK of {unit}, of ALGID {kek}, cannot wrap{}",
                if is_mixed {
                    "; for both AES and DES, a unit needs a second UKEK (`unit add-ukek`)"
                } else {
                    ""
                }
            );
        }
        Ok(())
    }

    fn change_group(
        &self,
        name: &str,
        sql: &str,
        ckrs: &[Ckr],
        action: &'static str,
        verb: &str,
    ) -> Result<()> {
        self.change(OperatorRole::Technician, || {
            let (group, name) = self.group_named(name)?;
            let changed = self.for_each_ckr(sql, group.0, ckrs)?;
            if changed.is_empty() {
                return Ok(());
            }
            for unit in self.column("SELECT unit FROM members WHERE unit_group = ?", [group])? {
                self.check_wrapping(unit)?;
                self.drop_messages(unit)?;
            }
            let entry = Entry::new(
                action,
                format!("group \"{name}\" {verb} CKRs {}", list(&changed)),
            );
            self.record(entry.with("group", name).with_ckrs(&changed))
        })
    }

    /// Runs `sql` for `owner` and each of `ckrs`, and returns the CKRs for which a row changed.
    fn for_each_ckr(&self, sql: &str, owner: i64, ckrs: &[Ckr]) -> Result<Vec<Ckr>> {
        let mut changed = Vec::new();
        for &ckr in ckrs {
            self.ckr_algorithm(ckr)?;
            changed.extend((self.execute(sql, params![owner, ckr.0])? > 0).then_some(ckr));
        }
        Ok(changed)
    }

    fn free_group_name(&self, text: &str, owner: Option<GroupRow>) -> Result<String> {
        let name = checked_name("group name", text)?;
        match self.find_group(&name)? {
            Some((group, _)) if Some(group) != owner => Err(Error::Duplicate {
                what: format!("the name \"{name}\""),
                owner: "a group".into(),
            }),
            _ => Ok(name),
        }
    }

    /// The row of the group with that name, and the name as it is stored.
    pub(crate) fn group_named(&self, name: &str) -> Result<(GroupRow, String)> {
        (self.find_group(name)?).ok_or_else(|| Error::Missing(format!("group {name:?}")))
    }

    pub(crate) fn find_group(&self, name: &str) -> Result<Option<(GroupRow, String)>> {
        let sql = "SELECT id, name FROM unit_groups WHERE name = ?";
        self.row(sql, [normal_name(name)], |row| row.try_into())
    }
}
