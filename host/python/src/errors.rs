//! The exceptions, and which error of the driver raises each.

use p25scm_driver::Error as Driver;
use p25scm_driver::device::OpenError;
use pyo3::exceptions::{PyException, PyValueError};
use pyo3::prelude::*;

macro_rules! exceptions {
    ($($name:ident($base:ty): $doc:literal,)*) => {
        $(pyo3::create_exception!(p25scm, $name, $base, $doc);)*

        pub fn add_to(package: &Bound<'_, PyModule>) -> PyResult<()> {
            $(package.add(stringify!($name), package.py().get_type::<$name>())?;)*
            Ok(())
        }
    };
}

exceptions! {
    Error(PyException): "The base of every error of the module or of its server.",
    BusyError(Error): "No stream is free, in the module or in this client's quota.",
    FramesLostError(Error): "These frames were damaged on the link. The stream goes on after them.",
    NoKeyError(Error): "The module has no such traffic key.",
    StreamEndedError(Error): "The stream was closed, or lost its key or its connection. Open a new one.",
    TamperError(Error): "The module's tamper pin is low, so no key works.",
    UnreachableError(Error): "The server or the module has gone or was reset. A later call connects again.",
    ServerTimeoutError(UnreachableError): "The server did not answer within the time-out.",
}

pub fn raise(error: Driver) -> PyErr {
    let new = match error {
        _ if error.is_timeout() => ServerTimeoutError::new_err,
        Driver::Transport(_) | Driver::NoAnswer(_) | Driver::AllOnes | Driver::Reset => {
            UnreachableError::new_err
        }
        Driver::TooManyStreams(_) | Driver::StreamQuota => BusyError::new_err,
        Driver::Lost => FramesLostError::new_err,
        Driver::NoKey(_) => NoKeyError::new_err,
        Driver::StreamEnded => StreamEndedError::new_err,
        Driver::TamperActive | Driver::Tampered(_) => TamperError::new_err,
        Driver::NoMi
        | Driver::TransmitMi
        | Driver::Layout(_)
        | Driver::DmrMi
        | Driver::DmrFrames => PyValueError::new_err,
        _ => Error::new_err,
    };
    new(error.to_string())
}

pub fn raise_on_opening(error: OpenError) -> PyErr {
    match error {
        OpenError::Module(cause) => raise(cause),
        OpenError::Socket(cause) if cause.kind() == std::io::ErrorKind::TimedOut => {
            ServerTimeoutError::new_err(cause.to_string())
        }
        OpenError::Uri(_) | OpenError::NoEsnFile => PyValueError::new_err(error.to_string()),
        _ => UnreachableError::new_err(error.to_string()),
    }
}
