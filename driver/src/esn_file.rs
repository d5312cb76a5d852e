//! The file that holds the host's secret, the electronic serial number (ESN). The file has 64 hex
//! digits, and only its owner can read it.
//!
//! A module encrypts its stored keys under the ESN. Without the file they are lost, so back it up.
//!
//! On Windows the file inherits the access rights of its folder, so choose a private folder.

use std::fs::{DirBuilder, File};
use std::io::{self, Read};
use std::path::Path;

use p25scm_draft::{Draft, folder_of};
use p25scm_wire::command::Esn;
use zeroize::Zeroizing;

use crate::Error;

/// Far more than the digits need, even in UTF-16 with spaces between them.
const MAX_FILE_OCTETS: usize = 1024;

pub(crate) type Secret = Zeroizing<[u8; Esn::OCTETS]>;

/// Reads an ESN file. Returns `None` if there is no such file. White space, a byte order mark and
/// UTF-16 are all accepted.
pub fn read(path: &Path) -> Result<Option<Esn>, Error> {
    let secret = read_secret(path).map_err(about(path))?;
    Ok(secret.map(|secret| Esn::new(&secret)))
}

pub(crate) fn read_secret(path: &Path) -> io::Result<Option<Secret>> {
    let mut text = Zeroizing::new(Vec::with_capacity(2 * MAX_FILE_OCTETS));
    let read = File::open(path)
        .and_then(|file| file.take(MAX_FILE_OCTETS as u64 + 1).read_to_end(&mut text));
    match read {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(None),
        other => other?,
    };
    let short = text.len() <= MAX_FILE_OCTETS;
    let marks: [&[u8]; 3] = [b"\xEF\xBB\xBF", b"\xFF\xFE", b"\xFE\xFF"];
    let mark = marks.iter().find(|mark| text.starts_with(mark));
    text.drain(..mark.map_or(0, |mark| mark.len()));
    text.retain(|octet| *octet != 0 && !octet.is_ascii_whitespace());

    let mut secret = Secret::default();
    if !short || hex::decode_to_slice(&*text, &mut *secret).is_err() {
        return Err(io::Error::other(
            "it must hold 64 hex digits and nothing else",
        ));
    }
    Ok(Some(secret))
}

/// Generates 256 random bits with the operating system's generator.
pub(crate) fn draw() -> io::Result<Secret> {
    let mut secret = Secret::default();
    getrandom::fill(&mut *secret).map_err(|cause| io::Error::other(cause.to_string()))?;
    Ok(secret)
}

/// Writes `secret` to a new file, and fails if the file exists.
pub(crate) fn create(path: &Path, secret: &Secret) -> io::Result<()> {
    let mut folder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut folder, 0o700);
    folder.recursive(true).create(folder_of(path))?;
    let mut text = Zeroizing::new([b'\n'; 2 * Esn::OCTETS + 1]);
    hex::encode_to_slice(secret.as_slice(), &mut text[..2 * Esn::OCTETS])
        .map_err(io::Error::other)?;
    Draft::new(path)?.with(&*text)?.create()
}

pub(crate) fn about(path: &Path) -> impl Fn(io::Error) -> Error {
    |cause| Error::EsnFile {
        path: path.into(),
        cause,
    }
}
