//! Steps through a JSON text one value at a time, which `serde_json` cannot do inside a document.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};
use serde::de::DeserializeOwned;
use serde_json::{Deserializer, error::Category};

use crate::voice::error::CUT_SHORT;

/// Why the text could not be followed.
#[derive(Debug, thiserror::Error)]
pub(super) enum Fault {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("{CUT_SHORT}")]
    Cut,
    #[error("longer than the limit of {0} octets")]
    TooLong(usize),
    #[error("invalid JSON: {0}")]
    Syntax(String),
}

pub(super) struct Scanner<R> {
    input: BufReader<DecodeReaderBytes<R, Vec<u8>>>,
}

impl<R: Read> Scanner<R> {
    /// Follows a byte order mark, if there is one.
    pub(super) fn new(input: R) -> Self {
        let mut decoder = DecodeReaderBytesBuilder::new();
        let input = decoder.utf8_passthru(true).strip_bom(true).build(input);
        Self {
            input: BufReader::new(input),
        }
    }

    /// The next octet that is not white space.
    pub(super) fn peek(&mut self) -> Result<Option<u8>, Fault> {
        loop {
            match self.input.fill_buf()?.first() {
                Some(octet) if octet.is_ascii_whitespace() => self.input.consume(1),
                octet => return Ok(octet.copied()),
            }
        }
    }

    /// Passes `mark` if it is next. The text may not end here.
    pub(super) fn accept(&mut self, mark: u8) -> Result<bool, Fault> {
        let found = self.peek()?.ok_or(Fault::Cut)? == mark;
        self.input.consume(found.into());
        Ok(found)
    }

    /// Passes `mark`, which must be next.
    pub(super) fn expect(&mut self, mark: u8) -> Result<(), Fault> {
        if self.accept(mark)? {
            return Ok(());
        }
        Err(Fault::Syntax(format!("expected `{}`", char::from(mark))))
    }

    /// Moves to the next item of an array or object; false once `close` is passed.
    pub(super) fn next_item(&mut self, first: bool, close: u8) -> Result<bool, Fault> {
        if self.accept(close)? {
            return Ok(false);
        }
        if !first {
            self.expect(b',')?;
        }
        Ok(true)
    }

    /// Parses the next value, and takes its length off `budget`.
    pub(super) fn value<T: DeserializeOwned>(&mut self, budget: &mut Budget) -> Result<T, Fault> {
        let is_number = matches!(self.peek()?, Some(b'-' | b'0'..=b'9'));
        let mut feed = Feed {
            input: &mut self.input,
            budget,
            lent: false,
        };
        let result = T::deserialize(&mut Deserializer::from_reader(&mut feed));
        // The parser finds the end of a number by taking one octet too many.
        let taken = feed.lent && !is_number;
        self.input.consume(taken.into());
        result.map_err(|error| match error.classify() {
            Category::Io => Fault::Io(error.into()),
            _ if budget.left == 0 => Fault::TooLong(budget.limit),
            Category::Eof => Fault::Cut,
            // Its lines count from the start of this value, and would mislead.
            Category::Syntax | Category::Data => {
                let text = error.to_string();
                let cause = text
                    .rsplit_once(" at line ")
                    .map_or(&*text, |(cause, _)| cause);
                Fault::Syntax(cause.into())
            }
        })
    }
}

/// How many octets some values may take together. It bounds the memory that they need.
pub(super) struct Budget {
    limit: usize,
    left: usize,
}

impl Budget {
    pub(super) fn new(limit: usize) -> Self {
        Self { limit, left: limit }
    }
}

/// Hands out single octets, and consumes each only when the next is asked for.
struct Feed<'a, R> {
    input: &'a mut R,
    budget: &'a mut Budget,
    lent: bool,
}

impl<R: BufRead> Read for Feed<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.input.consume(std::mem::take(&mut self.lent).into());
        if self.budget.left > 0
            && let (Some(to), Some(from)) = (buffer.first_mut(), self.input.fill_buf()?.first())
        {
            *to = *from;
            self.budget.left -= 1;
            self.lent = true;
        }
        Ok(self.lent.into())
    }
}
