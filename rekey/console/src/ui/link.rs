//! The addresses of pages.

use p25scm_kmf::UnitStatus;
use p25scm_p25::Ckr;

pub fn radio(unit: &UnitStatus) -> String {
    format!("/radio/{}", unit.id.0)
}

pub fn group(name: &str) -> String {
    format!("/group/{}", segment(name))
}

pub fn ckr(ckr: Ckr) -> String {
    format!("/ckr/{ckr}")
}

/// Any name as one segment of a path.
pub fn segment(name: &str) -> String {
    // Browsers resolve "." and ".." even when those are escaped. Names match whatever their spacing.
    let padding = if matches!(name, "." | "..") {
        "%20"
    } else {
        ""
    };
    let escaped = String::from_iter(form_urlencoded::byte_serialize(name.as_bytes()));
    escaped.replace('+', "%20") + padding
}

/// `path` with those of `pairs` that have a value.
pub fn with_query<'a>(path: &str, pairs: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    let pairs = pairs.into_iter().filter(|(_, value)| !value.is_empty());
    let query = form_urlencoded::Serializer::new(String::new())
        .extend_pairs(pairs)
        .finish();
    match query.is_empty() {
        true => path.into(),
        false => format!("{path}?{query}"),
    }
}

/// The page that follows the replacement of a lost radio's keys.
pub fn progress(unit: &UnitStatus) -> String {
    radio(unit) + "/progress"
}
