//! Adding and updating many units at once, from the rows of a list.

use std::collections::HashMap;

use p25scm_p25::Ckr;

use crate::error::{Error, Result, require};
use crate::keys::UnitRow;
use crate::names::normal_name;
use crate::units::Unit;
use crate::{Kmf, NewUnit, OperatorRole, Provisioning};

/// What separates the names in a cell that has several groups. `;` does so too.
pub const GROUP_SEPARATOR: &str = " | ";

/// One row of a list of units. A field that is None has no column, and an update leaves it alone.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ImportRow<'a> {
    /// The row's line in its file, for messages.
    pub line: usize,
    /// The unit's name, RSI and serial number.
    pub unit: NewUnit<'a>,
    /// The CKRs that the unit is to have.
    pub ckrs: Option<&'a [Ckr]>,
    /// The name of its group, or several names with [`GROUP_SEPARATOR`] between them.
    pub groups: Option<&'a str>,
    /// The notes on the unit.
    pub notes: Option<&'a str>,
}

impl<'a> ImportRow<'a> {
    /// A row with only the required columns.
    pub fn new(line: usize, unit: NewUnit<'a>) -> Self {
        Self {
            line,
            unit,
            ckrs: None,
            groups: None,
            notes: None,
        }
    }
}

/// How to import. The default only adds units, with generated UKEKs, to groups that exist.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ImportOptions<'a> {
    /// The KEK of each new unit.
    pub provisioning: Provisioning<'a>,
    /// Make the groups that do not exist yet.
    pub make_groups: bool,
    /// A row that matches a unit in two of name, RSI and serial number updates that unit.
    pub update: bool,
    /// A second KEK for each new unit. See [`Kmf::add_ukek`].
    pub second_kek: Option<Provisioning<'a>>,
    /// Give each new unit bound wraps. See [`Kmf::set_bound_wraps`].
    pub bound_wraps: bool,
}

impl Default for ImportOptions<'_> {
    fn default() -> Self {
        Self {
            provisioning: Provisioning::Generated,
            make_groups: false,
            update: false,
            second_kek: None,
            bound_wraps: false,
        }
    }
}

/// What an import did. If it has problems, nothing was changed, and the counts are of the good rows.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Import {
    /// How many units were added.
    pub added: usize,
    /// How many units were updated.
    pub updated: usize,
    /// How many units already matched their rows.
    pub unchanged: usize,
    /// The groups that were made.
    pub groups_made: Vec<String>,
    /// Each line that is wrong, with what is wrong with it.
    pub problems: Vec<(usize, String)>,
}

/// Why an import is undone.
enum Undo {
    Problems(Import),
    Failure(Error),
}

impl From<Error> for Undo {
    fn from(error: Error) -> Self {
        Self::Failure(error)
    }
}

impl Kmf {
    /// Imports every row, or none if any has a problem. It goes on after a problem, so that all of
    /// them are found at once. For a dry run, call it within [`preview`](Self::preview).
    pub fn import_units<'a>(
        &self,
        rows: impl IntoIterator<Item = ImportRow<'a>>,
        options: ImportOptions<'_>,
    ) -> Result<Import> {
        let outcome = self.atomically(|| {
            self.permit(OperatorRole::Technician)?;
            let (mut import, mut lines) = (Import::default(), HashMap::new());
            for row in rows {
                let problems = self.import_row(&row, options, &mut import, &mut lines)?;
                (import.problems).extend(problems.into_iter().map(|problem| (row.line, problem)));
            }
            match import.problems.is_empty() {
                true => Ok(import),
                false => Err(Undo::Problems(import)),
            }
        });
        match outcome {
            Ok(import) | Err(Undo::Problems(import)) => Ok(import),
            Err(Undo::Failure(error)) => Err(error),
        }
    }

    /// Imports one row, and returns its problems. `lines` has the line of each unit that a row has
    /// named so far.
    fn import_row(
        &self,
        row: &ImportRow<'_>,
        options: ImportOptions<'_>,
        import: &mut Import,
        lines: &mut HashMap<UnitRow, usize>,
    ) -> Result<Vec<String>> {
        let mut problems = Vec::new();
        let mut check = |outcome: Result<()>| match outcome {
            Err(error) if error.is_refusal() => {
                problems.push(error.to_string());
                Ok(false)
            }
            other => other.map(|()| true),
        };
        let mut groups = self.group_names(row.groups.unwrap_or_default())?;
        for name in std::mem::take(&mut groups) {
            if options.make_groups && self.find_group(&name)?.is_none() {
                if !check(self.add_group(&name))? {
                    continue;
                }
                import.groups_made.push(name.clone());
            }
            groups.extend(check(self.group_named(&name).map(drop))?.then_some(name));
        }
        let mut ckrs = Vec::new();
        for &ckr in row.ckrs.unwrap_or_default() {
            ckrs.extend(check(self.ckr_algorithm(ckr).map(drop))?.then_some(ckr));
        }
        let logged = || self.value::<i64>("SELECT audit_last FROM facility", []);
        let (known, before) = (
            self.unit_of(row.unit)?.filter(|_| options.update),
            logged()?,
        );
        let name = row.unit.name;
        let exists = match &known {
            Some(unit) => check(self.correct(unit, row.unit, lines.insert(unit.row, row.line)))?,
            None => check(self.add_imported(row.unit, options))?,
        };
        if !exists {
            return Ok(problems);
        }
        let unit = self.unit_named(name)?;
        lines.insert(unit.row, row.line);
        if row.groups.is_some() {
            check(self.set_groups(&unit, &groups))?;
        }
        if row.ckrs.is_some() {
            check(self.set_own_ckrs(&unit, ckrs, known.is_some()))?;
        }
        if let Some(notes) = row.notes {
            check(self.set_notes(name, notes))?;
        }
        *match known {
            _ if !problems.is_empty() => return Ok(problems),
            None => &mut import.added,
            Some(_) if logged()? == before => &mut import.unchanged,
            Some(_) => &mut import.updated,
        } += 1;
        Ok(problems)
    }

    fn add_imported(&self, unit: NewUnit<'_>, options: ImportOptions<'_>) -> Result<()> {
        self.add_unit(unit, options.provisioning)?;
        if let Some(second) = options.second_kek {
            self.add_ukek(unit.name, second)?;
        }
        match options.bound_wraps {
            true => self.set_bound_wraps(unit.name, true),
            false => Ok(()),
        }
    }

    /// The unit that has at least two of the row's three identifiers. One alone may be a mistake.
    fn unit_of(&self, unit: NewUnit<'_>) -> Result<Option<Unit>> {
        let by_name = self.unit_with("name", normal_name(unit.name))?;
        let by_rsi = self.unit_with("rsi", unit.rsi.get())?;
        let by_serial = self.unit_with("serial", normal_name(unit.serial))?;
        let found = by_name.filter(|_| by_name == by_rsi || by_name == by_serial);
        let found = found.or(by_rsi.filter(|_| by_rsi == by_serial));
        found.map(|row| self.unit(row)).transpose()
    }

    fn correct(&self, unit: &Unit, new: NewUnit<'_>, earlier_line: Option<usize>) -> Result<()> {
        require!(
            earlier_line.is_none(),
            "{unit} is on line {} too",
            earlier_line.unwrap_or_default()
        );
        self.correct_rsi(&unit.name, new.rsi)?;
        self.correct_serial(&unit.name, new.serial)?;
        self.rename_unit(&unit.name, new.name)
    }

    fn set_groups(&self, unit: &Unit, groups: &[String]) -> Result<()> {
        for old in self.groups_of(unit.row)? {
            if !groups.iter().any(|name| name.eq_ignore_ascii_case(&old)) {
                self.leave(&old, &unit.name)?;
            }
        }
        groups
            .iter()
            .try_for_each(|group| self.join(group, &unit.name))
    }

    /// An export lists a group's CKRs with each unit, and an update must not make them its own.
    fn set_own_ckrs(&self, unit: &Unit, mut ckrs: Vec<Ckr>, is_update: bool) -> Result<()> {
        if is_update {
            let mut surplus = self.own_ckrs(unit.row)?;
            surplus.retain(|ckr| !ckrs.contains(ckr));
            self.unassign(&unit.name, &surplus)?;
            let held = self.ckrs_of(unit.row)?;
            ckrs.retain(|ckr| !held.contains(ckr));
        }
        match ckrs.is_empty() {
            true => Ok(()),
            false => self.assign(&unit.name, &ckrs),
        }
    }

    /// A name may itself have a separator in it, so an existing group is not split.
    fn group_names(&self, cell: &str) -> Result<Vec<String>> {
        let mut names = vec![normal_name(cell)];
        for separator in ['|', ';'] {
            for name in std::mem::take(&mut names) {
                match name.contains(separator) && self.find_group(&name)?.is_none() {
                    true => names.extend(name.split(separator).map(normal_name)),
                    false => names.push(name),
                }
            }
        }
        names.retain(|name| !name.is_empty());
        Ok(names)
    }
}
