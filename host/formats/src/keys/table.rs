//! p25scm's own CSV: `keyset,sln,type,algid,kid,key,name`.

use p25scm_p25::{KeyKind, KeyName, KeyRecord, KeysetId, Sln};

use super::{
    Error, Place, Problem, Warning,
    collect::Collector,
    rows::{DELIMITERS, Line, Row, Rows, top_lines},
    secret,
};
use crate::parse::{self, is_name};

/// Each column's heading, followed by others that mean the same.
const COLUMNS: [&[&str]; 7] = [
    &["keyset", "keyset id", "keyset number"],
    &[
        "sln",
        "ckr",
        "sln/ckr",
        "ckr/sln",
        "sln (ckr)",
        "ckr (sln)",
        "sln number",
        "ckr number",
        "ckr #",
    ],
    &["type", "key type"],
    &[
        "algid",
        "algorithm",
        "algorithm id",
        "algo",
        "alg",
        "algid (hex)",
        "algorithm id (hex)",
    ],
    &["kid", "key id", "kid (hex)", "key id (hex)"],
    &[
        "key",
        "key value",
        "key (hex)",
        "key value (hex)",
        "key hex",
        "hex key",
        "key data",
        "key variable",
    ],
    &["name", "key name"],
];

/// The most columns in a heading. Each row is searched by column, so a huge heading would be slow.
const MAX_COLUMNS: usize = 256;

const REQUIRED: [&str; 4] = ["sln", "algid", "kid", "key"];

/// Reads the table in `text`, whose `rows` [`find_heading`] gave.
pub(super) fn read(
    text: &str,
    mut rows: Rows,
    guessed_code_page: bool,
    keys: &mut Collector,
) -> Result<(), Error> {
    // Sorting a whole sheet moves its heading below some of the keys.
    for mut title in rows.above(text) {
        if let Some(row) = title
            .next_row()
            .filter(|row| holds_key(row) && !row.is_comment())
        {
            let problem =
                Problem::Syntax("a key stands above the heading; move the heading to the top");
            return Err(row.place.refuse(None)(problem));
        }
    }
    let first = rows.next_row().ok_or(Error::NoHeading)?;
    let heading = Heading::new(&first);
    (heading.check(&first, keys)).map_err(first.place.refuse(None))?;
    while let Some(row) = rows.next_row() {
        (heading.read(&row, guessed_code_page, keys)).map_err(row.place.refuse(None))?;
    }
    Ok(())
}

/// The rows from the heading on.
pub(super) fn find_heading(text: &str) -> Option<Rows<'_>> {
    candidates(text).find_map(|(line, delimiter, missing)| {
        (missing.is_empty()).then(|| Rows::new(line.onward, line.number, delimiter))
    })
}

/// Says what is wrong with a file in which [`find_heading`] found nothing.
pub(super) fn explain_no_heading(text: &str) -> Error {
    let nearest = candidates(text).min_by_key(|(.., missing)| missing.len());
    match nearest.filter(|(.., missing)| missing.len() <= REQUIRED.len() / 2) {
        Some((line, _, columns)) => Error::MissingColumns {
            place: Place::Row(line.number),
            columns,
        },
        None => Error::NoHeading,
    }
}

/// Each line that may be the heading, under each delimiter, with the required columns that it lacks.
/// Lines are tried singly, since a title need not be valid CSV.
fn candidates(text: &str) -> impl Iterator<Item = (Line<'_>, u8, Vec<&'static str>)> {
    top_lines(text).flat_map(|line| {
        DELIMITERS.into_iter().filter_map(move |delimiter| {
            let heading = Heading::new(&Rows::new(line.text, line.number, delimiter).next_row()?);
            let missing = REQUIRED
                .into_iter()
                .filter(|&name| !heading.0.contains(&Some(name)));
            Some((line, delimiter, missing.collect()))
        })
    })
}

/// Whether a row looks like a key's entry. A title may have a long number in it, but not among
/// other cells.
fn holds_key(row: &Row) -> bool {
    let filled = || (0..row.cells.len()).filter_map(|column| row.number(column));
    filled().count() >= 3 && filled().any(secret::looks_like_key)
}

/// The name of each column that this format knows.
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

    fn check(&self, row: &Row, keys: &mut Collector) -> Result<(), Problem> {
        row.check_quotes()?;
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
        if row.is_blank() || Self::new(row) == *self {
            return Ok(());
        }
        if row.is_comment() {
            let first = row.cells.iter().position(|cell| !cell.is_empty());
            let marked = first.and_then(|column| *self.0.get(column)?);
            let filled = row.cells.iter().filter(|cell| !cell.is_empty()).count();
            let has_sln = cell("sln").is_some_and(|sln| whole::<u16>(sln).is_ok());
            if !holds_key(row) && (!has_sln || filled < 3 || row.is_prose()) {
                return Ok(());
            }
            // A name or a note may start with `#`, as in `#1 Fire`. No other cell may.
            if marked.is_some_and(|column| column != "name") {
                keys.warn(Warning::CommentedOut(row.place));
                return Ok(());
            }
        }

        let required = |name| cell(name).ok_or(Problem::Missing(name));
        let field = |name| move |cause| Problem::Field(name, cause);
        let sln = Sln(whole(required("sln")?).map_err(field("sln"))?);
        let algid = parse::algid(required("algid")?).map_err(field("algid"))?;
        let algorithm = parse::algorithm(algid).ok_or(Problem::Algorithm(algid))?;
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

/// Reads a whole number, which scripts write as `1.0` in a column that has blanks. `1.000` may mean
/// a thousand, and is refused.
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
