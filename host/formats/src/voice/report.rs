//! The outcome of a job.

use p25scm_p25::{Air, AlgId, Algorithm, KeyId, Layout, Mi};

use super::{Record, Speech};

/// The outcome of encrypting or decrypting a file. `frames` is `ciphered + clear + withheld`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// Where the frames lie in the keystream. DMR has the layout of Phase 2.
    pub layout: Layout,
    /// The air interface.
    pub air: Air,
    /// Frames in the input.
    pub frames: u64,
    /// Frames that were encrypted or decrypted.
    pub ciphered: u64,
    /// Clear frames that decryption passed through.
    pub clear: u64,
    /// Frames left out, because their key, their MI or their place under that MI is unknown.
    pub withheld: u64,
    /// Frames that the times or the MIs show to be missing from the input.
    pub lost: u64,
    /// Bit errors that were corrected in the input.
    pub corrected_bits: u64,
    /// Frames with errors that could not be corrected. They are processed like any other.
    pub beyond_repair: u64,
    /// The key and the MI of the first `ciphered` frame. Encryption always gives them.
    pub first: Option<Start>,
    /// Whether the decrypted frames look like speech. After encryption this is unknown.
    pub speech: Speech,
    /// The end of the input was missing or unreadable, and the frames before it were saved.
    pub is_cut_short: bool,
    /// The `withheld` frames whose key or cipher the module lacks.
    pub keyless: u64,
    /// The ALGID and the key ID of the first `keyless` frame.
    pub missing_key: Option<(AlgId, Option<KeyId>)>,
    /// The options that had no effect, which the user should be told.
    pub unused: UnusedOptions,
}

/// Each field is set if that option was given, and the file overruled it or had no use for it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnusedOptions {
    /// The cipher.
    pub algid: bool,
    /// The key ID.
    pub kid: bool,
    /// The first frame's MI.
    pub mi: bool,
    /// The first frame's index under that MI.
    pub first_index: bool,
    /// The layout or air interface.
    pub layout: bool,
}

/// A key and an MI.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Start {
    /// The cipher.
    pub algorithm: Algorithm,
    /// The key ID.
    pub kid: KeyId,
    /// The message indicator.
    pub mi: Mi,
}

impl Report {
    pub(super) fn new(air: Air) -> Self {
        Self {
            layout: air.layout(),
            air,
            frames: 0,
            ciphered: 0,
            clear: 0,
            withheld: 0,
            lost: 0,
            corrected_bits: 0,
            beyond_repair: 0,
            first: None,
            speech: Speech::Unknown,
            is_cut_short: false,
            keyless: 0,
            missing_key: None,
            unused: UnusedOptions::default(),
        }
    }

    /// Counts a frame of the input.
    pub(super) fn count(&mut self, record: &Record) {
        self.frames += 1;
        self.corrected_bits += u64::from(record.corrected);
        self.beyond_repair += u64::from(record.beyond_repair);
    }
}
