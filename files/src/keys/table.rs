//! Our CSV: `keyset,sln,type,algid,kid,key,name`.

use p25scm_p25::{KeyKind, KeyName, KeyRecord, KeysetId, Sln};

use super::{
    Error, Problem, Warning,
    collect::Collector,
    rows::{Row, Rows},
    secret,
    text::Text,
};
use crate::parse::{self, is_name};

const DELIMITERS: &[u8] = b",;\t|";

/// Lines that are searched for the heading, not counting blank ones.
const MAX_TITLE_LINES: usize = 100;

/// Each column's heading, followed by others that mean the same.
const COLUMNS: [&[&str]; 7] = [
    &["keyset", "keyset id"],
    &["sln", "ckr"],
    &["type", "key type"],
    &["algid", "algorithm"],
    &["kid", "key id"],
    &["key"],
    &["name", "key name"],
];

const REQUIRED: [&str; 4] = ["sln", "algid", "kid", "key"];

pub(super) fn read(text: &Text, keys: &mut Collector) -> Result<(), Error> {
    let mut rows = find_heading(&text.content)?;
    let first = rows.next_row().ok_or(Error::NoHeading)?;
    let heading = Heading::new(&first);
    (heading.check(&first, keys)).map_err(|problem| Error::Row {
        row: first.line,
        problem,
    })?;

    while let Some(row) = rows.next_row() {
        (heading.read(&row, text.guessed, keys)).map_err(|problem| Error::Row {
            row: row.line,
            problem,
        })?;
    }
    Ok(())
}

/// The rows from the heading on. Lines are tried singly, since a title need not be valid CSV.
fn find_heading(text: &str) -> Result<Rows<'_>, Error> {
    if text.trim().is_empty() {
        return Err(Error::Empty);
    }
    let lines = (1..)
        .zip(text.split_inclusive('\n'))
        .scan(0, |offset, (number, line)| {
            *offset += line.len();
            Some((number, line, *offset - line.len()))
        });
    for (number, line, start) in lines
        .filter(|(_, line, _)| !line.trim().is_empty())
        .take(MAX_TITLE_LINES)
    {
        for &delimiter in DELIMITERS {
            let mut rows = Rows::new(line, number, delimiter);
            if rows
                .next_row()
                .is_some_and(|row| Heading::new(&row).is_complete())
            {
                return Ok(Rows::new(&text[start..], number, delimiter));
            }
        }
    }
    Err(Error::NoHeading)
}

/// The name of each column that is ours.
#[derive(PartialEq)]
struct Heading(Vec<Option<&'static str>>);

impl Heading {
    fn new(row: &Row) -> Self {
        let column = |cell: &&str| {
            let matches = |names: &&&[&str]| {
                names
                    .iter()
                    .any(|name| is_name(cell.trim_start_matches('#'), name))
            };
            COLUMNS.iter().find(matches).map(|names| names[0])
        };
        let width = row
            .cells
            .iter()
            .rposition(|cell| !cell.is_empty())
            .map_or(0, |last| last + 1);
        Self(row.cells[..width].iter().map(column).collect())
    }

    fn is_complete(&self) -> bool {
        REQUIRED.iter().all(|&name| self.0.contains(&Some(name)))
    }

    fn check(&self, row: &Row, keys: &mut Collector) -> Result<(), Problem> {
        for (n, (column, cell)) in self.0.iter().zip(&row.cells).enumerate() {
            match column {
                Some(_) if self.0[..n].contains(column) => {
                    return Err(Problem::Syntax("the heading names a column twice"));
                }
                // A mistyped "keyset" would otherwise send keys to the wrong one unnoticed.
                None if !cell.is_empty() => keys.warn(Warning::IgnoredColumn(n + 1)),
                _ => {}
            }
        }
        Ok(())
    }

    fn read(
        &self,
        row: &Row,
        guessed_code_page: bool,
        keys: &mut Collector,
    ) -> Result<(), Problem> {
        if row.open_quote {
            return Err(Problem::Syntax("a quote is not closed"));
        }
        let cell = |name| {
            let column = self.0.iter().position(|&column| column == Some(name))?;
            // A spreadsheet's user types an apostrophe to keep a number as text.
            let text = row.cells.get(column)?;
            let text = if name == "name" {
                text
            } else {
                text.trim_start_matches('\'')
            };
            (!text.is_empty()).then_some(text)
        };
        let first = row.cells.iter().find(|cell| !cell.is_empty());
        // A name may start with `#` too, so a row that has its SLN is no comment.
        let has_sln = cell("sln").is_some_and(|sln| !sln.starts_with('#'))
            && self.0.first() == Some(&Some("name"));
        if first.is_none_or(|cell| cell.starts_with('#') && !has_sln) || Self::new(row) == *self {
            return Ok(());
        }

        let required = |name| cell(name).ok_or(Problem::Missing(name));
        let field = |name| move |cause| Problem::Field(name, cause);
        let sln = Sln(parse::number(required("sln")?).map_err(field("sln"))?);
        let algid = parse::algid(required("algid")?).map_err(field("algid"))?;
        let algorithm = algid.algorithm().ok_or(Problem::Algorithm(algid))?;
        let kid = parse::key_id(required("kid")?).map_err(field("kid"))?;
        let digits = required("key")?;
        let mut record = KeyRecord::new(sln, kid, secret::parse(algorithm, digits)?);
        if let Some(text) = cell("keyset") {
            record.keyset = Some(KeysetId(parse::number(text).map_err(field("keyset"))?));
        }
        if let Some(text) = cell("type") {
            record.kind = kind(text)?;
        }
        if let Some(text) = cell("name") {
            record.name = name(text)?;
        }
        if row
            .cells
            .iter()
            .skip(self.0.len())
            .any(|cell| !cell.is_empty())
        {
            return Err(Problem::Syntax(
                "it has more cells than the heading; put quotes around a name that holds the delimiter",
            ));
        }

        if secret::looks_rounded(digits) {
            keys.warn(Warning::MaybeRounded(row.line));
        }
        if guessed_code_page && !record.name.as_str().is_ascii() {
            keys.warn(Warning::CodePage(row.line));
        }
        keys.add(row.line, record)
    }
}

fn kind(text: &str) -> Result<KeyKind, Problem> {
    [("tek", KeyKind::Tek), ("kek", KeyKind::Kek)]
        .into_iter()
        .find_map(|(name, kind)| is_name(text, name).then_some(kind))
        .ok_or(Problem::Kind)
}

fn name(text: &str) -> Result<KeyName, Problem> {
    if secret::looks_like_key(text) {
        return Err(Problem::KeyAsName);
    }
    if text.contains(char::is_control) {
        return Err(Problem::Syntax(
            "the name has a line break or another control character",
        ));
    }
    KeyName::new(text).ok_or(Problem::LongName)
}
