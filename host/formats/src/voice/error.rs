//! What can go wrong with a recording.

use std::{
    io,
    path::{Path, PathBuf},
};

use p25scm_p25::{Air, AlgId, KeyId, Layout};

use super::Format;
use super::record::{NXDN_SCRAMBLER, cipher_name};

/// The cause in every error for a recording that ends too soon.
pub(super) const CUT_SHORT: &str = "the file is cut short";
/// The cause in the error for a recording that has no content yet.
pub(super) const EMPTY: &str = "it is empty";

/// A failure of the cipher device.
pub type BoxedError = Box<dyn std::error::Error + Send + Sync>;

/// Why a recording could not be read, written or processed.
///
/// Frames count from 1. Each message includes its cause, so `source` gives nothing more.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file's name gives no format.
    #[error("{}: the name must end in .mbe, .imb or .amb{}", .0.display(), how_to_play(.0))]
    Extension(PathBuf),
    /// The input could not be opened, or the output not made.
    #[error("{}: {cause}", path.display())]
    File {
        /// The path of the file.
        path: PathBuf,
        /// The operating system's error.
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
        /// The number of the frame.
        frame: u64,
        /// What is wrong.
        cause: String,
    },
    /// A valid file, of a kind of radio that is not supported.
    #[error(
        "{0} recordings are not supported, only P25 Phase 1, P25 Phase 2, half-rate NXDN and DMR"
    )]
    Protocol(String),
    /// The format is for the other vocoder.
    #[error("{format} files cannot hold {layout} voice")]
    Vocoder {
        /// The file's format.
        format: Format,
        /// The layout of the voice.
        layout: Layout,
    },
    /// The recording is encrypted with a cipher that the module lacks.
    #[error("frame {frame}: ALGID {algid} is not supported, only DES, AES-128 and AES-256")]
    Algorithm {
        /// The number of the first frame under that cipher.
        frame: u64,
        /// The cipher.
        algid: AlgId,
    },
    /// The recording is encrypted with a DMR cipher that the module lacks.
    #[error("frame {frame}: DMR's ALGID 0x{:02X} ({}) is not supported, only AES-128 and AES-256", algid.0, cipher_name(Air::Dmr, *algid).unwrap_or("unknown"))]
    DmrAlgorithm {
        /// The number of the first frame under that cipher.
        frame: u64,
        /// The cipher.
        algid: AlgId,
    },
    /// The key for encrypting DMR has an ID that DMR cannot send.
    #[error("DMR's key IDs end at 0xFF, and this key has the ID {0}; choose another key")]
    DmrKeyId(KeyId),
    /// The recording uses NXDN's scrambler, which is its cipher type 1.
    #[error("frame {frame}: the NXDN scrambler is not supported, only DES and AES")]
    Scrambler {
        /// The number of the first scrambled frame.
        frame: u64,
    },
    /// Nothing says how the file is encrypted.
    #[error("the file has no usable ALGID, key ID and MI; give them with --algid, --kid and --mi")]
    NoMi,
    /// A DMR file gives its MIs in its late-entry bits, but nothing names its key.
    #[error("the file has an MI, but no ALGID and key ID; give them with --algid and --kid")]
    NoKeyId,
    /// The MI in the options has the length for another air interface.
    #[error("the MI of a {0} recording has {digits} hex digits", digits = if *.0 == Air::Dmr { "8" } else { "16 or 18" })]
    MiLength(Air),
    /// Under [`DecryptOptions::strict`](super::DecryptOptions::strict), the result looks like noise.
    #[error(
        "the decrypted frames do not look like speech, so the key or the MI is probably wrong; nothing was written"
    )]
    UnlikelySpeech,
    /// The input is a folder, and the output has the name of a recording.
    #[error("{}: the input is a folder, so the output must be a folder too", .0.display())]
    NotFolder(PathBuf),
    /// [`DecryptOptions::first_index`](super::DecryptOptions::first_index) is too large.
    #[error("the first frame's index must be below {} for {layout}", layout.frames_per_mi())]
    FirstIndex {
        /// The file's layout.
        layout: Layout,
    },
    /// The recording is already encrypted. Encrypting it again would lose its MIs.
    #[error("the recording is already encrypted")]
    AlreadyEncrypted,
    /// The device failed or refused, for example because it lacks the key.
    #[error("frame {frame}: {cause}")]
    Device {
        /// The number of the first frame in the run that the device was given.
        frame: u64,
        /// The device's error.
        cause: BoxedError,
    },
}

/// Advice for someone who has asked for audio, which takes a vocoder.
fn how_to_play(path: &Path) -> &'static str {
    let extension = path.extension().unwrap_or_default();
    match ["wav", "mp3", "ogg", "flac", "m4a", "opus"]
        .iter()
        .any(|audio| extension.eq_ignore_ascii_case(audio))
    {
        true => {
            "; p25scm has no vocoder, so to get audio, write clear.imb (or .amb) and run `dsd -n -w out.wav -r clear.imb`"
        }
        false => "",
    }
}

impl Error {
    /// The error for frames, from `frame` on, that are under a cipher that the module lacks.
    pub(super) fn unsupported(air: Air, algid: AlgId, frame: u64) -> Self {
        match (air, algid) {
            (Air::Nxdn, NXDN_SCRAMBLER) => Self::Scrambler { frame },
            (Air::Dmr, _) => Self::DmrAlgorithm { frame, algid },
            _ => Self::Algorithm { frame, algid },
        }
    }

    /// Whether the recording ends too soon, as a file does while it is being written.
    pub fn is_cut_short(&self) -> bool {
        matches!(self, Self::Header(cause) | Self::Frame { cause, .. }
            if cause.contains(CUT_SHORT) || cause.ends_with(EMPTY))
    }
}
