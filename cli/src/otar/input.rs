//! The files that OTAR commands read.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use p25scm_files::lines::{hex_line, lines};
use zeroize::Zeroizing;

use crate::pipe;
pub use crate::pipe::open;

const MAX_LINES: usize = 1_000_000;
const MAX_DATAGRAMS: usize = 100_000;
const MAX_PEM_OCTETS: usize = 64 << 10;

/// Every datagram with its line. The whole file is checked before any is used.
pub fn datagrams(path: &Path) -> Result<Vec<(usize, Vec<u8>)>> {
    let input = open(path)?;
    let read = || {
        let mut datagrams = Vec::new();
        for line in lines(input) {
            let (number, line) = line?;
            let datagram = hex_line(number, &line)?;
            ensure!(
                datagram.len() <= 2048,
                "line {number} is far too long for a key management message"
            );
            datagrams.extend((!datagram.is_empty()).then_some((number, datagram)));
            ensure!(
                number <= MAX_LINES && datagrams.len() <= MAX_DATAGRAMS,
                "it has more than {MAX_DATAGRAMS} datagrams or {MAX_LINES} lines"
            );
        }
        ensure!(!datagrams.is_empty(), "it holds no datagram");
        Ok(datagrams)
    };
    read().with_context(|| path.display().to_string())
}

/// A whole file, in a buffer that is wiped.
pub fn whole(path: &Path, most: usize) -> Result<Zeroizing<Vec<u8>>> {
    let octets = pipe::read(path, most)?;
    ensure!(
        octets.len() <= most,
        "{} is larger than {} KiB",
        path.display(),
        most >> 10
    );
    Ok(octets)
}

/// Reads a PEM file as trimmed ASCII lines, which undoes what editors and Windows add.
pub fn pem(path: &Path) -> Result<Zeroizing<String>> {
    let mut octets = whole(path, MAX_PEM_OCTETS)?;
    octets.retain(|&octet| octet != 0 && octet.is_ascii());
    let mut text = Zeroizing::new(String::with_capacity(octets.len() + 1));
    for line in str::from_utf8(&octets)?
        .split(['\r', '\n'])
        .map(str::trim)
        .filter(|line| !line.is_empty())
    {
        text.extend([line, "\n"]);
    }
    Ok(text)
}
