//! Splits CSV into rows, in a buffer that is wiped. The `csv` crate's own buffers are not.

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};
use zeroize::Zeroizing;

use super::{Place, Problem, secret};
use crate::parse;

pub(crate) const DELIMITERS: [u8; 4] = *b",;\t|";

/// Lines that are searched for the start of a table, not counting blank ones.
const MAX_TITLE_LINES: usize = 100;

/// The most columns that a spreadsheet has.
const MAX_CELLS: usize = 16_384;
const TOO_WIDE: &str = "the row has more than the limit of 16,384 cells";

const MAX_ROW_OCTETS: usize = 1 << 20;
const TOO_LONG: &str = "the row is longer than the limit of 1 MiB, or a quote is not closed";

#[derive(Clone, Copy)]
pub(crate) struct Line<'a> {
    pub number: usize,
    pub text: &'a str,
    /// This line and all below it.
    pub onward: &'a str,
}

/// The lines at which a table may start.
pub(crate) fn top_lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    let lines = (1..).zip(text.split_inclusive('\n'));
    lines
        .scan(text, |rest, (number, text)| {
            let onward = std::mem::replace(rest, &rest[text.len()..]);
            Some(Line {
                number,
                text,
                onward,
            })
        })
        .filter(|line| !line.text.trim().is_empty())
        .take(MAX_TITLE_LINES)
}

pub(crate) struct Rows<'a> {
    rest: &'a str,
    line: usize,
    delimiter: u8,
    parser: Reader,
    cells: Zeroizing<Vec<u8>>,
    /// Whether the first row has a space after each delimiter, as prose has.
    is_spaced: Option<bool>,
}

pub(crate) struct Row<'a> {
    pub place: Place,
    /// The cells, without quotes and surrounding space.
    pub cells: Vec<&'a str>,
    /// Why the cells cannot be trusted.
    fault: Option<&'static str>,
    is_prose: bool,
}

impl<'a> Row<'a> {
    pub fn is_blank(&self) -> bool {
        self.fault.is_none() && self.cells.iter().all(|cell| cell.is_empty())
    }

    /// Whether the row starts with `#`. A spreadsheet's errors, such as `#REF!`, do not count.
    ///
    /// A name such as `#1 Fire` starts so too, so a reader must also look for data in the row.
    pub fn is_comment(&self) -> bool {
        let mut filled = self.cells.iter().filter(|cell| !cell.is_empty());
        let text = filled.next().and_then(|cell| cell.strip_prefix('#'));
        text.filter(|_| self.fault.is_none()).is_some_and(|rest| {
            let has_words = rest.contains(|c: char| c.is_lowercase() || c.is_whitespace());
            has_words || rest.chars().all(|c| c.is_ascii_hexdigit()) || filled.next().is_none()
        })
    }

    /// Whether the row is one piece of text, in which any delimiters are only punctuation.
    pub fn is_prose(&self) -> bool {
        self.fault.is_none() && self.is_prose
    }

    /// Refuses a row whose quotes have swallowed other rows, and a row beyond the limits.
    pub fn check_quotes(&self) -> Result<(), Problem> {
        self.fault
            .map_or(Ok(()), |fault| Err(Problem::Syntax(fault)))
    }

    /// A cell that is not empty, without the apostrophe that keeps a spreadsheet's number as text.
    pub fn number(&self, column: usize) -> Option<&'a str> {
        let text = self.cells.get(column)?.trim_start_matches('\'');
        (!text.is_empty()).then_some(text)
    }
}

impl<'a> Rows<'a> {
    /// Starts to read `text`, which begins at `line` of its file.
    pub fn new(text: &'a str, line: usize, delimiter: u8) -> Self {
        Self {
            rest: text,
            line,
            delimiter,
            parser: ReaderBuilder::new().delimiter(delimiter).build(),
            cells: Zeroizing::new(vec![0; text.len().min(MAX_ROW_OCTETS) + 1]),
            is_spaced: None,
        }
    }

    /// The lines of the whole `file` that lie above these rows, each to be read by itself.
    pub fn above<'f>(&self, file: &'f str) -> impl Iterator<Item = Rows<'f>> + use<'f> {
        let (first, delimiter) = (self.line, self.delimiter);
        (top_lines(file).take_while(move |line| line.number < first))
            .map(move |line| Rows::new(line.text, line.number, delimiter))
    }

    /// Reads the next row. A row that is beyond the limits is the last one returned.
    pub fn next_row(&mut self) -> Option<Row<'_>> {
        let text = self.rest.trim_start_matches('\n');
        let line = self.line + self.rest.len() - text.len();
        let (mut read, mut written, mut ends) = (0, 0, vec![0]);
        let excess = loop {
            let (input, output) = (&text.as_bytes()[read..], &mut self.cells[written..]);
            let (result, taken, given) = self.parser.read_field(input, output);
            (read, written) = (read + taken, written + given);
            match result {
                ReadFieldResult::InputEmpty => {}
                ReadFieldResult::End => return None,
                ReadFieldResult::OutputFull => break Some(TOO_LONG),
                ReadFieldResult::Field { .. } if ends.len() > MAX_CELLS => break Some(TOO_WIDE),
                ReadFieldResult::Field { record_end } => {
                    ends.push(written);
                    if record_end {
                        break None;
                    }
                }
            }
        };
        let (raw, rest) = match excess {
            None => text.split_at_checked(read)?,
            Some(_) => {
                self.parser.reset();
                ("", "")
            }
        };
        (self.rest, self.line) = (rest, line + raw.matches('\n').count());

        let cell =
            |ends: &[usize]| str::from_utf8(&self.cells[ends[0]..ends[1]]).unwrap_or_default();
        let mut cells = Vec::from_iter(ends.windows(2).map(cell));
        let last = cells.iter().rposition(|cell| !cell.trim().is_empty());
        let later = &cells[..last.map_or(0, |last| last + 1)]
            .get(1..)
            .unwrap_or_default();
        let is_spaced = (later.iter()).all(|cell| cell.starts_with(' ') && !cell.trim().is_empty());
        let table_is_spaced = *self.is_spaced.get_or_insert(is_spaced);
        let is_prose = is_spaced && (!table_is_spaced || later.len() < 2);
        cells.iter_mut().for_each(|cell| *cell = clean(cell));
        Some(Row {
            place: Place::Row(line),
            fault: excess.or_else(|| quoting_fault(raw.trim_end(), self.delimiter, cells.len())),
            cells,
            is_prose,
        })
    }
}

/// Distinguishes a cell that has line breaks from rows that stray quotes have joined.
///
/// `raw` is the text of a row of `width` cells. Two ditto marks make valid CSV, so the only sign is
/// that more than one of the lines would be a row by itself.
fn quoting_fault(raw: &str, delimiter: u8, width: usize) -> Option<&'static str> {
    let is_row = |line: &&str| {
        let cells = || line.split(char::from(delimiter));
        let is_number = |cell: &str| parse::number::<u64>(cell.trim().trim_matches('"')).is_ok();
        let count = cells().count();
        count >= width.max(2)
            || count >= 3 && cells().any(is_number)
            || count >= 2 && cells().any(secret::looks_like_key)
    };
    if !raw.contains('\n') {
        None
    } else if raw.matches('"').count() % 2 == 1 {
        Some("a quote is not closed")
    } else {
        (raw.lines().filter(is_row).count() >= width.min(2)).then_some(
            "a quote joins this row to the rows below it; remove stray quotes, such as ditto marks",
        )
    }
}

/// Trims a cell. This also drops the quotes of `a, "b"`, and of the `="0123"` that keeps zeros in a
/// spreadsheet.
fn clean(cell: &str) -> &str {
    let cell = cell.trim();
    let quoted = cell.strip_prefix("=\"").or(cell.strip_prefix('"'));
    let inner = quoted.and_then(|rest| rest.strip_suffix('"'));
    inner
        .filter(|inner| !inner.contains('"'))
        .map_or(cell, str::trim)
}
