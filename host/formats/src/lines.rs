//! Files of ASCII lines, such as NMEA logs and hex datagrams, read as a stream.

use std::io::{self, BufRead, BufReader, Read};

/// The longest line that is accepted, in octets.
pub const MAX_LINE_OCTETS: usize = 64 << 10;

/// The longest line, counting the octets that are dropped. A logger that crashed leaves long runs
/// of zeros.
const MAX_RAW_OCTETS: usize = 16 << 20;

/// Why a line could not be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file could not be read.
    #[error(transparent)]
    Read(#[from] io::Error),
    /// The line with this number is longer than [`MAX_LINE_OCTETS`].
    #[error("line {0} is longer than 64 KiB; this is not a file of lines")]
    TooLong(usize),
    /// [`hex_line`] could not read the line with this number.
    #[error("line {0} is not an even number of hex digits")]
    NotHex(usize),
}

/// Reads each line, with its number. Zeros and octets outside ASCII are dropped, which undoes byte
/// order marks and UTF-16. A line ends in LF, CR LF or CR.
pub fn lines(input: impl Read) -> impl Iterator<Item = Result<(usize, String), Error>> {
    let (mut input, mut number, mut after_return) = (BufReader::new(input), 0, false);
    let mut next = move || {
        let (mut line, mut length) = (String::new(), 0);
        number += 1;
        while let Some(&octet) = input.fill_buf()?.first() {
            input.consume(1);
            length += 1;
            match octet {
                _ if line.len() > MAX_LINE_OCTETS || length > MAX_RAW_OCTETS => {
                    return Err(Error::TooLong(number));
                }
                0 | 0x1A | 0x80.. => continue,
                b'\n' if after_return => {}
                b'\n' | b'\r' => {
                    after_return = octet == b'\r';
                    return Ok(Some((number, line)));
                }
                _ => line.push(octet.into()),
            }
            after_return = false;
        }
        Ok((!line.is_empty()).then_some((number, line)))
    };
    std::iter::from_fn(move || next().transpose())
}

/// Reads the hex octets on a line, which may have spaces, colons, `0x` and a comment after `#`.
pub fn hex_line(number: usize, line: &str) -> Result<Vec<u8>, Error> {
    let text = line.split('#').next().unwrap_or_default();
    let groups = text.split(|c: char| c.is_whitespace() || ":\"".contains(c));
    let digits: String = groups
        .map(|group| crate::parse::strip_0x(group).unwrap_or(group))
        .collect();
    hex::decode(digits).map_err(|_| Error::NotHex(number))
}
