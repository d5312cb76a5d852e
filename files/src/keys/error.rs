//! What can be wrong with a key file. Nothing here can hold text from the file.

use std::{fmt, io, path::PathBuf};

use p25scm_p25::{AlgId, Algorithm, KeyError, KeyId, KeyName, KeysetId, Sln};

use super::{MAX_FILE_OCTETS, MAX_KEYS};
use crate::parse;

/// Why a key file is refused. Each message is complete: causes are in it, and not behind `source`.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file could not be read.
    #[error("{}: {cause}", path.display())]
    File {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// It is beyond [`MAX_FILE_OCTETS`].
    #[error("the key file is larger than the limit of {MAX_FILE_OCTETS} octets")]
    TooLarge,
    /// It is a workbook, an archive or the like.
    #[error("the key file is not text; save it as CSV in UTF-8")]
    NotText,
    /// It is no JSON object, and no row names the columns.
    #[error(
        "the key file has no heading with the columns sln, algid, kid and key, and is not op25's JSON"
    )]
    NoHeading,
    /// It holds nothing.
    #[error("the key file has no keys")]
    Empty,
    /// A row of a CSV is wrong.
    #[error("row {row}: {problem}")]
    Row {
        /// The line on which it starts, from 1.
        row: usize,
        /// What is wrong.
        problem: Problem,
    },
    /// Part of a JSON file is wrong.
    #[error("line {line}{}: {problem}", kid.map(|kid| format!(", key ID {kid}")).unwrap_or_default())]
    Line {
        /// The line, from 1.
        line: usize,
        /// The entry, if it got as far as its key ID.
        kid: Option<KeyId>,
        /// What is wrong.
        problem: Problem,
    },
}

/// What is wrong with one entry of a key file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Problem {
    /// The structure of the file is broken.
    #[error("{0}")]
    Syntax(&'static str),
    /// This field is empty or absent.
    #[error("{0} is missing")]
    Missing(&'static str),
    /// This field cannot be read.
    #[error("{0}: {1}")]
    Field(&'static str, parse::Error),
    /// A cipher that the module lacks.
    #[error("ALGID {0} is not supported, only DES, AES-128 and AES-256")]
    Algorithm(AlgId),
    /// The key is not hex.
    #[error("the key has a character that is no hex digit")]
    NotHex,
    /// The key has too many or too few digits.
    #[error(
        "{algorithm} needs a key of {} hex digits, not {found}{}",
        2 * algorithm.key_octets(),
        if *found < 2 * algorithm.key_octets() { "; a spreadsheet may have dropped leading zeros" } else { "" }
    )]
    Digits {
        /// The cipher.
        algorithm: Algorithm,
        /// Digits given.
        found: usize,
    },
    /// The key was rounded.
    #[error(
        "a spreadsheet has turned the key into a number; format the column as text and enter the key again"
    )]
    Mangled,
    /// The octets are no key.
    #[error("{0}")]
    Key(KeyError),
    /// The type is unknown.
    #[error("type: expected tek or kek")]
    Kind,
    /// The type does not suit the SLN.
    #[error("the type does not suit SLN {0}: KEKs go in 61440 (0xF000) and up, and TEKs below")]
    KindAt(Sln),
    /// This field is zero.
    #[error("{0} must be at least 1")]
    Zero(&'static str),
    /// The keyset is of another crypto group than the SLN.
    #[error("keyset {0} and SLN {1} are in different crypto groups; keyset {default} would suit", default = KeysetId::default_for(*.1))]
    Keyset(KeysetId, Sln),
    /// The name does not fit.
    #[error("the name is longer than {} octets", KeyName::MAX_OCTETS)]
    LongName,
    /// Names are shown openly, so one that may be a key is refused.
    #[error("the name looks like a key; check the order of the columns")]
    KeyAsName,
    /// The keyset and SLN were used in an earlier row.
    #[error("duplicate slot: SLN {sln} of this keyset is already used in row {first}")]
    DuplicateSlot {
        /// The slot.
        sln: Sln,
        /// The earlier row.
        first: usize,
    },
    /// The key ID was used in an earlier entry of op25's JSON.
    #[error("duplicate key ID")]
    DuplicateKeyId,
    /// The file is beyond [`MAX_KEYS`].
    #[error("the file has more than the limit of {MAX_KEYS} keys")]
    TooMany,
}

/// Something in a key file that the user should know of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Warning {
    /// An op25 key for a cipher that the module lacks was skipped.
    Skipped {
        /// Its key ID.
        kid: KeyId,
        /// Its cipher.
        algid: AlgId,
    },
    /// The heading of this column, counted from 1, is unknown.
    IgnoredColumn(usize),
    /// The name in this row was read in a code page that is only a guess.
    CodePage(usize),
    /// The DES key in this row is all decimal digits and ends in 0, as if rounded.
    MaybeRounded(usize),
    /// Two keys of one keyset differ, and yet have the same ALGID and key ID.
    SharedKeyId {
        /// The later row.
        row: usize,
        /// The earlier row.
        first: usize,
    },
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Skipped { kid, algid } => {
                write!(f, "key ID {kid} is skipped: ALGID {algid} is not supported")
            }
            Self::IgnoredColumn(column) => {
                write!(f, "column {column} is ignored: its heading is unknown")
            }
            Self::CodePage(row) => write!(
                f,
                "row {row}: the name was read as Windows-1252; if it looks wrong, save the file as UTF-8"
            ),
            Self::MaybeRounded(row) => write!(
                f,
                "row {row}: check the key's last digit, which a spreadsheet may have rounded"
            ),
            Self::SharedKeyId { row, first } => write!(
                f,
                "row {row}: row {first} has another key under the same ALGID and key ID"
            ),
        }
    }
}
