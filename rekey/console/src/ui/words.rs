//! The facility's values and messages, in the console's words.

use std::fmt::Display;

use p25scm_kmf::{DAY, counted};
use p25scm_p25::Ckr;

/// The library's messages name commands. The console has a page or a button for each.
const TRANSLATIONS: [(&str, &str); 13] = [
    (
        "`kmf serve` has not sent it anything yet; check that the server runs",
        "the server is about to send to it",
    ),
    (
        "register with `kmf serve`, or use `kmf forward`",
        "register over the air, or rekey it by file",
    ),
    (
        "its file from `kmf forward`, and give the answers to `kmf receive`",
        "its rekey file, and upload the responses",
    ),
    ("`unit provision`", "“Provision again”"),
    ("`unit add-ukek`", "“Add a second UKEK”"),
    ("`unit export-ukek`", "“Export the UKEK”"),
    ("`kmf check`", "“Check the database”"),
    ("; see `unit show`", ""),
    (
        "and then `serve` or `forward`",
        "and must then register over the air or be rekeyed by file",
    ),
    ("the unit name", "the name"),
    ("a unit needs", "a radio needs"),
    ("a lost unit", "a lost radio"),
    ("waits for units", "waits for radios"),
];

/// Names that [`some_of`] shows.
const NAMES_SHOWN: usize = 10;

/// A message of the library as a sentence, with a capital and a full stop.
pub fn sentence(message: impl Display) -> String {
    let message = message.to_string();
    // Every second part lies between quotation marks, and is a name that must stay as it is.
    let parts = message
        .split('"')
        .enumerate()
        .map(|(at, part)| match at % 2 {
            0 => translated(part),
            _ => part.into(),
        });
    let text = capitalized(Vec::from_iter(parts).join("\""));
    if text.ends_with('.') {
        text
    } else {
        text + "."
    }
}

fn translated(text: &str) -> String {
    let text = TRANSLATIONS
        .iter()
        .fold(text.to_owned(), |text, (from, to)| text.replace(from, to));
    match text.strip_suffix("unit ") {
        Some(start) => format!("{start}radio "),
        None => text,
    }
}

pub fn capitalized(text: impl Display) -> String {
    let mut text = text.to_string();
    if let Some(first) = text.get_mut(..1) {
        first.make_ascii_uppercase();
    }
    text
}

pub fn radios(count: usize) -> String {
    format!(
        "{} radio{}",
        number(count),
        if count == 1 { "" } else { "s" }
    )
}

/// `12345` as `12,345`.
pub fn number(count: usize) -> String {
    match count {
        0..1000 => count.to_string(),
        _ => format!("{},{:03}", number(count / 1000), count % 1000),
    }
}

pub fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    Vec::from_iter(items.into_iter().map(|item| item.to_string())).join(", ")
}

/// The first few names, and how many more there are.
pub fn some_of(names: &[impl Display]) -> String {
    let more =
        (names.len() > NAMES_SHOWN).then(|| format!(", and {} more", names.len() - NAMES_SHOWN));
    list(names.iter().take(NAMES_SHOWN)) + &more.unwrap_or_default()
}

/// `CKR 1`, or `CKRs 1, 2`.
pub fn ckrs(ckrs: &[Ckr]) -> String {
    format!(
        "CKR{} {}",
        if ckrs.len() == 1 { "" } else { "s" },
        list(ckrs)
    )
}

/// A time in UTC, in a `format` of `strftime`.
pub fn formatted(time: i64, format: &str) -> String {
    let time = jiff::Timestamp::from_second(time).unwrap_or(jiff::Timestamp::MAX);
    time.strftime(format).to_string()
}

/// Such as `5 Jan 2027, 03:00 UTC`.
pub fn moment(time: i64) -> String {
    formatted(time, "%-d %b %Y, %H:%M UTC")
}

/// Such as `5 Jan 2027`.
pub fn day(time: i64) -> String {
    formatted(time, "%-d %b %Y")
}

/// Such as `3 days ago` or `in 2 hours`.
pub fn relative(time: i64, now: i64) -> String {
    let seconds = time.abs_diff(now);
    let (unit, noun) = match seconds {
        0..60 => {
            return if time > now {
                "within a minute"
            } else {
                "just now"
            }
            .into();
        }
        60..7200 => (60, "minute"),
        7200..172_800 => (3600, "hour"),
        _ => (DAY.unsigned_abs(), "day"),
    };
    let span = counted(
        usize::try_from((seconds + unit / 2) / unit).unwrap_or(usize::MAX),
        noun,
    );
    if time > now {
        format!("in {span}")
    } else {
        format!("{span} ago")
    }
}
