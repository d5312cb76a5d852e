//! The folder that becomes a package.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::run;

const EXECUTABLES: [&str; 5] = [
    "usr/bin/p25scm",
    "DEBIAN/preinst",
    "DEBIAN/postinst",
    "DEBIAN/prerm",
    "DEBIAN/postrm",
];

pub struct Tree(PathBuf);

impl Tree {
    /// An empty one.
    pub fn new(folder: &Path) -> Result<Self> {
        if folder.exists() {
            fs::remove_dir_all(folder)?;
        }
        Ok(Self(folder.into()))
    }

    /// The path of `name`, whose folder is made.
    pub fn place(&self, name: &str) -> Result<PathBuf> {
        let path = self.0.join(name);
        fs::create_dir_all(path.parent().unwrap_or(&self.0))?;
        Ok(path)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> Result<()> {
        Ok(fs::write(self.place(name)?, content)?)
    }

    /// A file or a folder. It keeps its name if `to` is empty or ends in a slash.
    pub fn copy(&self, from: &Path, to: &str) -> Result<()> {
        let to = match to.is_empty() || to.ends_with('/') {
            true => format!("{to}{}", from.file_name().unwrap_or_default().display()),
            false => to.into(),
        };
        if from.is_dir() {
            return (fs::read_dir(from)?)
                .try_for_each(|entry| self.copy(&entry?.path(), &format!("{to}/")));
        }
        let content = fs::read(from).with_context(|| format!("cannot read {}", from.display()))?;
        self.write(&to, content)
    }

    /// The room that it takes once installed.
    pub fn kibibytes(&self) -> Result<u64> {
        let size = |path: &PathBuf| Ok(path.symlink_metadata()?.len().div_ceil(1024));
        entries(&self.0)?.iter().map(size).sum()
    }

    /// The modes do not depend on the builder's umask, nor the owner on who that is.
    pub fn pack(&self, package: &Path) -> Result<()> {
        for path in entries(&self.0)?.iter().filter(|path| !path.is_symlink()) {
            let runs = path.is_dir() || EXECUTABLES.iter().any(|name| self.0.join(name) == *path);
            let mode = if runs { 0o755 } else { 0o644 };
            fs::set_permissions(path, Permissions::from_mode(mode))?;
        }
        let mut dpkg = Command::new("dpkg-deb");
        dpkg.args(["--root-owner-group", "-Zxz", "--build"]);
        run(dpkg.args([&self.0, package])).map(drop)
    }
}

/// `path`, and all that is below it.
fn entries(path: &Path) -> Result<Vec<PathBuf>> {
    let mut all = vec![path.into()];
    if path.is_dir() {
        for entry in fs::read_dir(path)? {
            all.extend(entries(&entry?.path())?);
        }
    }
    Ok(all)
}
