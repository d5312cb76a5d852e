//! Why the facility refused or failed.

use std::io;
use std::path::PathBuf;

use crate::names::some_of;
use crate::{Damage, OperatorRole};

/// Why the facility refused a request, or failed. No error holds key material, and after any error
/// the database is as it was.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Something that must be unique is taken.
    #[error("{what} is already used by {owner}")]
    Duplicate {
        /// The thing that is taken, such as `RSI 7`.
        what: String,
        /// The record that has taken it, such as `unit "FW PMO 42"`.
        owner: String,
    },
    /// There is no such record.
    #[error("there is no {0}")]
    Missing(String),
    /// A value or a request breaks a rule, which the text gives.
    #[error("{0}")]
    Invalid(String),
    /// The master key does not open.
    #[error("the password is wrong")]
    Password,
    /// Another process has changed the database's password.
    #[error("the password has been changed meanwhile; start again with the new one")]
    PasswordChanged,
    /// A stored key fails its check.
    #[error("the database is damaged: a key fails its check; restore a backup")]
    Damaged,
    /// These stored keys fail their checks.
    #[error("the database is damaged: {}", some_of(.0, "; "))]
    DamagedKeys(Vec<Damage>),
    /// No operator has that name and that password, or the operator's account has changed.
    #[error("the operator's name or password is wrong")]
    Login,
    /// The operator's role does not allow the call.
    #[error("this needs the role {needed}, and operator \"{operator}\" has the role {role}")]
    Forbidden {
        /// The operator's name.
        operator: String,
        /// The role that the operator has.
        role: OperatorRole,
        /// The least role that the call needs.
        needed: OperatorRole,
    },
    /// A file could not be used.
    #[error("{}: {cause}", path.display())]
    File {
        /// The file.
        path: PathBuf,
        /// What is wrong with the file.
        cause: io::Error,
    },
    /// The socket failed.
    #[error("the socket failed: {0}")]
    Socket(io::Error),
    /// SQLite failed.
    #[error("the database failed: {0}")]
    Database(Box<dyn std::error::Error + Send + Sync>),
    /// A message or a key could not be made.
    #[error(transparent)]
    Message(#[from] p25scm_otar::Error),
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        Self::Database(error.into())
    }
}

impl Error {
    /// Whether the request broke a rule, as opposed to the database or the system failing.
    pub fn is_refusal(&self) -> bool {
        matches!(
            self,
            Self::Duplicate { .. } | Self::Missing(_) | Self::Invalid(_)
        )
    }

    /// Whether the database as a whole is locked or cannot be written, as opposed to one record.
    pub fn is_outage(&self) -> bool {
        use rusqlite::ErrorCode::{CannotOpen, DatabaseBusy, DiskFull, ReadOnly, SystemIoFailure};
        let Self::Database(cause) = self else {
            return false;
        };
        let code = cause
            .downcast_ref()
            .and_then(rusqlite::Error::sqlite_error_code);
        matches!(
            code,
            Some(CannotOpen | DatabaseBusy | DiskFull | ReadOnly | SystemIoFailure)
        )
    }

    pub(crate) fn file(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        |cause| Self::File {
            path: path.into(),
            cause,
        }
    }
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Returns [`Error::Invalid`] unless the condition holds.
macro_rules! require {
    ($condition:expr, $($text:tt)*) => {
        match $condition {
            true => {}
            false => return Err($crate::Error::Invalid(format!($($text)*))),
        }
    };
}

pub(crate) use require;
