//! Our CSV: `keyset,sln,type,algid,kid,key,name`.

use p25scm_p25::{KeyKind, KeyName, KeyRecord, KeysetId, Sln};

use super::{
    Error, Problem, Warning,
    collect::Collector,
    rows::{DELIMITERS, Row, Rows, top_lines},
    secret,
};
use crate::parse::{self, is_name};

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

/// Each row is searched by column, so a huge heading would be slow.
const MAX_COLUMNS: usize = 256;

const REQUIRED: [&str; 4] = ["sln", "algid", "kid", "key"];

/// Reads the `rows` that [`find_heading`] gave.
pub(super) fn read(
    mut rows: Rows,
    guessed_code_page: bool,
    keys: &mut Collector,
) -> Result<(), Error> {
    let first = rows.next_row().ok_or(Error::NoHeading)?;
    let heading = Heading::new(&first);
    (heading.check(&first, keys)).map_err(first.place.refuse(None))?;
    while let Some(row) = rows.next_row() {
        (heading.read(&row, guessed_code_page, keys)).map_err(row.place.refuse(None))?;
    }
    Ok(())
}

/// The rows from the heading on. Lines are tried singly, since a title need not be valid CSV.
pub(super) fn find_heading(text: &str) -> Option<Rows<'_>> {
    top_lines(text).find_map(|line| {
        let is_heading = |&delimiter: &u8| {
            Rows::new(line.text, line.number, delimiter)
                .next_row()
                .is_some_and(|row| Heading::new(&row).is_complete())
        };
        let delimiter = DELIMITERS.into_iter().find(is_heading)?;
        Some(Rows::new(line.onward, line.number, delimiter))
    })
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
        let cells = row.cells[..width].iter().take(MAX_COLUMNS + 1);
        Self(cells.map(column).collect())
    }

    fn is_complete(&self) -> bool {
        REQUIRED.iter().all(|&name| self.0.contains(&Some(name)))
    }

    fn check(&self, row: &Row, keys: &mut Collector) -> Result<(), Problem> {
        if self.0.len() > MAX_COLUMNS {
            return Err(Problem::Syntax(
                "the heading has more than the limit of 256 columns",
            ));
        }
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
        row.check_quotes()?;
        let column = |name| self.0.iter().position(|&column| column == Some(name));
        let cell = |name| row.number(column(name)?);
        // A name may start with `#` too, so a row that has its SLN is no comment.
        let has_sln = cell("sln").is_some_and(|sln| !sln.starts_with('#'))
            && self.0.first() == Some(&Some("name"));
        if row.is_blank() || row.is_comment() && !has_sln || Self::new(row) == *self {
            return Ok(());
        }

        let required = |name| cell(name).ok_or(Problem::Missing(name));
        let field = |name| move |cause| Problem::Field(name, cause);
        let sln = Sln(whole(required("sln")?).map_err(field("sln"))?);
        let algid = parse::algid(required("algid")?).map_err(field("algid"))?;
        let algorithm = algid.algorithm().ok_or(Problem::Algorithm(algid))?;
        let kid = parse::key_id(required("kid")?).map_err(field("kid"))?;
        let digits = required("key")?;
        let mut record = KeyRecord::new(sln, kid, secret::parse(algorithm, digits)?);
        if let Some(text) = cell("keyset") {
            record.keyset = Some(KeysetId(whole(text).map_err(field("keyset"))?));
        }
        if let Some(text) = cell("type") {
            record.kind = kind(text)?;
        }
        if let Some(text) = column("name").and_then(|column| row.cells.get(column)) {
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
            keys.warn(Warning::MaybeRounded(row.place));
        }
        if guessed_code_page && !record.name.as_str().is_ascii() {
            keys.warn(Warning::CodePage(row.place));
        }
        keys.add(row.place, record)
    }
}

/// Scripts write `1.0` in a column that has blanks. `1.000` may mean a thousand, and is refused.
fn whole<T: TryFrom<u64>>(text: &str) -> Result<T, parse::Error> {
    parse::number((text.strip_suffix(".0").or(text.strip_suffix(".00"))).unwrap_or(text))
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
