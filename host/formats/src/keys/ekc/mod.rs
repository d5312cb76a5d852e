//! KFDtool's encrypted key container.

mod envelope;
mod xml;

use std::collections::HashSet;

pub(super) use envelope::is_container;
pub use envelope::{MAX_ITERATIONS, MAX_UNPACKED_OCTETS};
use p25scm_p25::{AlgId, KeyId, KeyKind, KeyName, KeyRecord, KeysetId, Sln};

use self::{envelope::Envelope, xml::Element};
use super::{Error, Options, Place, Problem, Warning, collect::Collector, secret};
use crate::parse;

pub(super) fn read(octets: &[u8], options: &Options, keys: &mut Collector) -> Result<(), Error> {
    let text = Envelope::parse(octets)?.open(options.password.ok_or(Error::PasswordNeeded)?)?;
    let root = Element::parse(&text, "InnerContainer")?;
    let members = options.group.map(|name| members(&root, name)).transpose()?;
    for (n, item) in (1..).zip(root.items("Keys", "KeyItem")) {
        let is_member = |ids: &HashSet<_>| item.get(&["Id"]).is_some_and(|id| ids.contains(id));
        if members.as_ref().is_none_or(is_member) {
            let place = Place::Item(n);
            let named = number(item, "KeyId").map(KeyId);
            let kid = named.ok();
            match named.and_then(|kid| add(place, kid, item, keys)) {
                Ok(()) => {}
                // Skipping either of two keys for one slot could leave the wrong one there.
                Err(problem @ (Problem::DuplicateSlot { .. } | Problem::TooMany)) => {
                    return Err(place.refuse(kid)(problem));
                }
                Err(problem) => keys.warn(Warning::SkippedEntry {
                    place,
                    kid,
                    problem,
                }),
            }
        }
    }
    Ok(())
}

/// The `Id` of each key in a group. Letter case counts only where it tells two groups apart.
fn members<'a>(root: &Element<'a>, name: &str) -> Result<HashSet<&'a str>, Error> {
    let groups = || root.items("Groups", "GroupItem");
    let mut found = Vec::from_iter(groups().filter(|group| group.label() == name.trim()));
    if found.is_empty() {
        let name = name.trim().to_lowercase();
        found.extend(groups().filter(|group| group.label().to_lowercase() == name));
    }
    let group = match found[..] {
        [group] => group,
        [] => {
            let names = groups().map(Element::label);
            let shown = names.filter(|name| !secret::looks_like_key(name));
            return Err(Error::NoGroup(shown.map(String::from).collect()));
        }
        _ => return Err(Error::Container("several groups have that name")),
    };
    let ids = HashSet::from_iter(group.items("Keys", "int").map(Element::raw));
    let present = root
        .items("Keys", "KeyItem")
        .filter_map(|item| item.get(&["Id"]));
    if !ids.is_subset(&present.collect()) {
        return Err(Error::Container("the group lists a key that is not there"));
    }
    Ok(ids)
}

fn add(place: Place, kid: KeyId, item: &Element, keys: &mut Collector) -> Result<(), Problem> {
    let algid = AlgId(number(item, "AlgorithmId")?);
    let Some(algorithm) = parse::algorithm(algid) else {
        keys.warn(Warning::Skipped { kid, algid });
        return Ok(());
    };
    let key = secret::parse_exact(algorithm, field(item, "Key")?)?;
    let mut record = KeyRecord::new(Sln(number(item, "Sln")?), kid, key);
    if !flag(item, "ActiveKeyset")? {
        record.keyset = Some(KeysetId(number(item, "KeysetId")?));
    }
    if !flag(item, "KeyTypeAuto")? {
        record.kind = match (flag(item, "KeyTypeTek")?, flag(item, "KeyTypeKek")?) {
            (true, false) => KeyKind::Tek,
            (false, true) => KeyKind::Kek,
            _ => return Err(Problem::Kind),
        };
    }
    let label = item.label();
    record.name = fit(&label);
    if record.name.as_str() != label {
        keys.warn(Warning::NameChanged(place));
    }
    keys.add(place, record)
}

/// Cuts a key's name to fit, or leaves it out. KFDtool allows any name, and a name that does not
/// fit is no reason to refuse its key.
fn fit(label: &str) -> KeyName {
    if secret::looks_like_key(label) {
        return KeyName::default();
    }
    let line = label.split(char::is_control).next().unwrap_or_default();
    (0..=KeyName::MAX_OCTETS)
        .rev()
        .find_map(|length| KeyName::new(line.get(..length)?))
        .unwrap_or_default()
}

fn field<'a>(item: &Element<'a>, name: &'static str) -> Result<&'a str, Problem> {
    item.get(&[name])
        .filter(|text| !text.is_empty())
        .ok_or(Problem::Missing(name))
}

fn number<T: TryFrom<u64>>(item: &Element, name: &'static str) -> Result<T, Problem> {
    parse::number(field(item, name)?).map_err(|cause| Problem::Field(name, cause))
}

fn flag(item: &Element, name: &'static str) -> Result<bool, Problem> {
    (field(item, name)?.parse()).map_err(|_| Problem::Syntax("a flag is neither true nor false"))
}
