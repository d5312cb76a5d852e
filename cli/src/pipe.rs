//! `-` in place of a file. The streams have no buffer here, which could keep a key.

use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, ensure};
use clap::builder::{PathBufValueParser, TypedValueParser};
use zeroize::Zeroizing;

use crate::code::Code;

static INPUT_TAKEN: AtomicBool = AtomicBool::new(false);
static OUTPUT_TAKEN: AtomicBool = AtomicBool::new(false);

pub fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The file, or standard input.
pub fn open(path: &Path) -> Result<File> {
    if !is_dash(path) {
        return File::open(path).with_context(|| format!("cannot read {}", path.display()));
    }
    ensure!(
        !INPUT_TAKEN.swap(true, Ordering::Relaxed),
        "only one file can come from standard input; name the other"
    );
    Ok(io::stdin().as_fd().try_clone_to_owned()?.into())
}

/// Up to `most` octets and one more, which shows that there are too many. The buffer is wiped.
pub fn read(path: &Path, most: usize) -> Result<Zeroizing<Vec<u8>>> {
    // With room to spare it never grows, and so leaves no copy.
    let mut octets = Zeroizing::new(Vec::with_capacity(most + 64));
    (open(path)?.take(most as u64 + 1).read_to_end(&mut octets))
        .with_context(|| format!("cannot read {}", path.display()))?;
    Ok(octets)
}

/// Standard output if `path` is `-`. The report then goes to standard error.
pub fn output(path: &Path) -> Result<Option<File>> {
    if !is_dash(path) {
        return Ok(None);
    }
    OUTPUT_TAKEN.store(true, Ordering::Relaxed);
    ensure!(
        !io::stdout().is_terminal(),
        "standard output is a terminal; redirect it, or name a file"
    );
    Ok(Some(io::stdout().as_fd().try_clone_to_owned()?.into()))
}

pub fn output_is_taken() -> bool {
    OUTPUT_TAKEN.load(Ordering::Relaxed)
}

/// What a report calls an output.
pub fn output_name(path: &Path) -> String {
    match is_dash(path) {
        true => "standard output".into(),
        false => path.display().to_string(),
    }
}

/// Parses the name of a file for which `-` is not allowed.
pub fn real_file() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(|path| match is_dash(&path) {
        true => Err("a database must be a real file"),
        false => Ok(path),
    })
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    (path.extension()).is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// A file under a container's name is taken to be encrypted, so nothing else may have such a name.
pub fn refuse_container_name(path: &Path) -> Result<()> {
    ensure!(
        !has_extension(path, "ekc"),
        Code::Usage.error(format_args!(
            "{} is the name of an encrypted container, and this command does not write one; `kmf export` does",
            path.display()
        ))
    );
    Ok(())
}
