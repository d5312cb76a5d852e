//! What can be wrong with a key file. Only the names of groups are quoted from it.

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
    /// It is in none of the formats.
    #[error(
        "the key file has no heading with the columns sln, algid, kid and key, and is not op25's JSON, dsd-fme's hex CSV or a KFDtool container"
    )]
    NoHeading,
    /// It has a heading like that of our CSV, but without some required columns.
    #[error("{place}: the heading has no column named {}; a key file needs sln, algid, kid and key", columns.join(" or "))]
    MissingColumns {
        /// The heading.
        place: Place,
        /// The names of the missing columns.
        columns: Vec<&'static str>,
    },
    /// It is dsd-fme's other kind of key file.
    #[error(
        "dsd-fme's decimal key files are for scramblers, which are not supported; use its hex CSV"
    )]
    Decimal,
    /// It holds nothing.
    #[error("the key file has no keys")]
    Empty,
    /// An entry is wrong.
    #[error("{place}{}: {problem}", kid.map(|kid| format!(", key ID {kid}")).unwrap_or_default())]
    Entry {
        /// Where it is.
        place: Place,
        /// Its key ID, if that is known and the place alone is hard to find.
        kid: Option<KeyId>,
        /// What is wrong.
        problem: Problem,
    },
    /// It is a container, and no password was given. Ask for one and try again.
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
    /// The container lacks the group. These are the ones that it has.
    #[error("the KFDtool container has no such group; it has {}", list(.0))]
    NoGroup(Vec<String>),
    /// A group was asked of a file that is no container.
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
    /// The keyset and SLN were used in an earlier entry.
    #[error("duplicate slot: SLN {sln} of this keyset is already used in {first}{}", if matches!(first, Place::Item(_)) { "; load one group at a time" } else { "" })]
    DuplicateSlot {
        /// The slot.
        sln: Sln,
        /// The earlier entry.
        first: Place,
    },
    /// The key ID was used in an earlier entry of a file that has no SLNs.
    #[error("duplicate key ID")]
    DuplicateKeyId,
    /// The file is beyond [`MAX_KEYS`].
    #[error("the file has more than the limit of {MAX_KEYS} keys")]
    TooMany,
}
