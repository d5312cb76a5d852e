//! A key written in hex.

use p25scm_p25::{Algorithm, Key};
use zeroize::Zeroizing;

use super::Problem;
use crate::parse::strip_0x;

/// The significant digits that a spreadsheet keeps of a number.
const SPREADSHEET_DIGITS: usize = 15;

/// The characters of a key, without `0x` and what people put between groups of digits.
fn characters(text: &str) -> impl DoubleEndedIterator<Item = char> {
    text.split(|c: char| c.is_whitespace() || c == ':' || c == '-')
        .flat_map(|group| strip_0x(group).unwrap_or(group).chars())
}

/// Counts the digits of a key, and refuses text that is not hex.
pub(super) fn count_digits(text: &str) -> Result<usize, Problem> {
    let is_decimal = |c: char| c.is_ascii_digit() || ".,eE+-".contains(c);
    if characters(text).all(|c| c.is_ascii_hexdigit()) {
        Ok(characters(text).count())
    } else if text.chars().all(is_decimal) {
        Err(Problem::Mangled)
    } else {
        Err(Problem::NotHex)
    }
}

/// Puts the digits of `text` at the end of `octets`, which are zeros.
pub(super) fn fill(octets: &mut [u8], text: &str) {
    let digits = characters(text).rev().filter_map(|c| c.to_digit(16));
    for (n, digit) in (0..2 * octets.len()).rev().zip(digits) {
        octets[n / 2] |= (digit as u8) << (4 - n % 2 * 4);
    }
}

/// Reads a key that a spreadsheet may have handled, and refuses one that looks rounded.
pub(super) fn parse(algorithm: Algorithm, text: &str) -> Result<Key, Problem> {
    let key = parse_exact(algorithm, text)?;
    // A rounded DES key has lost just one digit, and may also be a true key.
    if algorithm != Algorithm::Des && looks_rounded(text) {
        return Err(Problem::Mangled);
    }
    Ok(key)
}

pub(super) fn parse_exact(algorithm: Algorithm, text: &str) -> Result<Key, Problem> {
    let found = count_digits(text)?;
    if found != 2 * algorithm.key_octets() {
        return Err(Problem::Digits { algorithm, found });
    }
    let mut octets = Zeroizing::new([0; Key::MAX_OCTETS]);
    fill(&mut octets[..found / 2], text);
    Key::new(algorithm, &octets[..found / 2]).map_err(Problem::Key)
}

/// Whether `text` is a decimal number that turns to zeros where a spreadsheet's precision ends.
pub(super) fn looks_rounded(text: &str) -> bool {
    let significant = text.trim_end_matches('0').len();
    text.bytes().all(|octet| octet.is_ascii_digit())
        && !text.starts_with('0')
        && (SPREADSHEET_DIGITS - 3..=SPREADSHEET_DIGITS).contains(&significant)
}

/// Whether `text` could be a key of any cipher.
pub(super) fn looks_like_key(text: &str) -> bool {
    count_digits(text).is_ok_and(|digits| digits >= 2 * Algorithm::Des.key_octets())
}
