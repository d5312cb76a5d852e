//! dsd-fme's hex CSV: a line of free text, then rows of a key ID and one to four 64-bit values.

use p25scm_p25::{Algorithm, Key, KeyId};
use zeroize::Zeroizing;

use super::{
    Error, MAX_KEYS, Place, Problem, Warning,
    collect::Collector,
    rows::{DELIMITERS, Row, Rows, top_lines},
    secret,
};
use crate::parse;

const VALUE_OCTETS: usize = 8;
const VALUE_DIGITS: usize = 2 * VALUE_OCTETS;
const MAX_VALUES: usize = Key::MAX_OCTETS / VALUE_OCTETS;
/// Digits in the 40-bit keys of RC4 and of basic privacy, which these files hold too.
const SHORT_KEY_DIGITS: usize = 10;

pub(super) fn read(text: &str, keys: &mut Collector) -> Result<(), Error> {
    let mut rows = find_rows(text, keys)?;
    // A list that grew would leave copies of its keys behind.
    let mut shorter = Vec::with_capacity(2 * MAX_KEYS + 2);
    while let Some(row) = rows.next_row() {
        add(&row, keys, &mut shorter).map_err(row.place.refuse(None))?;
    }
    // These come last, so that each row's own key has the SLN of its row.
    for (place, kid, key) in &shorter {
        (keys.add_at_next_sln(*place, *kid, key.clone())).map_err(place.refuse(None))?;
    }
    Ok(())
}

/// The rows from the first key on.
///
/// Any table of small numbers and a key would read as this format, and give wrong keys. So either
/// the heading or the full length of the first row's values must confirm the format.
fn find_rows<'a>(text: &'a str, keys: &mut Collector) -> Result<Rows<'a>, Error> {
    let mut heading = "";
    for line in top_lines(text) {
        let delimiter = (line.text.bytes())
            .find(|octet| DELIMITERS.contains(octet))
            .unwrap_or(b',');
        let mut rows = Rows::new(line.text, line.number, delimiter);
        let Some(row) = rows.next_row().filter(|row| !row.is_blank()) else {
            continue;
        };
        let says = move |word| mentions(heading, word);
        let has_kid = row.number(0).is_some_and(|kid| parse::key_id(kid).is_ok());
        // A mistyped entry must be refused, and not taken for the heading.
        let is_entry = has_kid && says("key") || row.cells.iter().any(|cell| has_key(cell));
        if row.is_comment() || !is_entry {
            warn_of_key_in_comment(&row, keys);
            if !row.is_comment() || !says("key") {
                heading = line.text;
            }
            continue;
        }

        if says("(dec)") || says("decimal") && !says("hexadecimal") {
            return Err(Error::Decimal);
        }
        let is_full = |value: &&str| secret::count_digits(value) == Ok(VALUE_DIGITS);
        let full = values(&row).is_ok_and(|values| values.iter().all(is_full));
        let named = says("key") && says("hex");
        let other_columns = ["sln", "ckr", "slot", "alg", "keyset", "type"]
            .into_iter()
            .any(says);
        if !full && (!named || other_columns) {
            break;
        }
        return Ok(Rows::new(line.onward, line.number, delimiter));
    }
    Err(Error::NoHeading)
}

/// Whether `line` contains `word` in any letter case. This makes no copy, since the line may hold a
/// key.
fn mentions(line: &str, word: &str) -> bool {
    let mut parts = line.as_bytes().windows(word.len());
    parts.any(|part| part.eq_ignore_ascii_case(word.as_bytes()))
}

fn has_key(cell: &str) -> bool {
    let mut runs = cell.split(|c: char| !c.is_ascii_hexdigit());
    runs.any(|digits| digits.len() >= SHORT_KEY_DIGITS) || secret::looks_like_key(cell)
}

fn warn_of_key_in_comment(row: &Row, keys: &mut Collector) {
    if row.is_comment() && row.cells.iter().any(|cell| secret::looks_like_key(cell)) {
        keys.warn(Warning::CommentedOut(row.place));
    }
}

/// The values of a row's key. Any further cells are notes.
fn values<'a>(row: &Row<'a>) -> Result<Vec<&'a str>, Problem> {
    let mut cells = (1..row.cells.len()).map(|column| row.number(column).unwrap_or_default());
    let mut values = Vec::from_iter(cells.by_ref().take(MAX_VALUES));
    if cells.any(secret::looks_like_key) {
        return Err(Problem::Syntax("a key has at most four values"));
    }
    while values.pop_if(|value| value.is_empty()).is_some() {}
    if values.is_empty() {
        return Err(Problem::Missing("key"));
    }
    Ok(values)
}

fn add(
    row: &Row,
    keys: &mut Collector,
    shorter: &mut Vec<(Place, KeyId, Key)>,
) -> Result<(), Problem> {
    row.check_quotes()?;
    if row.is_blank() || row.is_comment() {
        warn_of_key_in_comment(row, keys);
        return Ok(());
    }
    let kid = row.number(0).ok_or(Problem::Missing("key ID"))?;
    let kid = parse::key_id(kid).map_err(|cause| Problem::Field("key ID", cause))?;
    let values = values(row)?;
    let mut octets = Zeroizing::new([0; Key::MAX_OCTETS]);
    let mut digits = 0;
    for (value, octets) in values.iter().zip(octets.chunks_mut(VALUE_OCTETS)) {
        digits += match secret::count_digits(value)? {
            0 => return Err(Problem::Missing("a value of the key")),
            count @ ..=VALUE_DIGITS => count,
            _ => {
                return Err(Problem::Syntax(
                    "a value has more than 16 hex digits; give each 16 a cell of their own",
                ));
            }
        };
        secret::fill(octets, value);
    }

    let ends_at = |algorithm: Algorithm| {
        octets[algorithm.key_octets()..]
            .iter()
            .all(|&octet| octet == 0)
    };
    let algorithm = match values.len() {
        1 if digits > SHORT_KEY_DIGITS => Algorithm::Des,
        2 => Algorithm::Aes128,
        3 if ends_at(Algorithm::Aes128) => Algorithm::Aes128,
        4 => Algorithm::Aes256,
        _ => {
            keys.warn(Warning::SkippedLength(row.place));
            return Ok(());
        }
    };
    if digits < 2 * algorithm.key_octets() {
        keys.warn(Warning::Padded(row.place));
    }
    if values
        .iter()
        .any(|value| value.len() == VALUE_DIGITS && secret::looks_rounded(value))
    {
        keys.warn(Warning::MaybeRounded(row.place));
    }
    // dsd-fme takes the cipher from the call, and users fill the values that it leaves with zeros.
    for other in [Algorithm::Aes128, Algorithm::Des] {
        if other.key_octets() < algorithm.key_octets() && ends_at(other) {
            keys.warn(Warning::AlsoShorter(row.place, other));
            shorter.push((row.place, kid, Key::from_random(other, &octets)));
        }
    }
    let key = keys.mend(row.place, algorithm, &octets);
    keys.add_next(row.place, kid, key)
}
