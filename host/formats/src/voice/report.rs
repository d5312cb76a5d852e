//! The outcome of a job.

use p25scm_p25::{Algorithm, KeyId, Layout, Mi};

use super::Record;

/// What became of a file's frames: `frames` is `ciphered + clear + withheld`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The air interface.
    pub layout: Layout,
    /// Frames in the input.
    pub frames: u64,
    /// Frames that were encrypted or decrypted.
    pub ciphered: u64,
    /// Clear frames that decryption passed through.
    pub clear: u64,
    /// Frames left out, because their MI or their place under it is unknown.
    pub withheld: u64,
    /// Frames that the times or the MIs show to be missing from the input.
    pub lost: u64,
    /// Bit errors that were corrected in the input.
    pub corrected_bits: u64,
    /// Frames with errors that could not be corrected. They are processed like any other.
    pub beyond_repair: u64,
    /// What the first of the `ciphered` frames is under. Encryption always gives it.
    pub first: Option<Start>,
}

/// A key and an MI.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Start {
    /// The cipher.
    pub algorithm: Algorithm,
    /// The key.
    pub kid: KeyId,
    /// The message indicator.
    pub mi: Mi,
}

impl Report {
    pub(super) fn new(layout: Layout) -> Self {
        Self {
            layout,
            frames: 0,
            ciphered: 0,
            clear: 0,
            withheld: 0,
            lost: 0,
            corrected_bits: 0,
            beyond_repair: 0,
            first: None,
        }
    }

    /// Counts a frame of the input.
    pub(super) fn count(&mut self, record: &Record) {
        self.frames += 1;
        self.corrected_bits += u64::from(record.corrected);
        self.beyond_repair += u64::from(record.beyond_repair);
    }
}
