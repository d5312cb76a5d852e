//! Opens a module that is named by a device URI, as the `p25scm` command and the C library do.
//!
//! | URI | Names |
//! |---|---|
//! | `spi:/dev/spidev0.0`, or with options `spi:PATH?sck=25M&miso=rising&req_n=25&chunk=64` | A module on Linux's spidev |
//! | `unix:PATH` | A module that `p25scm serve` shares on the socket `PATH` |
//!
//! ```no_run
//! let mut module = p25scm_driver::open("spi:/dev/spidev0.0", Some("esn".as_ref()))?;
//! println!("{} keys", module.info()?.keys);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use std::io;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use crate::socket::{DEFAULT_TIMEOUT, Socket};
#[cfg(target_os = "linux")]
use crate::spi::{self, Spi};
use crate::{Error, Module, Opener, Transport};

/// A transport whose kind is chosen at run time.
pub type AnyTransport = Box<dyn Transport + Send>;

/// Opens the module that the [device URI](crate::device) `uri` names.
///
/// An `spi:` device needs `esn_file`, the file with the host's secret electronic serial number
/// (ESN): see [`Opener::with_esn_file`]. A `unix:` device ignores `esn_file`.
pub fn open(uri: &str, esn_file: Option<&Path>) -> Result<Module<AnyTransport>, OpenError> {
    uri.parse::<Device>()?.open(esn_file, |opener| opener)
}

/// A parsed device URI.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// `spi:`, with the device and its options.
    #[cfg(target_os = "linux")]
    Spi(spi::Uri),
    /// `unix:`, with the path of the server's socket.
    Unix(PathBuf),
}

impl FromStr for Device {
    type Err = UriError;

    fn from_str(uri: &str) -> Result<Self, UriError> {
        match uri.split_once(':') {
            #[cfg(target_os = "linux")]
            Some(("spi", rest)) => rest.parse().map(Self::Spi).map_err(UriError::Spi),
            #[cfg(not(target_os = "linux"))]
            Some(("spi", _)) => Err(UriError::Spi("spi: devices need Linux".into())),
            Some(("unix", path)) => Ok(Self::Unix(path.into())),
            _ => Err(UriError::Scheme),
        }
    }
}

impl Device {
    /// The path of the spidev device or of the socket.
    pub fn path(&self) -> &Path {
        match self {
            #[cfg(target_os = "linux")]
            Self::Spi(uri) => &uri.path,
            Self::Unix(path) => path,
        }
    }

    /// Whether a server stands between this program and the module. The server then holds the ESN,
    /// and decides what a tamper erases.
    pub fn is_shared(&self) -> bool {
        matches!(self, Self::Unix(_))
    }

    /// Opens the transport, and sends nothing to the module.
    pub fn connect(&self) -> Result<AnyTransport, OpenError> {
        self.connect_within(DEFAULT_TIMEOUT)
    }

    fn connect_within(&self, timeout: Duration) -> Result<AnyTransport, OpenError> {
        Ok(match self {
            #[cfg(target_os = "linux")]
            Self::Spi(uri) => Box::new(Spi::open(&uri.path, &uri.options)?),
            Self::Unix(path) => {
                Box::new(Socket::connect_within(path, timeout).map_err(OpenError::Socket)?)
            }
        })
    }

    /// Connects and authenticates, as [`open`] does. `configure` can set the options of the
    /// [`Opener`] in between, such as [`Opener::tamper_erases_all`].
    pub fn open(
        &self,
        esn_file: Option<&Path>,
        configure: impl FnOnce(Opener<AnyTransport>) -> Opener<AnyTransport>,
    ) -> Result<Module<AnyTransport>, OpenError> {
        self.open_within(DEFAULT_TIMEOUT, esn_file, configure)
    }

    /// As [`open`](Self::open), but waits no longer than `timeout` for any answer of a server, now
    /// or later.
    pub fn open_within(
        &self,
        timeout: Duration,
        esn_file: Option<&Path>,
        configure: impl FnOnce(Opener<AnyTransport>) -> Opener<AnyTransport>,
    ) -> Result<Module<AnyTransport>, OpenError> {
        let opener = || self.connect_within(timeout).map(Opener::new).map(configure);
        Ok(match esn_file {
            _ if self.is_shared() => opener()?.with_esn(&Socket::esn())?,
            Some(esn_file) => opener()?.with_esn_file(esn_file)?,
            None => return Err(OpenError::NoEsnFile),
        })
    }
}

/// Why a text is not a device URI.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum UriError {
    /// The text starts with neither `spi:` nor `unix:`. A program that has more schemes will want
    /// its own message for this.
    #[error("a device is spi:/dev/spidev0.0 or unix:PATH")]
    Scheme,
    /// The path or an option after `spi:` is wrong, or this system is not Linux.
    #[error("{0}")]
    Spi(String),
}

/// Why a device could not be opened. Each message includes its cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum OpenError {
    /// The URI is malformed.
    #[error(transparent)]
    Uri(#[from] UriError),
    /// No ESN file was given for a device that needs one.
    #[error("an spi: device needs esn_file")]
    NoEsnFile,
    /// The spidev device could not be opened.
    #[cfg(target_os = "linux")]
    #[error(transparent)]
    Spi(#[from] spi::OpenError),
    /// The server could not be reached.
    #[error(transparent)]
    Socket(io::Error),
    /// The transport is open, but the module could not be authenticated.
    #[error(transparent)]
    Module(#[from] Error),
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn the_scheme_chooses_the_transport() {
        let Ok(Device::Spi(uri)) = "spi:/dev/spidev1.0?sck=25M".parse() else {
            panic!("not an SPI device");
        };
        assert_eq!(uri.path, Path::new("/dev/spidev1.0"));
        assert_eq!(uri.options.sck_hz.get(), 25_000_000);
        assert_eq!("unix:a:b?c".parse(), Ok(Device::Unix("a:b?c".into())));
        for text in ["", "/dev/spidev0.0", "sim:folder", "SPI:x"] {
            assert_eq!(text.parse::<Device>(), Err(UriError::Scheme), "{text}");
        }
    }

    #[test]
    fn each_step_of_opening_has_its_own_error() {
        let failure = |uri, esn_file: Option<&str>| open(uri, esn_file.map(Path::new)).err();
        assert!(matches!(
            failure("spi:", None),
            Some(OpenError::Uri(UriError::Spi(_)))
        ));
        assert!(matches!(
            failure("spi:absent", None),
            Some(OpenError::NoEsnFile)
        ));
        assert!(matches!(
            failure("spi:absent", Some("esn")),
            Some(OpenError::Spi(_))
        ));
        assert!(matches!(
            failure("unix:absent", None),
            Some(OpenError::Socket(_))
        ));
    }
}
