//! What is skipped or suspect in a key file.

use std::fmt;

use p25scm_p25::{AlgId, Algorithm, KeyId, KeyName};

use super::{Place, Problem};

/// Something in a key file that the user should know of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Warning {
    /// A key for a cipher that the module lacks was skipped. In p25scm's own CSV, such a key is an
    /// error.
    Skipped {
        /// The skipped key's ID.
        kid: KeyId,
        /// The skipped key's cipher.
        algid: AlgId,
    },
    /// A dsd-fme key was skipped: its length is that of a cipher that the module lacks.
    SkippedLength(Place),
    /// An op25 entry was skipped, as op25 does with key ID 0.
    KeyIdZero(Place),
    /// The heading of this column, counted from 1, is unknown.
    IgnoredColumn(usize),
    /// The name was read in a code page that is only a guess.
    CodePage(Place),
    /// A container's name for a key was cut to fit, or left out.
    NameChanged(Place),
    /// Sixteen digits of the key are all decimal and end in 0, as if rounded.
    MaybeRounded(Place),
    /// A short key was filled with leading zeros, as op25 and dsd-fme do.
    Padded(Place),
    /// A container's entry was skipped, because a module could not hold it.
    SkippedEntry {
        /// Where the entry is.
        place: Place,
        /// The entry's key ID, if that could be read.
        kid: Option<KeyId>,
        /// What is wrong with the entry.
        problem: Problem,
    },
    /// A row that holds a key was skipped, because a `#` makes it a comment.
    CommentedOut(Place),
    /// The parity bits of a DES key were set. op25 and dsd-fme ignore those bits, as DES does.
    ParityMended(Place),
    /// A dsd-fme key ends in values of zero, so its start was also taken as a shorter key.
    AlsoShorter(Place, Algorithm),
    /// Every bit of the key is zero, so anyone can guess it.
    ZeroKey(Place),
    /// Two keys of one keyset differ, and yet have the same ALGID and key ID.
    SharedKeyId {
        /// The later entry.
        place: Place,
        /// The earlier entry.
        first: Place,
    },
}

impl Warning {
    /// Whether this warning is about a key that was left out.
    pub fn is_skip(&self) -> bool {
        matches!(
            self,
            Self::Skipped { .. }
                | Self::SkippedLength(_)
                | Self::KeyIdZero(_)
                | Self::SkippedEntry { .. }
                | Self::CommentedOut(_)
        )
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Skipped { kid, algid } => {
                write!(f, "key ID {kid} is skipped: ALGID {algid} is not supported")
            }
            Self::SkippedLength(place) => write!(
                f,
                "{place} is skipped: the key has the length of none of DES, AES-128 and AES-256"
            ),
            Self::KeyIdZero(place) => write!(f, "{place} is skipped: op25 ignores key ID 0"),
            Self::IgnoredColumn(column) => {
                write!(f, "column {column} is ignored: its heading is unknown")
            }
            Self::CodePage(place) => write!(
                f,
                "{place}: the name was read as Windows-1252; if it looks wrong, save the file as UTF-8"
            ),
            Self::NameChanged(place) => write!(
                f,
                "{place}: the name is cut or left out; it must fit {} octets on one line, and not look like a key",
                KeyName::MAX_OCTETS
            ),
            Self::MaybeRounded(place) => write!(
                f,
                "{place}: check the key, in which a spreadsheet may have rounded a last digit to 0"
            ),
            Self::Padded(place) => {
                write!(
                    f,
                    "{place}: the key is short, and was filled with leading zeros"
                )
            }
            Self::SkippedEntry {
                place,
                kid,
                problem,
            } => {
                let kid = kid
                    .map(|kid| format!(", key ID {kid},"))
                    .unwrap_or_default();
                write!(f, "{place}{kid} is skipped: {problem}")
            }
            Self::CommentedOut(place) => write!(
                f,
                "{place} is skipped: it holds a key, but starts with #; remove the # to load that key"
            ),
            Self::ParityMended(place) => write!(
                f,
                "{place}: the DES key had bad parity, which was corrected; that does not change how the key encrypts"
            ),
            Self::AlsoShorter(place, algorithm) => write!(
                f,
                "{place}: the key ends in values of zero, so its start is also taken as a key for {algorithm}"
            ),
            Self::ZeroKey(place) => {
                write!(f, "{place}: the key is all zeros, so it protects nothing")
            }
            Self::SharedKeyId { place, first } => write!(
                f,
                "{place}: {first} has another key under the same ALGID and key ID"
            ),
        }
    }
}
