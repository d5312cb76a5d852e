//! Writes a file so that it appears whole or not at all, even across a crash or a power cut.
//!
//! The content goes into a hidden [`Draft`] beside the target. Finishing the draft flushes it to
//! the disk, renames it to the target, and flushes the folder.
//!
//! ```no_run
//! use p25scm_draft::Draft;
//!
//! Draft::new("journal".as_ref())?.with(b"content")?.replace()?;
//! # Ok::<(), std::io::Error>(())
//! ```

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::{Builder, NamedTempFile};

/// A hidden file that will become the target file. Dropping an unfinished draft removes it.
pub struct Draft {
    file: NamedTempFile,
    target: PathBuf,
}

impl Draft {
    /// Starts an empty draft that only its owner can read. On Windows, the draft inherits the
    /// access rights of its folder instead.
    pub fn new(target: &Path) -> io::Result<Self> {
        Ok(Self {
            file: hidden_name().tempfile_in(folder_of(target))?,
            target: target.into(),
        })
    }

    /// Starts an empty draft with the permissions of any new file, which the umask decides.
    pub fn with_default_permissions(target: &Path) -> io::Result<Self> {
        Ok(Self {
            file: hidden_name().make_in(folder_of(target), |path| File::create_new(path))?,
            target: target.into(),
        })
    }

    /// The draft's temporary name, for a writer that opens files itself, such as SQLite.
    pub fn path(&self) -> &Path {
        self.file.path()
    }

    /// The open draft, for a writer that streams its output.
    pub fn file(&self) -> &File {
        self.file.as_file()
    }

    /// Appends `content` to the draft.
    pub fn with(mut self, content: &[u8]) -> io::Result<Self> {
        self.file.write_all(content).map(|()| self)
    }

    /// Makes the draft the target. Fails with [`ErrorKind::AlreadyExists`] if the target exists.
    pub fn create(self) -> io::Result<()> {
        self.finish(false)
    }

    /// Makes the draft the target, replacing any file that has the target's name.
    pub fn replace(self) -> io::Result<()> {
        self.finish(true)
    }

    fn finish(self, may_replace: bool) -> io::Result<()> {
        self.file().sync_all()?;
        match may_replace {
            true => self.file.persist(&self.target)?,
            false => self.file.persist_noclobber(&self.target)?,
        };
        sync_folder(folder_of(&self.target))
    }
}

/// The folder that holds `path`, which is `.` for a bare file name.
pub fn folder_of(path: &Path) -> &Path {
    (path.parent().filter(|folder| *folder != Path::new(""))).unwrap_or(Path::new("."))
}

/// Removes the drafts that killed processes have left in `folder`. A draft that another process is
/// still writing there is removed too, and that process then fails to finish it.
pub fn remove_leftovers(folder: &Path) -> io::Result<()> {
    for entry in folder.read_dir()? {
        let (path, name) = entry.map(|entry| (entry.path(), entry.file_name()))?;
        if (name.to_str()).is_some_and(|name| name.starts_with(PREFIX) && name.ends_with(SUFFIX)) {
            std::fs::remove_file(path)?;
        }
    }
    Ok(())
}

const PREFIX: &str = ".p25scm-";
const SUFFIX: &str = ".part";

fn hidden_name() -> Builder<'static, 'static> {
    let mut builder = Builder::new();
    builder.prefix(PREFIX).suffix(SUFFIX);
    builder
}

/// A file's name is stored in its folder, so a rename is only durable once the folder is flushed.
fn sync_folder(folder: &Path) -> io::Result<()> {
    use ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    // These systems cannot open a folder as a file.
    if cfg!(any(not(unix), target_os = "espidf")) {
        return Ok(());
    }
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        // A write-only folder cannot be opened, and some network file systems cannot flush a
        // folder. The file is in place, and nothing more can be done for it.
        Err(error) if matches!(error.kind(), PermissionDenied | InvalidInput | Unsupported) => {
            Ok(())
        }
        other => other,
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    fn files_in(folder: &Path) -> usize {
        fs::read_dir(folder).unwrap().count()
    }

    #[test]
    fn a_dropped_draft_leaves_nothing() -> io::Result<()> {
        let folder = tempfile::tempdir()?;
        let target = folder.path().join("file");
        let draft = Draft::new(&target)?.with(b"half")?;
        assert!(draft.path().exists() && !target.exists());
        drop(draft);
        assert_eq!(files_in(folder.path()), 0);
        Ok(())
    }

    #[test]
    fn only_replace_overwrites_a_file() -> io::Result<()> {
        let folder = tempfile::tempdir()?;
        let target = folder.path().join("file");
        Draft::new(&target)?.with(b"one")?.create()?;
        let refusal = Draft::new(&target)?.with(b"two")?.create().unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::AlreadyExists);
        assert_eq!(fs::read(&target)?, b"one");
        Draft::new(&target)?.with(b"three")?.replace()?;
        assert_eq!(fs::read(&target)?, b"three");
        assert_eq!(files_in(folder.path()), 1);
        Ok(())
    }

    #[cfg(unix)]
    #[test]
    fn a_file_is_private_unless_default_permissions_are_asked_for() -> io::Result<()> {
        use std::os::unix::fs::PermissionsExt;
        let folder = tempfile::tempdir()?;
        let path = |name| folder.path().join(name);
        let mode = |name| fs::metadata(path(name)).unwrap().permissions().mode() & 0o777;
        Draft::new(&path("private"))?.create()?;
        Draft::with_default_permissions(&path("default"))?.create()?;
        fs::write(path("plain"), "")?;
        assert_eq!((mode("private"), mode("default")), (0o600, mode("plain")));
        Ok(())
    }
}
