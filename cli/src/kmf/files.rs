//! The files that a facility reads and writes beside its database.

use std::fs;
use std::io::{Read, Write};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use p25scm_driver::esn_file;
use p25scm_driver::p25::{KeyKind, KeyRecord};
use p25scm_files::keys;
use tempfile::NamedTempFile;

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
    /// Only its owner can read it, and it appears whole or not at all.
    File(&'a Path, NamedTempFile),
    Pipe(fs::File),
}

impl<'a> Output<'a> {
    /// Call it first, so that a bad path is refused before the records change.
    pub fn new(path: &'a Path) -> Result<Self> {
        if let Some(pipe) = pipe::output(path)? {
            return Ok(Self::Pipe(pipe));
        }
        let mut start = [0; 16];
        if let Ok(old) = fs::metadata(path) {
            ensure!(old.is_file(), "{} is not a regular file", path.display());
            let _ = fs::File::open(path).and_then(|mut file| file.read_exact(&mut start));
        }
        ensure!(
            !start.starts_with(b"SQLite format"),
            "{} is a database, and was left as it is",
            path.display()
        );
        let holds_keys = matches!(keys::read(path), Ok(_) | Err(keys::Error::PasswordNeeded))
            || matches!(esn_file::read(path), Ok(Some(_)));
        ensure!(
            !holds_keys,
            "{} holds keys, and was left as it is",
            path.display()
        );
        Ok(Self::File(
            path,
            NamedTempFile::new_in(folder_of(path))
                .with_context(|| format!("cannot write {}", path.display()))?,
        ))
    }

    pub fn write(self, content: &[u8]) -> Result<()> {
        let (path, mut draft) = match self {
            Self::File(path, draft) => (path, draft),
            Self::Pipe(mut pipe) => {
                return (pipe.write_all(content)).context("cannot write to standard output");
            }
        };
        (draft
            .write_all(content)
            .and_then(|()| draft.as_file().sync_all()))
        .and_then(|()| Ok(draft.persist(path).map(drop)?))
        .and_then(|()| fs::File::open(folder_of(path))?.sync_all())
        .with_context(|| format!("cannot write {}", path.display()))
    }
}

fn folder_of(path: &Path) -> &Path {
    (path.parent().filter(|folder| *folder != Path::new(""))).unwrap_or(Path::new("."))
}
