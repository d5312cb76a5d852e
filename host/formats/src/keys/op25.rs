//! op25's JSON: `{"0x1b50": {"algid": "0x84", "key": ["0x12", ...]}}`.
//!
//! Values stay slices of the text until they are parsed, so the parser makes no copy of a key.

use std::fmt;

use p25scm_p25::{AlgId, Algorithm, Key, KeyError, KeyId};
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use zeroize::Zeroizing;

use super::{Error, Place, Problem, Warning, collect::Collector};
use crate::parse;

pub(super) fn read(text: &str, keys: &mut Collector) -> Result<(), Error> {
    let text = without_trailing_commas(text);
    // The parser's own message may quote the file.
    let Members(entries) = serde_json::from_str(&text).map_err(|error| {
        Place::Line(error.line()).refuse(None)(Problem::Syntax(if error.is_eof() {
            "the JSON is cut short"
        } else {
            "invalid JSON"
        }))
    })?;

    let (mut line, mut counted) = (1, 0);
    for (name, entry) in entries {
        let offset = name.get().as_ptr().addr() - text.as_ptr().addr();
        line += text[counted..offset].matches('\n').count();
        counted = offset;
        let place = Place::Line(line);
        let kid = KeyId(number("key ID", name).map_err(place.refuse(None))?);
        if kid.0 == 0 {
            keys.warn(Warning::KeyIdZero(place));
            continue;
        }
        add(place, kid, entry, keys).map_err(place.refuse(Some(kid)))?;
    }
    Ok(())
}

fn add(place: Place, kid: KeyId, entry: &RawValue, keys: &mut Collector) -> Result<(), Problem> {
    let Members(members) = serde_json::from_str(entry.get())
        .map_err(|_| Problem::Syntax("expected an object with algid and key"))?;
    let member = |wanted| {
        let mut found = members
            .iter()
            .filter(|(name, _)| parse::is_name(unquoted(name), wanted));
        match (found.next(), found.next()) {
            (Some(&(_, value)), None) => Ok(value),
            (None, _) => Err(Problem::Missing(wanted)),
            _ => Err(Problem::Syntax("a field is given twice")),
        }
    };
    let algid = AlgId(number("algid", member("algid")?)?);
    let Some(algorithm) = parse::algorithm(algid) else {
        keys.warn(Warning::Skipped { kid, algid });
        return Ok(());
    };
    let list: Vec<&RawValue> = serde_json::from_str(member("key")?.get())
        .map_err(|_| Problem::Syntax("the key must be a list of octets"))?;
    if list.len() < algorithm.key_octets() {
        keys.warn(Warning::Padded(place));
    }
    let key = keys.mend(place, algorithm, &*octets(algorithm, &list)?);
    keys.add_next(place, kid, key)
}

/// Reads a key's octets, and pads a short key with leading zeros as op25 does.
fn octets(
    algorithm: Algorithm,
    list: &[&RawValue],
) -> Result<Zeroizing<[u8; Key::MAX_OCTETS]>, Problem> {
    let (length, found) = (algorithm.key_octets(), list.len());
    if found == 0 {
        return Err(Problem::Missing("key"));
    }
    let padding =
        (length.checked_sub(found)).ok_or(Problem::Key(KeyError::Length { algorithm, found }))?;
    // For DES, a zero octet with its parity bit.
    let mut octets = Zeroizing::new([u8::from(algorithm == Algorithm::Des); Key::MAX_OCTETS]);
    for (octet, value) in octets[padding..].iter_mut().zip(list) {
        *octet = number("an octet of the key", value)?;
    }
    Ok(octets)
}

fn number<T: TryFrom<u64>>(field: &'static str, value: &RawValue) -> Result<T, Problem> {
    parse::number(unquoted(value)).map_err(|cause| Problem::Field(field, cause))
}

fn unquoted(value: &RawValue) -> &str {
    value.get().trim_matches('"')
}

/// Removes trailing commas, which JSON forbids. op25's own example has one after its last entry.
fn without_trailing_commas(text: &str) -> Zeroizing<String> {
    let mut result = Zeroizing::new(String::with_capacity(text.len()));
    let (mut in_string, mut escaped) = (false, false);
    for (at, c) in text.char_indices() {
        let trailing =
            !in_string && c == ',' && text[at + 1..].trim_start().starts_with(['}', ']']);
        result.push(if trailing { ' ' } else { c });
        in_string ^= c == '"' && !escaped;
        escaped = in_string && c == '\\' && !escaped;
    }
    result
}

/// The members of an object, in order and with any duplicates.
struct Members<'a>(Vec<(&'a RawValue, &'a RawValue)>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
