//! The facility's records in the formats of `p25scm-files`: lists of units, tables and containers.

use p25scm_files::keys::container;
use p25scm_files::units::{UnitList, UnitRow, text_cell};

use crate::error::{Error, Result};
use crate::names::format_time;
use crate::{GROUP_SEPARATOR, ImportRow, KeyGroup, Kmf, NewUnit, Standing, Table, UnitFilter};

/// How every list from [`Kmf::units_csv`] begins. Without the byte order mark, Excel would take
/// UTF-8 for a code page.
pub const UNITS_CSV_START: &str = "\u{FEFF}name,rsi,serial,ckrs,standing,heard";

/// The columns of a report that hold only the facility's own numbers and times.
const PLAIN_COLUMNS: [&str; 10] = [
    "Number",
    "Time",
    "RSI",
    "Heard",
    "CKR",
    "Held by",
    "Due to",
    "Created",
    "Retired",
    "Destroyed",
];

/// A cell that stays text in a spreadsheet.
fn cell(text: &str) -> String {
    match text {
        "" => String::new(),
        _ => text_cell(text),
    }
}

impl<'a> ImportRow<'a> {
    /// The row to import for `unit`, which is one of the units of `list`.
    pub fn from_list(list: &UnitList, unit: &'a UnitRow) -> Self {
        let (name, rsi, serial) = (&*unit.name, unit.rsi, &*unit.serial);
        Self {
            line: unit.line,
            unit: NewUnit { name, rsi, serial },
            ckrs: list.has_ckrs.then_some(&unit.ckrs[..]),
            groups: (list.has_groups).then(|| unit.group.as_deref().unwrap_or_default()),
            notes: unit.notes.as_deref(),
        }
    }
}

impl Kmf {
    /// The units that `filter` selects, as CSV that a spreadsheet or an import can read, and how
    /// many units those are.
    pub fn units_csv(&self, filter: &UnitFilter) -> Result<(String, usize)> {
        let (mut csv, mut count) = (format!("{UNITS_CSV_START},groups,notes\r\n"), 0);
        self.each_unit(filter, |unit| {
            let cells = [
                cell(&unit.name),
                unit.rsi.to_string(),
                cell(&unit.serial),
                Vec::from_iter(unit.ckrs.iter().map(ToString::to_string)).join(" "),
                unit.standing.to_string(),
                unit.heard.map(format_time).unwrap_or_default(),
                cell(&unit.groups.join(GROUP_SEPARATOR)),
                cell(&unit.notes),
            ];
            csv.extend([&*cells.join(","), "\r\n"]);
            count += 1;
            Ok::<_, Error>(())
        })?;
        Ok((csv, count))
    }

    /// The names of the units of `group`, or of the whole fleet, in two lists: those whose UKEKs
    /// belong in a container, and those that are left out because they are locked out or zeroized.
    pub fn units_for_container(&self, group: Option<&str>) -> Result<(Vec<String>, Vec<String>)> {
        let (mut names, mut left_out) = (Vec::new(), Vec::new());
        let filter = UnitFilter {
            group: group.map(String::from),
            ..UnitFilter::default()
        };
        self.each_unit(&filter, |unit| {
            match unit.standing == Standing::LockedOut || unit.zeroize.is_some() {
                true => left_out.push(unit.name),
                false => names.push(unit.name),
            }
            Ok::<_, Error>(())
        })?;
        Ok((names, left_out))
    }
}

impl KeyGroup {
    /// A KFDtool container with `groups`, under `password`.
    pub fn container(groups: &[Self], password: &str) -> Result<Vec<u8>, container::Error> {
        let contents = Vec::from_iter(groups.iter().map(|group| (&*group.name, &group.keys[..])));
        container::write(&contents, password)
    }
}

impl Table {
    /// The first line of [`to_csv`](Self::to_csv), by which an earlier file of this table is known.
    pub fn csv_heading(&self) -> String {
        format!("\u{FEFF}{}\r\n", self.headings.join(","))
    }

    /// The table as CSV. Whatever users typed stays text in a spreadsheet.
    pub fn to_csv(&self) -> String {
        let is_plain = |heading| {
            PLAIN_COLUMNS.contains(&heading) || (self.id == "groups" && heading != "Group")
        };
        let mut csv = self.csv_heading();
        for row in &self.rows {
            let cells =
                (self.headings.iter().zip(row)).map(|(heading, text)| match is_plain(heading) {
                    true => text.clone(),
                    false => cell(text),
                });
            csv.extend([&*Vec::from_iter(cells).join(","), "\r\n"]);
        }
        csv
    }
}
