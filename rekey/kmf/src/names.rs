//! Text that users give, and text that the facility shows them.

use std::fmt::Display;

use unicode_normalization::UnicodeNormalization;

use crate::error::{Result, require};

/// The longest name of a unit, a group, a CKR or an operator, and the longest serial number.
pub const MAX_NAME_CHARACTERS: usize = 35;

/// The longest notes of a unit, and the longest reason in the audit log.
pub const MAX_NOTE_CHARACTERS: usize = 500;

/// Items that [`some_of`] shows.
const ITEMS_SHOWN: usize = 10;

/// A name that was pasted from a web page, or saved on a Mac, must match the one that is typed.
pub(crate) fn normal_name(text: &str) -> String {
    Vec::from_iter(text.split_whitespace())
        .join(" ")
        .nfc()
        .collect()
}

/// `text` in its normal form, if it can serve as `what`.
pub(crate) fn checked_name(what: &str, text: &str) -> Result<String> {
    require!(
        !text.trim().contains(char::is_control),
        "the {what} has a control character"
    );
    let name = checked_text(what, text, MAX_NAME_CHARACTERS)?;
    require!(!name.is_empty(), "the {what} is empty");
    Ok(name)
}

/// `text` on one line, if it has at most `most` characters and none that would garble a terminal.
pub(crate) fn checked_text(what: &str, text: &str, most: usize) -> Result<String> {
    let line = normal_name(text);
    let count = line.chars().count();
    require!(
        count <= most,
        "the {what} has {count} characters, and may have {most}"
    );
    // These make the text after them run backwards, which can disguise a name in a list.
    let turns_text = |c| matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    require!(
        !line.contains(|c: char| c.is_control() || turns_text(c)),
        "the {what} has a control character"
    );
    Ok(line)
}

/// As much of `text` as fits in `octets`.
pub(crate) fn prefix(text: &str, octets: usize) -> &str {
    let start = (0..=octets).rev().find_map(|end| text.get(..end));
    start.unwrap_or_default().trim_end()
}

pub(crate) fn list<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    Vec::from_iter(items.into_iter().map(|item| item.to_string())).join(", ")
}

/// The first few items, and how many more there are.
pub(crate) fn some_of(items: &[impl Display], separator: &str) -> String {
    let mut shown = Vec::from_iter(items.iter().take(ITEMS_SHOWN).map(ToString::to_string));
    if items.len() > ITEMS_SHOWN {
        shown.push(format!("and {} more", items.len() - ITEMS_SHOWN));
    }
    shown.join(separator)
}

/// A count with its noun: `1 unit`, `2 units`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A time as the facility shows it, such as `2027-01-05T03:00:00Z`.
pub fn format_time(time: i64) -> String {
    jiff::Timestamp::from_second(time).map_or_else(|_| time.to_string(), |time| time.to_string())
}

/// The month of a time, such as `JAN 27`.
pub(crate) fn month_of(time: i64) -> String {
    let time = jiff::Timestamp::from_second(time).unwrap_or_default();
    time.strftime("%b %y").to_string().to_uppercase()
}
