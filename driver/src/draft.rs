//! Files that appear whole and on disk, or not at all. Only their owner can read them.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

/// A hidden file beside its target. It is removed if it is dropped.
pub struct Draft {
    file: NamedTempFile,
    target: PathBuf,
}

impl Draft {
    /// An empty one.
    pub fn new(target: &Path) -> io::Result<Self> {
        Ok(Self {
            file: NamedTempFile::new_in(folder_of(target))?,
            target: target.into(),
        })
    }

    /// Its name for now.
    pub fn path(&self) -> &Path {
        self.file.path()
    }

    /// Adds to it.
    pub fn with(mut self, content: &[u8]) -> io::Result<Self> {
        self.file.write_all(content).map(|()| self)
    }

    /// Gives it its name, unless a file has that.
    pub fn create(self) -> io::Result<()> {
        self.finish(false)
    }

    /// Gives it its name, in place of any file that has that.
    pub fn replace(self) -> io::Result<()> {
        self.finish(true)
    }

    fn finish(self, may_replace: bool) -> io::Result<()> {
        self.file.as_file().sync_all()?;
        match may_replace {
            true => self.file.persist(&self.target)?,
            false => self.file.persist_noclobber(&self.target)?,
        };
        // The name is part of the folder.
        File::open(folder_of(&self.target))?.sync_all()
    }
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    (path.parent().filter(|folder| *folder != Path::new(""))).unwrap_or(Path::new("."))
}
