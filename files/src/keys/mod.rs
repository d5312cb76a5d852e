//! Key files: our CSV, and op25's JSON.
//!
//! No error or warning quotes the file, since a key may stand in any column. The buffers that held
//! the file are wiped.

mod collect;
mod error;
mod op25;
mod rows;
mod secret;
mod table;
mod text;

use std::{fs::File, io::Read, path::Path};

pub use error::{Error, Problem, Warning};
use p25scm_p25::KeyRecord;
use zeroize::Zeroizing;

/// The largest key file, in octets.
pub const MAX_FILE_OCTETS: usize = 1 << 20;

/// The most keys in a file: as many as a crypto group has SLNs.
pub const MAX_KEYS: usize = 4095;

/// What a key file holds.
#[derive(Debug)]
#[non_exhaustive]
pub struct KeyFile {
    /// The keys, in the order of the file.
    pub keys: Vec<KeyRecord>,
    /// What was skipped or is suspect. Show these to the user.
    pub warnings: Vec<Warning>,
}

/// Reads and checks a whole key file. Its content tells its format.
pub fn read(path: &Path) -> Result<KeyFile, Error> {
    // Room for the most that is read: a buffer that grew would leave copies behind.
    let mut octets = Zeroizing::new(Vec::with_capacity(MAX_FILE_OCTETS + 2));
    File::open(path)
        .and_then(|file| {
            file.take(MAX_FILE_OCTETS as u64 + 1)
                .read_to_end(&mut octets)
        })
        .map_err(|cause| Error::File {
            path: path.into(),
            cause,
        })?;
    parse(&octets)
}

/// Like [`read`], for a file in memory. Wiping `octets` is left to the caller.
pub fn parse(octets: &[u8]) -> Result<KeyFile, Error> {
    if octets.len() > MAX_FILE_OCTETS {
        return Err(Error::TooLarge);
    }
    let text = text::decode(octets)?;
    let mut keys = collect::Collector::new();
    if text.content.trim_start().starts_with('{') {
        op25::read(&text.content, &mut keys)?;
    } else {
        table::read(&text, &mut keys)?;
    }
    keys.finish()
}
