//! Splits CSV into rows, in a buffer that is wiped. The `csv` crate's own buffers are not.

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};
use zeroize::Zeroizing;

use super::{Place, Problem};

pub(crate) const DELIMITERS: [u8; 4] = *b",;\t|";

/// Lines that are searched for the start of a table, not counting blank ones.
const MAX_TITLE_LINES: usize = 100;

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
    parser: Reader,
    cells: Zeroizing<Vec<u8>>,
}

pub(crate) struct Row<'a> {
    pub place: Place,
    /// Without quotes and surrounding space.
    pub cells: Vec<&'a str>,
    /// A quote was left open, and has swallowed the lines below.
    open_quote: bool,
}

impl<'a> Row<'a> {
    pub fn is_blank(&self) -> bool {
        self.cells.iter().all(|cell| cell.is_empty())
    }

    /// A spreadsheet's errors, such as `#REF!`, start with `#` too, and must not hide a key.
    pub fn is_comment(&self) -> bool {
        let mut filled = self.cells.iter().filter(|cell| !cell.is_empty());
        filled
            .next()
            .and_then(|cell| cell.strip_prefix('#'))
            .is_some_and(|rest| {
                let is_prose = rest.contains(|c: char| c.is_lowercase() || c.is_whitespace());
                is_prose || rest.chars().all(|c| c.is_ascii_hexdigit()) || filled.next().is_none()
            })
    }

    pub fn check_quotes(&self) -> Result<(), Problem> {
        if self.open_quote {
            return Err(Problem::Syntax("a quote is not closed"));
        }
        Ok(())
    }

    /// A cell that is not empty, without the apostrophe that keeps a spreadsheet's number as text.
    pub fn number(&self, column: usize) -> Option<&'a str> {
        let text = self.cells.get(column)?.trim_start_matches('\'');
        (!text.is_empty()).then_some(text)
    }
}

impl<'a> Rows<'a> {
    /// `text` starts at `line` of its file.
    pub fn new(text: &'a str, line: usize, delimiter: u8) -> Self {
        Self {
            rest: text,
            line,
            parser: ReaderBuilder::new().delimiter(delimiter).build(),
            cells: Zeroizing::new(vec![0; text.len() + 1]),
        }
    }

    pub fn next_row(&mut self) -> Option<Row<'_>> {
        let text = self.rest.trim_start_matches('\n');
        let line = self.line + self.rest.len() - text.len();
        let (mut read, mut written, mut ends) = (0, 0, vec![0]);
        loop {
            let (input, output) = (&text.as_bytes()[read..], &mut self.cells[written..]);
            let (result, taken, given) = self.parser.read_field(input, output);
            (read, written) = (read + taken, written + given);
            match result {
                ReadFieldResult::InputEmpty => {}
                // The buffer outsizes the input, so it is never full.
                ReadFieldResult::End | ReadFieldResult::OutputFull => return None,
                ReadFieldResult::Field { record_end } => {
                    ends.push(written);
                    if record_end {
                        break;
                    }
                }
            }
        }
        let (raw, rest) = text.split_at_checked(read)?;
        (self.rest, self.line) = (rest, line + raw.matches('\n').count());
        let cell = |ends: &[usize]| {
            clean(str::from_utf8(&self.cells[ends[0]..ends[1]]).unwrap_or_default())
        };
        Some(Row {
            place: Place::Row(line),
            cells: ends.windows(2).map(cell).collect(),
            open_quote: raw.trim_end().contains('\n') && raw.matches('"').count() % 2 == 1,
        })
    }
}

/// Also drops the quotes of `a, "b"`, and of the `="0123"` that keeps zeros in a spreadsheet.
fn clean(cell: &str) -> &str {
    let cell = cell.trim();
    let quoted = cell.strip_prefix("=\"").or(cell.strip_prefix('"'));
    let inner = quoted.and_then(|rest| rest.strip_suffix('"'));
    inner
        .filter(|inner| !inner.contains('"'))
        .map_or(cell, str::trim)
}
