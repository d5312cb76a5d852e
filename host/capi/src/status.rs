//! Status codes, and the message that goes with one.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use p25scm_driver::Error;
use p25scm_driver::device::{OpenError, UriError};

/// P25SCM_OK, or a negative P25SCM_ERROR code. Later versions may add codes.
pub type Status = i32;

/// The function succeeded.
pub const P25SCM_OK: Status = 0;
/// A null pointer, or a value that is out of range or does not suit the stream.
pub const P25SCM_ERROR_ARGUMENT: Status = -1;
/// The device or the server cannot be reached or has not answered in time, or the link keeps damaging transfers.
pub const P25SCM_ERROR_LINK: Status = -2;
/// The file of the host's secret (ESN) is missing, is damaged, or does not belong to this module.
pub const P25SCM_ERROR_ESN: Status = -3;
/// The module has no such traffic key.
pub const P25SCM_ERROR_NO_KEY: Status = -4;
/// Every stream is open, or this program has as many as the server's quota allows.
pub const P25SCM_ERROR_FULL: Status = -5;
/// The stream was closed, or its key was changed or erased. Close it, and open another.
pub const P25SCM_ERROR_STREAM_ENDED: Status = -6;
/// A receive stream has had no MI yet. Call p25scm_seek first.
pub const P25SCM_ERROR_NO_MI: Status = -7;
/// These frames of a transmit stream were damaged on the link. Drop them, and go on.
pub const P25SCM_ERROR_LOST: Status = -8;
/// The module was reset, so every stream has ended. Close the streams, and open new ones.
pub const P25SCM_ERROR_RESET: Status = -9;
/// The module refused the request, or is in its error state.
pub const P25SCM_ERROR_MODULE: Status = -10;
/// A fault of this library. Close the module.
pub const P25SCM_ERROR_INTERNAL: Status = -11;

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

#[derive(Clone)]
pub(crate) struct Failure {
    pub status: Status,
    message: String,
}

impl Failure {
    pub fn new(status: Status, message: impl Display) -> Self {
        Self {
            status,
            message: message.to_string(),
        }
    }

    pub fn argument(message: impl Display) -> Self {
        Self::new(P25SCM_ERROR_ARGUMENT, message)
    }

    pub fn internal() -> Self {
        let message = "the library has failed; close the module, and report this as a bug";
        Self::new(P25SCM_ERROR_INTERNAL, message)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match error {
            Error::Layout(_)
            | Error::TransmitMi
            | Error::DmrMi
            | Error::DmrFrames
            | Error::DmrCipher => P25SCM_ERROR_ARGUMENT,
            Error::Transport(_)
            | Error::NoAnswer(_)
            | Error::AllOnes
            | Error::BadReply(_)
            | Error::Damaged => P25SCM_ERROR_LINK,
            Error::WrongEsn | Error::MissingEsnFile(_) | Error::EsnFile { .. } => P25SCM_ERROR_ESN,
            Error::NoKey(_) => P25SCM_ERROR_NO_KEY,
            Error::TooManyStreams(_) | Error::StreamQuota => P25SCM_ERROR_FULL,
            Error::StreamEnded => P25SCM_ERROR_STREAM_ENDED,
            Error::NoMi => P25SCM_ERROR_NO_MI,
            Error::Lost => P25SCM_ERROR_LOST,
            Error::Reset => P25SCM_ERROR_RESET,
            _ => P25SCM_ERROR_MODULE,
        };
        Self::new(status, error)
    }
}

impl From<OpenError> for Failure {
    fn from(error: OpenError) -> Self {
        match error {
            OpenError::Uri(UriError::Scheme) => Self::argument(format_args!(
                "{error}; `p25scm serve` puts a simulated module behind unix:PATH"
            )),
            OpenError::Uri(_) | OpenError::NoEsnFile => Self::argument(error),
            OpenError::Module(error) => error.into(),
            _ => Self::new(P25SCM_ERROR_LINK, error),
        }
    }
}

/// Runs the body of a C function, so that no panic reaches the caller.
pub(crate) fn guard(body: impl FnOnce() -> Result<(), Failure>) -> Status {
    // A panic poisons the module's lock, so nothing goes on with a broken state.
    let outcome = catch_unwind(AssertUnwindSafe(body));
    let Err(failure) = outcome.unwrap_or_else(|_| Err(Failure::internal())) else {
        return P25SCM_OK;
    };
    let message = CString::new(failure.message.replace('\0', " ")).unwrap_or_default();
    // The cell is gone if the caller is an exit handler.
    let _ = LAST_ERROR.try_with(|last| last.replace(message));
    failure.status
}

pub(crate) fn last_error() -> *const c_char {
    (LAST_ERROR.try_with(|last| last.borrow().as_ptr())).unwrap_or(c"".as_ptr())
}
