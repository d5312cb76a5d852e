//! What can be wrong with a key file. Only the names of groups are quoted from it.

use std::{fmt, io, path::PathBuf};

use p25scm_p25::{AlgId, Algorithm, KeyError, KeyId, KeyName, KeysetId, Sln};

use super::{MAX_FILE_OCTETS, MAX_KEYS};
use crate::parse;

/// Why a key file was refused. Each message includes its cause, so `source` gives nothing more.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file could not be read.
    #[error("{}: {cause}", path.display())]
    File {
        /// The path of the key file.
        path: PathBuf,
        /// The operating system's error.
        cause: io::Error,
    },
    /// The file is larger than [`MAX_FILE_OCTETS`].
    #[error("the key file is larger than the limit of {MAX_FILE_OCTETS} octets")]
    TooLarge,
    /// The file is not text. It may be a workbook or an archive.
    #[error("the key file is not text; save it as CSV in UTF-8")]
    NotText,
    /// The file is in none of the known formats.
    #[error(
        "the key file has no heading with the columns sln, algid, kid and key, and is not op25's JSON, dsd-fme's hex CSV or a KFDtool container"
    )]
    NoHeading,
    /// The file has a heading like that of p25scm's CSV, but lacks some required columns.
    #[error("{place}: the heading has no column named {}; a key file needs sln, algid, kid and key", columns.join(" or "))]
    MissingColumns {
        /// Where the heading is.
        place: Place,
        /// The names of the missing columns.
        columns: Vec<&'static str>,
    },
    /// The file is one of dsd-fme's decimal key files, which are for scramblers.
    #[error(
        "dsd-fme's decimal key files are for scramblers, which are not supported; use its hex CSV"
    )]
    Decimal,
    /// The file has no keys.
    #[error("the key file has no keys")]
    Empty,
    /// An entry is wrong.
    #[error("{place}{}: {problem}", kid.map(|kid| format!(", key ID {kid}")).unwrap_or_default())]
    Entry {
        /// Where the entry is.
        place: Place,
        /// The entry's key ID, if that is known and the place alone is hard to find.
        kid: Option<KeyId>,
        /// What is wrong.
        problem: Problem,
    },
    /// The file is a KFDtool container, and no password was given. Ask for the password and try
    /// again.
    #[error("the key file is a KFDtool container and needs its password")]
    PasswordNeeded,
    /// The container does not decrypt.
    #[error("wrong password for the KFDtool container")]
    WrongPassword,
    /// The container is damaged, or of an unknown kind.
    #[error("the KFDtool container cannot be read: {0}")]
    Container(&'static str),
    /// The container asks for too much memory or time.
    #[error("the KFDtool container is beyond the limit of {limit} {unit}")]
    ContainerLimit {
        /// The most that is allowed.
        limit: usize,
        /// What is counted.
        unit: &'static str,
    },
    /// The container lacks the group that was asked for. The field lists the groups that it has.
    #[error("the KFDtool container has no such group; it has {}", list(.0))]
    NoGroup(Vec<String>),
    /// A group was asked for, but the file is not a container.
    #[error("only a KFDtool container has groups")]
    NotContainer,
}

fn list(names: &[String]) -> String {
    if names.is_empty() {
        return "none".into();
    }
    Vec::from_iter(names.iter().map(|name| format!("{name:?}"))).join(", ")
}

/// Where an entry is in its file, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// The line on which a row of a CSV starts.
    Row(usize),
    /// A line of JSON.
    Line(usize),
    /// A position in a container's list of all its keys.
    Item(usize),
}

impl Place {
    pub(super) fn refuse(self, kid: Option<KeyId>) -> impl Fn(Problem) -> Error {
        move |problem| Error::Entry {
            place: self,
            kid,
            problem,
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Row(n) => write!(f, "row {n}"),
            Self::Line(n) => write!(f, "line {n}"),
            Self::Item(n) => write!(f, "item {n}"),
        }
    }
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
    /// The key is for a cipher that the module lacks.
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
        /// The number of digits that were given.
        found: usize,
    },
    /// A spreadsheet has rounded the key, as if it were a number.
    #[error(
        "a spreadsheet has turned the key into a number; format the column as text and enter the key again"
    )]
    Mangled,
    /// The octets are not a valid key.
    #[error("{0}")]
    Key(KeyError),
    /// The key's type is neither `tek` nor `kek`.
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
    /// The keyset and SLN were used in an earlier entry.
    #[error("duplicate slot: SLN {sln} of this keyset is already used in {first}{}", if matches!(first, Place::Item(_)) { "; load one group at a time" } else { "" })]
    DuplicateSlot {
        /// The storage location number that is used twice.
        sln: Sln,
        /// The earlier entry.
        first: Place,
    },
    /// The key ID was used in an earlier entry of a file that has no SLNs.
    #[error("duplicate key ID")]
    DuplicateKeyId,
    /// The file has more than [`MAX_KEYS`] keys.
    #[error("the file has more than the limit of {MAX_KEYS} keys")]
    TooMany,
}
