//! Finding the heading of a list of units, and saying what it lacks.

use super::Error;
use crate::keys::rows::{DELIMITERS, Row, Rows, top_lines};
use crate::parse::is_name;

/// Each column's heading, followed by others that mean the same.
const COLUMNS: [&[&str]; 6] = [
    &["name", "alias", "unit", "unit name", "radio name"],
    &["rsi", "rid", "radio id"],
    &["serial", "serial number", "serial no", "serial no.", "s/n"],
    &["ckrs", "ckr", "ckr #", "ckr number", "ckr no", "ckr no."],
    &["group", "groups"],
    &[],
];

/// Headings that count only if the column has none of the above. Of several, the first counts.
const FALLBACKS: [&[&str]; COLUMNS.len()] = [
    &["radio alias", "unit alias"],
    &["unit id", "individual rsi"],
    &["serial #", "radio serial", "radio serial number"],
    &[],
    &[],
    &["notes", "note"],
];

/// How many of the first [`COLUMNS`] are required.
const REQUIRED: usize = 3;

/// The columns that only an export has. They are not read.
pub(super) const EXPORT_COLUMNS: [&str; 2] = ["standing", "heard"];

/// Cells of a supposed heading that an error quotes.
const CELLS_QUOTED: usize = 12;

/// Where the name, RSI, serial number, CKRs, groups and notes are.
pub(super) type Columns = [Option<usize>; COLUMNS.len()];

/// The rows from the heading on.
pub(super) fn find(text: &str) -> Result<(Rows<'_>, Columns), Error> {
    // The line that comes nearest, with how many required columns it has.
    let mut nearest = (0, Error::NoHeading);
    for line in top_lines(text) {
        for delimiter in DELIMITERS {
            let mut rows = Rows::new(line.text, line.number, delimiter);
            let Some((row, columns)) = rows
                .next_row()
                .and_then(|row| columns_of(&row).map(|columns| (row, columns)))
            else {
                continue;
            };
            let count = columns[..REQUIRED].iter().flatten().count();
            if count == REQUIRED {
                return Ok((Rows::new(line.onward, line.number, delimiter), columns));
            } else if count > nearest.0 {
                nearest = (count, missing(&row, line.number, columns));
            }
        }
    }
    Err(nearest.1)
}

/// Finds each column in a heading. Returns `None` if a column is there twice.
pub(super) fn columns_of(row: &Row<'_>) -> Option<Columns> {
    let mut columns = [None; COLUMNS.len()];
    for (column, (names, fallbacks)) in columns.iter_mut().zip(COLUMNS.iter().zip(FALLBACKS)) {
        let places = |names: &'static [&str]| {
            let is_it = move |&at: &usize| {
                names
                    .iter()
                    .any(|name| is_name(row.cells[at].trim_start_matches('#'), name))
            };
            (0..row.cells.len()).filter(is_it)
        };
        let mut found = places(names);
        *column = found.next().or_else(|| places(fallbacks).next());
        if found.next().is_some() {
            return None;
        }
    }
    Some(columns)
}

fn missing(row: &Row<'_>, line: usize, columns: Columns) -> Error {
    let missing = (0..REQUIRED).filter(|&column| columns[column].is_none());
    // The file may be a key file that was named by mistake, so only words are quoted.
    let is_word = |cell: &&&str| {
        (1..=40).contains(&cell.len()) && cell.matches(|c: char| c.is_ascii_digit()).count() <= 2
    };
    let found = row.cells.iter().filter(is_word).take(CELLS_QUOTED);
    Error::MissingColumns {
        line,
        missing: missing.map(|column| COLUMNS[column][0]).collect(),
        found: found.map(ToString::to_string).collect(),
    }
}
