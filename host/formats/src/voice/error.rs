//! What can go wrong with a recording.

use std::{io, path::PathBuf};

use p25scm_p25::{AlgId, Layout};

use super::Format;

/// The cause in every error for a recording that ends too soon.
pub(super) const CUT_SHORT: &str = "the file is cut short";
/// The cause in the error for a recording that has no content yet.
pub(super) const EMPTY: &str = "it is empty";

/// A failure of the cipher device.
pub type BoxedError = Box<dyn std::error::Error + Send + Sync>;

/// Why a recording could not be read, written or processed.
///
/// Frames count from 1. Each message is complete: causes are in it, and not behind `source`.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file's name gives no format.
    #[error("{}: the name must end in .mbe, .imb or .amb", .0.display())]
    Extension(PathBuf),
    /// The input could not be opened, or the output not made.
    #[error("{}: {cause}", path.display())]
    File {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// Reading failed.
    #[error("cannot read the recording: {0}")]
    Read(io::Error),
    /// Writing failed.
    #[error("cannot write the output: {0}")]
    Write(io::Error),
    /// The output exists, and may not be replaced.
    #[error("{} exists; give --force to replace it", .0.display())]
    Exists(PathBuf),
    /// The output is the input.
    #[error("{} is also the input; choose another output", .0.display())]
    SameFile(PathBuf),
    /// The file is malformed outside its frames.
    #[error("{0}")]
    Header(String),
    /// The file is cut or malformed at a frame.
    #[error("frame {frame}: {cause}")]
    Frame {
        /// The frame.
        frame: u64,
        /// What is wrong.
        cause: String,
    },
    /// A valid file, of a kind of radio that is not supported.
    #[error("{0} recordings are not supported, only P25 Phase 1, P25 Phase 2 and half-rate NXDN")]
    Protocol(String),
    /// The format is for the other vocoder.
    #[error("{format} files cannot hold {layout} voice")]
    Vocoder {
        /// The format.
        format: Format,
        /// The voice.
        layout: Layout,
    },
    /// A cipher that the module lacks.
    #[error("frame {frame}: ALGID {algid} is not supported, only DES, AES-128 and AES-256")]
    Algorithm {
        /// The first frame under it.
        frame: u64,
        /// The cipher.
        algid: AlgId,
    },
    /// NXDN's cipher type 1.
    #[error("frame {frame}: the NXDN scrambler is not supported, only DES and AES")]
    Scrambler {
        /// The first frame under it.
        frame: u64,
    },
    /// Nothing says how the file is encrypted.
    #[error("the file has no usable ALGID, key ID and MI; give them with --algid, --kid and --mi")]
    NoMi,
    /// [`DecryptOptions::first_index`](super::DecryptOptions::first_index) is too large.
    #[error("the first frame's index must be below {} for {layout}", layout.frames_per_mi())]
    FirstIndex {
        /// The file's layout.
        layout: Layout,
    },
    /// Encrypting twice would lose the first MIs.
    #[error("the recording is already encrypted")]
    AlreadyEncrypted,
    /// The device failed or refused, for one because it lacks the key.
    #[error("frame {frame}: {cause}")]
    Device {
        /// The first frame of the run that it was given.
        frame: u64,
        /// What it said.
        cause: BoxedError,
    },
}

impl Error {
    /// Whether the recording ends too soon, as a file does while it is being written.
    pub fn is_cut_short(&self) -> bool {
        matches!(self, Self::Header(cause) | Self::Frame { cause, .. }
            if cause.contains(CUT_SHORT) || cause.ends_with(EMPTY))
    }
}
