//! Text in a cell that a spreadsheet will open: keeping it text, and reading it back.

const MONTHS: [&str; 12] = [
    "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec",
];

/// `text` as a CSV cell that a spreadsheet leaves as text, and that [`read`](super::read) gives
/// back unchanged.
pub fn text_cell(text: &str) -> String {
    let apostrophe = if is_word(text) || is_serial_number(text) {
        ""
    } else {
        "'"
    };
    // A spreadsheet that splits at semicolons starts a cell after each, whatever the quotes.
    format!(
        "\"{apostrophe}{}\"",
        text.replace('"', "\"\"").replace(';', ";'")
    )
}

/// Undoes [`text_cell`]. An apostrophe before a word protects nothing, so it belongs to the text.
pub(super) fn text_of(cell: &str) -> String {
    let text = cell.strip_prefix('\'').filter(|rest| !is_word(rest));
    text.unwrap_or(cell).replace(";'", ";")
}

/// Whether a spreadsheet takes `text` for a word. Formulas, numbers and most dates do not start
/// with a letter.
fn is_word(text: &str) -> bool {
    let is_date = starts_with_month(text) && text.contains(char::is_numeric);
    let is_truth_value = ["true", "false"]
        .iter()
        .any(|word| text.eq_ignore_ascii_case(word));
    text.starts_with(char::is_alphabetic) && !is_date && !is_truth_value
}

/// Whether `text` looks like `481CAB0042`: three digits or more, and then letters that make no
/// exponent, time or date.
fn is_serial_number(text: &str) -> bool {
    let rest = text.trim_start_matches(|c: char| c.is_ascii_digit());
    let letters = rest.chars().take_while(char::is_ascii_alphabetic).count();
    text.len() - rest.len() >= 3
        && letters >= 3
        && !starts_with_month(rest)
        && rest.chars().all(|c| c.is_ascii_alphanumeric())
}

fn starts_with_month(text: &str) -> bool {
    (text.get(..3)).is_some_and(|start| MONTHS.contains(&&*start.to_lowercase()))
}
