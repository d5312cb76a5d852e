//! The files that a facility reads and writes beside its database.

use std::fs;
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use p25scm_draft::Draft;
use p25scm_driver::p25::KeyRecord;
use p25scm_kmf::{Keks, Provisioning};

use crate::admin::key_file::KeyFileOptions;
use crate::code::Code;
use crate::pipe;

/// The only key encryption key (KEK) in a key file.
pub fn kek(path: &Path) -> Result<KeyRecord> {
    let keks = keks(path, false)?;
    match (keks.first(), keks.second()) {
        (Provisioning::Ukek(kek), None) => Ok(kek.clone()),
        _ => bail!(Code::BadInput.error(format_args!(
            "{} must hold one KEK, and holds 2",
            path.display()
        ))),
    }
}

/// The only KEK in a key file; or its AES KEK and its DES KEK, if it has one of each.
pub fn keks(path: &Path, are_shop_keys: bool) -> Result<Keks> {
    let keks = Keks::among(&KeyFileOptions::default().read(path)?, are_shop_keys);
    keks.map_err(|error| Code::BadInput.error(format_args!("{}: {error}", path.display())))
}

/// A file that is yet to be written. Make it first, so that a bad path is refused before the records change.
pub enum Output<'a> {
    /// A file's path, its draft, and whether the draft may replace an existing file.
    File(&'a Path, Draft, bool),
    Pipe(fs::File),
}

impl<'a> Output<'a> {
    /// An output that replaces only an empty file, or a file that begins with `start`.
    pub fn new(path: &'a Path, start: &[u8]) -> Result<Self> {
        pipe::refuse_container_name(path)?;
        if let (false, Ok(old)) = (pipe::is_dash(path), fs::metadata(path)) {
            let refusal = |why| Code::Exists.error(format_args!("{} is {why}", path.display()));
            ensure!(old.is_file(), refusal("not a regular file"));
            ensure!(
                old.len() == 0 || pipe::read(path, start.len())?.starts_with(start),
                refusal("another kind of file, and was left as it is")
            );
        }
        Self::open(path, true)
    }

    /// For clear keys. It replaces no file, since that may hold other keys.
    pub fn key_file(path: &'a Path) -> Result<Self> {
        pipe::refuse_container_name(path)?;
        Self::container(path)
    }

    /// An output for a KFDtool container, which never replaces a file.
    pub fn container(path: &'a Path) -> Result<Self> {
        ensure!(
            pipe::is_dash(path) || !path.exists(),
            Code::Exists.error(format_args!(
                "{} exists already, and may hold another key",
                path.display()
            ))
        );
        Self::open(path, false)
    }

    fn open(path: &'a Path, may_replace: bool) -> Result<Self> {
        Ok(match pipe::output(path)? {
            Some(pipe) => Self::Pipe(pipe),
            None => Self::File(
                path,
                Draft::new(path).with_context(|| cannot_write(path))?,
                may_replace,
            ),
        })
    }

    pub fn write(self, content: &[u8]) -> Result<()> {
        self.fill(content)?.finish()
    }

    /// Writes the content, but a file does not appear until [`finish`](Self::finish). Between the
    /// two, the audit log's entry can be committed.
    pub fn fill(self, content: &[u8]) -> Result<Self> {
        match self {
            Self::File(path, draft, may_replace) => {
                let draft = draft.with(content).with_context(|| cannot_write(path))?;
                Ok(Self::File(path, draft, may_replace))
            }
            Self::Pipe(mut pipe) => {
                (pipe.write_all(content)).context("cannot write to standard output")?;
                Ok(Self::Pipe(pipe))
            }
        }
    }

    pub fn finish(self) -> Result<()> {
        match self {
            Self::File(path, draft, true) => draft.replace().with_context(|| cannot_write(path)),
            Self::File(path, draft, false) => draft.create().with_context(|| cannot_write(path)),
            Self::Pipe(_) => Ok(()),
        }
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}
