//! The kernel's errors, each with its cure.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::MIN_CHUNK_OCTETS;

/// The FIFO of a Pi 5. Early kernels time out on anything longer.
const FIFO_OCTETS: usize = 64;

/// Why a spidev device could not be opened. Each message is complete: causes are in it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum OpenError {
    /// There is no such device.
    #[error(
        "{} does not exist, so SPI is not enabled; add dtparam=spi=on to /boot/firmware/config.txt and reboot",
        .0.display()
    )]
    NotEnabled(PathBuf),
    /// The user may not open the SPI device or the GPIO chip.
    #[error(
        "no permission to open {}; run `sudo usermod -aG {group} $USER` and log in again",
        path.display()
    )]
    Permission {
        /// The device.
        path: PathBuf,
        /// The group that owns it on Raspberry Pi OS.
        group: &'static str,
    },
    /// Another program holds the lock.
    #[error(
        "another program is using {}; stop it, or share the module with `p25scm serve`",
        .0.display()
    )]
    InUse(PathBuf),
    /// The file does not know spidev's calls.
    #[error("{} is not an SPI device; SPI0 with CE0 is /dev/spidev0.0", .0.display())]
    NotSpi(PathBuf),
    /// The chunk size is out of range.
    #[error(
        "a chunk of {chunk} octets is outside {MIN_CHUNK_OCTETS} to {most}; spidev.bufsiz on the kernel's command line sets the upper limit"
    )]
    Chunk {
        /// The chunk size that was asked for.
        chunk: usize,
        /// The longest call that the kernel takes.
        most: usize,
    },
    /// No GPIO chip has the label.
    #[error("no GPIO chip is labelled {wanted}; name one of [{}] as req_n=LABEL:LINE", found.join(", "))]
    NoChip {
        /// The label that was looked for.
        wanted: String,
        /// The labels of the chips that this computer has.
        found: Vec<String>,
    },
    /// The kernel refused the GPIO line.
    #[error(
        "cannot use GPIO line {line} for req_n: {cause}; `gpioinfo` lists the lines and their users"
    )]
    Line {
        /// The line's number on its GPIO chip.
        line: u32,
        /// What the kernel said.
        cause: io::Error,
    },
    /// The kernel refused the device for another reason.
    #[error("{}: {cause}", path.display())]
    Device {
        /// The device.
        path: PathBuf,
        /// What the kernel said.
        cause: io::Error,
    },
}

impl OpenError {
    pub(super) fn of_device(path: &Path, cause: io::Error) -> Self {
        let path = path.into();
        match (cause.kind(), cause.raw_os_error()) {
            (ErrorKind::NotFound, _) => Self::NotEnabled(path),
            (ErrorKind::PermissionDenied, _) => Self::Permission { path, group: "spi" },
            (_, Some(libc::ENOTTY)) => Self::NotSpi(path),
            _ => Self::Device { path, cause },
        }
    }
}

/// Adds the cure to the error of a transfer of `octets`, if one is known.
pub(super) fn explain(cause: io::Error, octets: usize) -> io::Error {
    let cure = match cause.raw_os_error() {
        Some(libc::EMSGSIZE) => {
            format!("{octets} octets are more than spidev's bufsiz; set a smaller chunk")
        }
        Some(libc::ETIMEDOUT) if octets > FIFO_OCTETS => {
            format!("if this is a Pi 5, update its kernel or set chunk={FIFO_OCTETS}")
        }
        _ => return cause,
    };
    io::Error::new(cause.kind(), format!("{cause}: {cure}"))
}
