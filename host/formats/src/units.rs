//! Lists of radios as CSV: `name,rsi,serial`, and optionally `ckrs` and `group`.

use std::io::{self, Read};

use p25scm_p25::Ckr;
use p25scm_p25::kmm::Rsi;

use crate::keys::rows::{DELIMITERS, Row, Rows, top_lines};
use crate::keys::{Place, text};
use crate::parse::{self, is_name};

/// The largest list, in octets: room for a million units.
pub const MAX_FILE_OCTETS: usize = 128 << 20;

/// Each column's heading, followed by others that mean the same. The first three are required.
const COLUMNS: [&[&str]; 5] = [
    &["name", "alias", "unit", "unit name", "radio name"],
    &["rsi", "rid", "radio id"],
    &["serial", "serial number", "serial no", "serial no.", "s/n"],
    &["ckrs", "ckr", "ckr #", "ckr number", "ckr no", "ckr no."],
    &["group", "groups"],
];

/// An export has these too.
const KNOWN_COLUMNS: [&str; 3] = ["standing", "heard", ""];

/// One row.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnitRow {
    /// Its line in the file.
    pub line: usize,
    /// The radio's alias.
    pub name: String,
    /// Its RSI.
    pub rsi: Rsi,
    /// Its serial number.
    pub serial: String,
    /// The CKRs that it is to get.
    pub ckrs: Vec<Ckr>,
    /// A group that it is to join.
    pub group: Option<String>,
}

/// What a list holds.
#[derive(Debug)]
#[non_exhaustive]
pub struct UnitList {
    /// In the order of the file.
    pub units: Vec<UnitRow>,
    /// The file is not Unicode, and was read as Windows-1252. Tell the user.
    pub guessed_code_page: bool,
    /// The headings of the columns that were not read. Likewise.
    pub ignored_columns: Vec<String>,
}

/// Why a list was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file could not be read.
    #[error(transparent)]
    Read(#[from] io::Error),
    /// It is past [`MAX_FILE_OCTETS`].
    #[error("the file is larger than 128 MiB")]
    TooLarge,
    /// It may be a workbook.
    #[error("the file is not text; save it as CSV")]
    NotText,
    /// No line has the required columns, once each.
    #[error("no heading has the columns name, rsi and serial, once each")]
    NoHeading,
    /// A row is wrong.
    #[error("line {0}: {1}")]
    Row(usize, String),
}

/// Reads and checks a whole list.
pub fn read(input: impl Read) -> Result<UnitList, Error> {
    let mut octets = Vec::new();
    if input
        .take(MAX_FILE_OCTETS as u64 + 1)
        .read_to_end(&mut octets)?
        > MAX_FILE_OCTETS
    {
        return Err(Error::TooLarge);
    }
    let text = text::decode(&octets).map_err(|_| Error::NotText)?;
    let start = top_lines(&text.content).find_map(|line| {
        DELIMITERS.into_iter().find_map(|delimiter| {
            let columns = heading(&Rows::new(line.text, line.number, delimiter).next_row()?)?;
            Some((Rows::new(line.onward, line.number, delimiter), columns))
        })
    });
    let (mut rows, columns) = start.ok_or(Error::NoHeading)?;
    let top = rows.next_row().ok_or(Error::NoHeading)?;
    if let (Err(problem), Place::Row(line)) = (top.check_quotes(), top.place) {
        return Err(Error::Row(line, problem.to_string()));
    }
    let is_ignored = |&(at, cell): &(usize, &&str)| {
        !columns.contains(&Some(at)) && !KNOWN_COLUMNS.iter().any(|name| is_name(cell, name))
    };
    let ignored = top.cells.iter().enumerate().filter(is_ignored);
    let ignored_columns = ignored.map(|(_, cell)| cell.to_string()).collect();
    let (width, mut units) = (top.cells.len(), Vec::new());
    while let Some(row) = rows.next_row() {
        let Place::Row(line) = row.place else {
            continue;
        };
        let is_note = is_note(&row, columns);
        if !row.is_blank() && !is_note && heading(&row) != Some(columns) {
            units.push(
                unit(&row, line, columns, width).map_err(|problem| Error::Row(line, problem))?,
            );
        }
    }
    Ok(UnitList {
        units,
        guessed_code_page: text.guessed,
        ignored_columns,
    })
}

type Columns = [Option<usize>; COLUMNS.len()];

/// A row may start with `#` too: a name such as `#1`, or a spreadsheet's error such as `#REF!`.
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

fn heading(row: &Row<'_>) -> Option<Columns> {
    let mut columns = [None; COLUMNS.len()];
    for (at, cell) in row.cells.iter().enumerate() {
        let is_it = |names: &&[&str]| {
            names
                .iter()
                .any(|name| is_name(cell.trim_start_matches('#'), name))
        };
        if COLUMNS
            .iter()
            .position(is_it)
            .is_some_and(|column| columns[column].replace(at).is_some())
        {
            return None;
        }
    }
    columns[..3].iter().all(Option::is_some).then_some(columns)
}

fn unit(row: &Row<'_>, line: usize, columns: Columns, width: usize) -> Result<UnitRow, String> {
    row.check_quotes().map_err(|problem| problem.to_string())?;
    if row.cells.iter().skip(width).any(|cell| !cell.is_empty()) {
        return Err(
            "it has more cells than the heading; put quotes round a cell that has a separator"
                .into(),
        );
    }
    let [name, rsi, serial, ckrs, group] = columns.map(|at| {
        let cell = at
            .and_then(|at| row.cells.get(at))
            .copied()
            .unwrap_or_default();
        cell.strip_prefix('\'').unwrap_or(cell).replace(";'", ";")
    });
    let (rsi, serial) = (&*rsi, &*serial);
    if serial
        .split_once(['E', 'e'])
        .is_some_and(|(_, exponent)| exponent.starts_with('+'))
    {
        return Err(format!(
            "a spreadsheet has rounded the serial number to {serial}; format its column as text"
        ));
    }
    let number = parse::number(without_point(rsi)).ok().and_then(Rsi::new);
    let ckr = |text| {
        parse::number(without_point(text))
            .map(Ckr)
            .map_err(|_| format!("{text:?} is no CKR"))
    };
    Ok(UnitRow {
        line,
        name,
        rsi: number.ok_or_else(|| {
            format!("{rsi:?} is no RSI: expected a whole number up to 9999998, without separators")
        })?,
        serial: serial.into(),
        ckrs: ckrs
            .split([' ', ',', ';'])
            .filter(|text| !text.is_empty())
            .map(ckr)
            .collect::<Result<_, _>>()?,
        group: (!group.is_empty()).then_some(group),
    })
}

/// pandas writes a column of whole numbers like this if it has a gap.
fn without_point(number: &str) -> &str {
    number.strip_suffix(".0").unwrap_or(number)
}

/// `text` as a CSV cell that a spreadsheet leaves as text, and that [`read`] gives back unchanged.
pub fn text_cell(text: &str) -> String {
    // Formulas, numbers and most dates start with something else than a letter.
    let is_word = |word: &str| text.eq_ignore_ascii_case(word);
    let months = [
        "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec",
    ];
    let is_date = text
        .get(..3)
        .is_some_and(|start| months.contains(&&*start.to_lowercase()))
        && text.contains(char::is_numeric);
    let is_safe =
        text.starts_with(char::is_alphabetic) && !is_date && !is_word("true") && !is_word("false");
    // A spreadsheet that splits at semicolons starts a cell after each, whatever the quotes.
    format!(
        "\"{}{}\"",
        if is_safe { "" } else { "'" },
        text.replace('"', "\"\"").replace(';', ";'")
    )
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
}
