//! Reads key files: p25scm's CSV, op25's JSON, dsd-fme's hex CSV and KFDtool's `.ekc` container.
//!
//! 1. Call [`read`], which finds the format from the content.
//! 2. If that gives [`Error::PasswordNeeded`], ask for the password and call [`read_with`].
//! 3. Show the [`warnings`](KeyFile::warnings) to the user, and load the [`keys`](KeyFile::keys).
//!
//! No error or warning quotes an entry, since a key may stand in any column. The buffers that held
//! the file are wiped.

mod collect;
pub mod container;
mod dsd_fme;
mod ekc;
mod error;
mod op25;
pub(crate) mod rows;
mod secret;
mod table;
pub(crate) mod text;
mod warning;

use std::{
    fmt,
    fs::File,
    io::{self, Read},
    path::Path,
};

pub use ekc::{MAX_ITERATIONS, MAX_UNPACKED_OCTETS};
pub use error::{Error, Place, Problem};
use p25scm_p25::KeyRecord;
pub use warning::Warning;
use zeroize::Zeroizing;

/// The largest key file, in octets.
pub const MAX_FILE_OCTETS: usize = 8 << 20;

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

/// The password and the group for a KFDtool container. `Debug` does not show the password, and the
/// caller must wipe it.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct Options<'a> {
    /// The container's password. Other formats ignore it.
    pub password: Option<&'a str>,
    /// Take only the keys of the group with this name. Other formats refuse it.
    pub group: Option<&'a str>,
}

impl fmt::Debug for Options<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("group", &self.group)
            .finish_non_exhaustive()
    }
}

/// Reads and checks a whole key file, and finds its format from its content.
///
/// A KFDtool container gives [`Error::PasswordNeeded`]. Use [`read_with`] for such a file.
pub fn read(path: &Path) -> Result<KeyFile, Error> {
    read_with(path, &Options::default())
}

/// Reads and checks a whole key file, with the password and the group for a KFDtool container.
pub fn read_with(path: &Path, options: &Options) -> Result<KeyFile, Error> {
    let octets = File::open(path)
        .and_then(|file| read_wiped(file.take(MAX_FILE_OCTETS as u64 + 1)))
        .map_err(|cause| Error::File {
            path: path.into(),
            cause,
        })?;
    parse_with(&octets, options)
}

/// Reads and checks a key file that is in memory. The caller must wipe `octets`.
pub fn parse(octets: &[u8]) -> Result<KeyFile, Error> {
    parse_with(octets, &Options::default())
}

/// Reads and checks a key file that is in memory, with the password and the group for a KFDtool
/// container. The caller must wipe `octets`.
pub fn parse_with(octets: &[u8], options: &Options) -> Result<KeyFile, Error> {
    if octets.len() > MAX_FILE_OCTETS {
        return Err(Error::TooLarge);
    }
    let mut keys = collect::Collector::new();
    if ekc::is_container(octets) {
        ekc::read(octets, options, &mut keys)?;
    } else if options.group.is_some() {
        return Err(Error::NotContainer);
    } else {
        let text::Text { content, guessed } = text::decode(octets)?;
        if content.trim().is_empty() {
            return Err(Error::Empty);
        } else if content.trim_start().starts_with('{') {
            op25::read(&content, &mut keys)?;
        } else if let Some(rows) = table::find_heading(&content) {
            table::read(&content, rows, guessed, &mut keys)?;
        } else {
            dsd_fme::read(&content, &mut keys).map_err(|error| match error {
                Error::NoHeading => table::explain_no_heading(&content),
                other => other,
            })?;
        }
    }
    keys.finish()
}

/// Reads all of `input`. Unlike `read_to_end`, this wipes each buffer that it outgrows.
fn read_wiped(mut input: impl Read) -> io::Result<Zeroizing<Vec<u8>>> {
    let (mut octets, mut filled) = (Zeroizing::new(vec![0; 4096]), 0);
    loop {
        if filled == octets.len() {
            let mut larger = Zeroizing::new(vec![0; 2 * filled]);
            larger[..filled].copy_from_slice(&octets);
            octets = larger;
        }
        match input.read(&mut octets[filled..]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => return Err(cause),
        }
    }
    octets.truncate(filled);
    Ok(octets)
}
