//! A key written in hex.

use p25scm_p25::{Algorithm, Key};
use zeroize::Zeroizing;

use super::Problem;
use crate::parse::strip_0x;

/// The significant digits that a spreadsheet keeps of a number.
const SPREADSHEET_DIGITS: usize = 15;

/// The characters of a key, without `0x` and what people put between groups of digits.
fn characters(text: &str) -> impl Iterator<Item = char> {
    text.split(|c: char| c.is_whitespace() || c == ':' || c == '-')
        .flat_map(|group| strip_0x(group).unwrap_or(group).chars())
}

pub(super) fn parse(algorithm: Algorithm, text: &str) -> Result<Key, Problem> {
    if !characters(text).all(|c| c.is_ascii_hexdigit()) {
        let is_number = text
            .chars()
            .all(|c| c.is_ascii_digit() || ".,eE+-".contains(c));
        return Err(if is_number {
            Problem::Mangled
        } else {
            Problem::NotHex
        });
    }
    let found = characters(text).count();
    if found != 2 * algorithm.key_octets() {
        return Err(Problem::Digits { algorithm, found });
    }
    let mut octets = Zeroizing::new([0; Key::MAX_OCTETS]);
    for (n, digit) in characters(text).filter_map(|c| c.to_digit(16)).enumerate() {
        octets[n / 2] |= (digit as u8) << (4 - n % 2 * 4);
    }
    // A rounded DES key has lost just one digit, and may also be a true key.
    if algorithm != Algorithm::Des && looks_rounded(text) {
        return Err(Problem::Mangled);
    }
    Key::new(algorithm, &octets[..found / 2]).map_err(Problem::Key)
}

/// Whether it is a decimal number that turns to zeros where a spreadsheet's precision ends.
pub(super) fn looks_rounded(text: &str) -> bool {
    let significant = text.trim_end_matches('0').len();
    text.bytes().all(|octet| octet.is_ascii_digit())
        && !text.starts_with('0')
        && (SPREADSHEET_DIGITS - 3..=SPREADSHEET_DIGITS).contains(&significant)
}

/// Whether `text` could be a key of any cipher.
pub(super) fn looks_like_key(text: &str) -> bool {
    characters(text).all(|c| c.is_ascii_hexdigit())
        && characters(text).count() >= 2 * Algorithm::Des.key_octets()
}
