//! Lists of radios as CSV: `name,rsi,serial`, and optionally `ckrs`, `groups` and `notes`.

mod cell;
mod heading;

use std::io::{self, Read};

use p25scm_p25::Ckr;
use p25scm_p25::kmm::Rsi;

pub use self::cell::text_cell;
use self::cell::text_of;
use self::heading::{Columns, EXPORT_COLUMNS, columns_of};
use crate::keys::rows::Row;
use crate::keys::{Place, text};
use crate::parse::{self, is_name};

/// The largest list, in octets: room for a million units.
pub const MAX_FILE_OCTETS: usize = 128 << 20;

/// The most problems that [`read_all`] collects before it stops reading.
pub const MAX_PROBLEMS: usize = 10_000;

/// One row of a list, which describes one radio.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnitRow {
    /// The row's line in the file.
    pub line: usize,
    /// The radio's alias.
    pub name: String,
    /// The radio's radio set identifier (RSI).
    pub rsi: Rsi,
    /// The radio's serial number.
    pub serial: String,
    /// The common key references (CKRs) whose keys the radio is to get.
    pub ckrs: Vec<Ckr>,
    /// The cell that names the radio's group or groups, unless that cell is empty.
    pub group: Option<String>,
    /// The notes on the radio, if the list has that column.
    pub notes: Option<String>,
}

/// What a list holds.
#[derive(Debug)]
#[non_exhaustive]
pub struct UnitList {
    /// The rows, in the order of the file.
    pub units: Vec<UnitRow>,
    /// The file is not Unicode, and was read as Windows-1252. Tell the user.
    pub guessed_code_page: bool,
    /// The headings of the columns that were not read. Tell the user.
    pub ignored_columns: Vec<String>,
    /// The list has a column of CKRs.
    pub has_ckrs: bool,
    /// The list has a column of groups.
    pub has_groups: bool,
    /// The list has the columns that only a facility's export has.
    pub is_export: bool,
    /// Each line that is wrong, with what is wrong with it. Only [`read_all`] returns any.
    pub problems: Vec<(usize, String)>,
}

/// Why a list was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file could not be read.
    #[error(transparent)]
    Read(#[from] io::Error),
    /// The file is larger than [`MAX_FILE_OCTETS`].
    #[error("the file is larger than 128 MiB")]
    TooLarge,
    /// The file is not text. It may be a workbook.
    #[error("the file is not text; save it as CSV")]
    NotText,
    /// No line has the required columns, once each.
    #[error("no heading has the columns name, rsi and serial, once each")]
    NoHeading,
    /// A line has some of the required columns, and no line has them all.
    #[error("line {line}: the heading lacks the columns: {}. It has: {found:?}", missing.join(", "))]
    MissingColumns {
        /// The line that comes nearest to a heading.
        line: usize,
        /// The required columns that the line lacks.
        missing: Vec<&'static str>,
        /// The headings that the line has.
        found: Vec<String>,
    },
    /// A row is wrong.
    #[error("line {0}: {1}")]
    Row(usize, String),
}

/// Reads and checks a whole list. The first row that is wrong is an error.
pub fn read(input: impl Read) -> Result<UnitList, Error> {
    let list = read_all(input)?;
    match list.problems.first() {
        Some((line, problem)) => Err(Error::Row(*line, problem.clone())),
        None => Ok(list),
    }
}

/// Reads and checks a whole list. Rows that are wrong go into [`UnitList::problems`], and the rest
/// are read.
pub fn read_all(input: impl Read) -> Result<UnitList, Error> {
    let mut octets = Vec::new();
    if input
        .take(MAX_FILE_OCTETS as u64 + 1)
        .read_to_end(&mut octets)?
        > MAX_FILE_OCTETS
    {
        return Err(Error::TooLarge);
    }
    let text = text::decode(&octets).map_err(|_| Error::NotText)?;
    let (mut rows, columns) = heading::find(&text.content)?;
    let titles = rows.above(&text.content);
    let top = rows.next_row().ok_or(Error::NoHeading)?;
    if let (Err(problem), Place::Row(line)) = (top.check_quotes(), top.place) {
        return Err(Error::Row(line, problem.to_string()));
    }
    let is_ignored = |&(at, cell): &(usize, &&str)| {
        !columns.contains(&Some(at))
            && !cell.is_empty()
            && !EXPORT_COLUMNS.iter().any(|name| is_name(cell, name))
    };
    let ignored = top.cells.iter().enumerate().filter(is_ignored);
    let [.., ckrs, groups, _] = columns;
    let mut list = UnitList {
        units: Vec::new(),
        guessed_code_page: text.guessed,
        ignored_columns: ignored.map(|(_, cell)| cell.to_string()).collect(),
        has_ckrs: ckrs.is_some(),
        has_groups: groups.is_some(),
        is_export: EXPORT_COLUMNS.iter().all(|name| top.cells.contains(name)),
        problems: Vec::new(),
    };
    let width = top.cells.len();
    // Sorting a whole sheet moves its heading below some of the units.
    for mut title in titles {
        if let Some(row) = title.next_row()
            && let Place::Row(line) = row.place
            && unit(&row, line, columns, width)
                .is_ok_and(|unit| !unit.name.is_empty() && !unit.serial.is_empty())
        {
            let problem = "a unit stands above the heading; move the heading to the top";
            list.problems.push((line, problem.into()));
        }
    }
    while list.problems.len() < MAX_PROBLEMS
        && let Some(row) = rows.next_row()
    {
        let Place::Row(line) = row.place else {
            continue;
        };
        if row.is_blank() || is_note(&row, columns) {
            continue;
        }
        match unit(&row, line, columns, width) {
            Ok(unit) => list.units.push(unit),
            // Lists that were joined repeat their heading.
            Err(_) if columns_of(&row) == Some(columns) => {}
            Err(problem) => list.problems.push((line, problem)),
        }
    }
    Ok(list)
}

/// Whether a row is a comment. A radio's row may start with `#` too, in a name such as `#1` or a
/// spreadsheet's error such as `#REF!`.
fn is_note(row: &Row<'_>, [_, rsi, serial, ..]: Columns) -> bool {
    let Some(text) = row.cells[0].strip_prefix('#') else {
        return false;
    };
    let cell = |column: Option<usize>| row.number(column?);
    let has_rsi = cell(rsi).is_some_and(|rsi| parse::number::<u32>(rsi).is_ok());
    let is_error =
        text == "N/A" || (text.ends_with(['!', '?']) && !text.contains(char::is_lowercase));
    let looks_like_a_row =
        (is_error || text.starts_with(char::is_numeric)) && cell(serial).is_some();
    !has_rsi && !looks_like_a_row && row.is_prose()
}

fn unit(row: &Row<'_>, line: usize, columns: Columns, width: usize) -> Result<UnitRow, String> {
    row.check_quotes().map_err(|problem| problem.to_string())?;
    if row.cells.iter().skip(width).any(|cell| !cell.is_empty()) {
        return Err(
            "it has more cells than the heading; put quotes round a cell that has a separator"
                .into(),
        );
    }
    let cell = |at: Option<usize>| {
        at.and_then(|at| row.cells.get(at))
            .copied()
            .unwrap_or_default()
    };
    let [name, rsi, _, ckrs, group, notes] = columns.map(|at| text_of(cell(at)));
    let number = parse::number(without_point(&rsi)).ok().and_then(Rsi::new);
    let ckr = |text| {
        parse::number(without_point(text))
            .map(Ckr)
            .map_err(|_| format!("{text:?} is no CKR"))
    };
    Ok(UnitRow {
        line,
        name,
        serial: serial_number(cell(columns[2]))?,
        rsi: number.ok_or_else(|| {
            format!("{rsi:?} is no RSI: expected a whole number up to 9999998, without separators")
        })?,
        ckrs: ckrs
            .split([' ', ',', ';'])
            .filter(|text| !text.is_empty())
            .map(ckr)
            .collect::<Result<_, _>>()?,
        group: (!group.is_empty()).then_some(group),
        notes: columns[5].map(|_| notes),
    })
}

/// A program that took the serial number for a number may have changed it, unless an apostrophe
/// has kept it text.
fn serial_number(cell: &str) -> Result<String, String> {
    let is_digits =
        |text: &str| !text.is_empty() && text.bytes().all(|octet| octet.is_ascii_digit());
    let is_rounded = cell
        .split_once(['E', 'e'])
        .is_some_and(|(mantissa, exponent)| {
            let has_point = mantissa
                .split_once(['.', ','])
                .is_some_and(|(whole, rest)| is_digits(whole) && is_digits(rest));
            exponent.starts_with('+') || (has_point && is_digits(exponent))
        });
    if is_rounded && !cell.starts_with('\'') {
        return Err(format!(
            "a spreadsheet has rounded the serial number to {cell:?}; format its column as text"
        ));
    }
    Ok(text_of(
        Some(without_point(cell))
            .filter(|whole| is_digits(whole))
            .unwrap_or(cell),
    ))
}

/// Removes the `.0` that pandas adds to whole numbers in a column that has a gap.
fn without_point(number: &str) -> &str {
    number.strip_suffix(".0").unwrap_or(number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_notes_are_passed_over_and_unread_columns_are_named() {
        let file = "name,rsi,serial,CKR #,Groups,Fleet\n#note\n#a, b, c\n#1,7,S,2,North,x\n";
        let list = read(file.as_bytes()).unwrap();
        let [unit] = &list.units[..] else {
            panic!("{list:?}")
        };
        assert_eq!((&*unit.name, &unit.ckrs[..]), ("#1", &[Ckr(2)][..]));
        assert_eq!(unit.group.as_deref(), Some("North"));
        assert_eq!(list.ignored_columns, ["Fleet"]);
        let error = read(format!("{file}#N/A,#N/A,S2\n").as_bytes()).unwrap_err();
        assert!(matches!(error, Error::Row(5, _)), "{error}");
    }

    #[test]
    fn whole_numbers_may_have_a_point() {
        let list = read(&b"name,rsi,serial,ckrs\nA,7.0,S,2.0\n"[..]).unwrap();
        let unit = &list.units[0];
        assert_eq!((unit.rsi.get(), &unit.ckrs[..]), (7, &[Ckr(2)][..]));
    }

    #[test]
    fn every_bad_row_is_found_and_the_good_ones_are_read() {
        let file = "Z,9,S9\nRadio Alias,Unit ID,Serial Number,Notes\n'Bama 1,1,4810042.0,spare\nB,x,S2\nC,3,4.81E11\nD,4,\x1B[2J1E+5\n";
        let list = read_all(file.as_bytes()).unwrap();
        let [unit] = &list.units[..] else {
            panic!("{list:?}")
        };
        assert_eq!(
            (&*unit.name, &*unit.serial, unit.notes.as_deref()),
            ("'Bama 1", "4810042", Some("spare"))
        );
        assert_eq!(
            Vec::from_iter(list.problems.iter().map(|problem| problem.0)),
            [1, 4, 5, 6]
        );
        assert!(!list.problems[3].1.contains('\x1B'));
    }

    #[test]
    fn a_heading_that_lacks_a_column_is_quoted() {
        let error = read(&b"Fleet\nAlias,Radio No,Serial\nA,1,S\n"[..])
            .unwrap_err()
            .to_string();
        assert_eq!(
            error,
            r#"line 2: the heading lacks the columns: rsi. It has: ["Alias", "Radio No", "Serial"]"#
        );
    }

    #[test]
    fn text_gets_an_apostrophe_only_where_a_spreadsheet_would_change_it() {
        for (text, is_marked) in [
            ("481CSO0001", false),
            ("Car 1", false),
            ("007", true),
            ("481E11", true),
            ("2027JAN05", true),
            ("4.81E11", true),
            ("=1+1", true),
            ("'Bama 1", true),
        ] {
            let cell = text_cell(text);
            assert_eq!(
                cell,
                format!("\"{}{text}\"", if is_marked { "'" } else { "" })
            );
            let list = read(format!("name,rsi,serial\n{cell},1,{cell}\n").as_bytes()).unwrap();
            assert_eq!([&list.units[0].name, &list.units[0].serial], [text; 2]);
        }
    }
}
