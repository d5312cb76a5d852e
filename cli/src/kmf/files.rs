//! The files that a facility reads and writes beside its database.

use std::fs;
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use p25scm_draft::Draft;
use p25scm_driver::p25::{KeyKind, KeyRecord};

use crate::admin::key_file::KeyFileOptions;
use crate::pipe;

/// The only KEK in a key file.
pub fn kek(path: &Path) -> Result<KeyRecord> {
    let records = KeyFileOptions::default().read(path)?;
    match &records
        .iter()
        .filter(|record| record.kind == KeyKind::Kek)
        .collect::<Vec<_>>()[..]
    {
        [kek] => Ok((*kek).clone()),
        keks => bail!(
            "{} must hold one KEK, with an SLN from 61440 to 65535, and holds {}",
            path.display(),
            keks.len()
        ),
    }
}

pub enum Output<'a> {
    File(&'a Path, Draft),
    Pipe(fs::File),
}

impl<'a> Output<'a> {
    /// Call it first, so that a bad path is refused before the records change. It replaces only
    /// an empty file, or one that begins with `start` as this output will.
    pub fn new(path: &'a Path, start: &[u8]) -> Result<Self> {
        if let Some(pipe) = pipe::output(path)? {
            return Ok(Self::Pipe(pipe));
        }
        if let Ok(old) = fs::metadata(path) {
            ensure!(old.is_file(), "{} is not a regular file", path.display());
            ensure!(
                old.len() == 0 || pipe::read(path, start.len())?.starts_with(start),
                "{} is another kind of file, and was left as it is",
                path.display()
            );
        }
        Ok(Self::File(
            path,
            Draft::new(path).with_context(|| format!("cannot write {}", path.display()))?,
        ))
    }

    pub fn write(self, content: &[u8]) -> Result<()> {
        match self {
            Self::File(path, draft) => (draft.with(content).and_then(Draft::replace))
                .with_context(|| format!("cannot write {}", path.display())),
            Self::Pipe(mut pipe) => {
                (pipe.write_all(content)).context("cannot write to standard output")
            }
        }
    }
}
