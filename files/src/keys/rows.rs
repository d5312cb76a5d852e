//! Splits CSV into rows, in a buffer that is wiped. The `csv` crate's own buffers are not.

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};
use zeroize::Zeroizing;

pub(super) struct Rows<'a> {
    rest: &'a str,
    line: usize,
    parser: Reader,
    cells: Zeroizing<Vec<u8>>,
}

pub(super) struct Row<'a> {
    /// The line on which it starts.
    pub line: usize,
    /// Without quotes and surrounding space.
    pub cells: Vec<&'a str>,
    /// A quote was left open, and has swallowed the lines below.
    pub open_quote: bool,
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
            line,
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
