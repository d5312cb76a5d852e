//! Reads a small text file, however an editor saved it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use zeroize::Zeroizing;

/// The file's text, with LF for each line ending. The file may hold a secret, so every copy of
/// its content is wiped.
pub fn read(path: &Path, max_octets: usize) -> io::Result<Zeroizing<String>> {
    let mut octets = Zeroizing::new(Vec::with_capacity(max_octets + 1));
    (File::open(path)?.take(max_octets as u64 + 1)).read_to_end(&mut octets)?;
    if octets.len() > max_octets {
        return Err(io::Error::other(format!(
            "it is longer than {max_octets} octets"
        )));
    }
    let (encoding, mark_octets) = Encoding::for_bom(&octets).unwrap_or_else(|| {
        let is_utf_8 = str::from_utf8(&octets).is_ok();
        (if is_utf_8 { UTF_8 } else { WINDOWS_1252 }, 0)
    });
    let (decoded, _) = encoding.decode_without_bom_handling(&octets[mark_octets..]);
    let decoded = Zeroizing::new(decoded.into_owned());
    let mut text = Zeroizing::new(String::with_capacity(decoded.len()));
    let mut characters = decoded.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            '\r' if characters.peek() == Some(&'\n') => {}
            '\r' => text.push('\n'),
            _ => text.push(character),
        }
    }
    Ok(text)
}
