//! The file that a long measurement will end in.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use p25scm_draft::Draft;

use crate::code::Code;
use crate::pipe;

/// A file, or standard output, that is known to be writable before the work starts. A file appears
/// whole or not at all.
pub struct Output<'a> {
    path: &'a Path,
    force: bool,
    pipe: Option<File>,
}

impl<'a> Output<'a> {
    /// `-` is standard output. Unless `force` is set, a file that exists is refused.
    pub fn new(path: &'a Path, force: bool) -> Result<Self> {
        let (pipe, name) = (pipe::output(path)?, path.display());
        if pipe.is_none() {
            ensure!(
                !path.is_dir(),
                Code::Exists.error(format_args!("{name} is a folder; name a file"))
            );
            ensure!(
                force || !path.exists(),
                Code::Exists.error(format_args!("{name} exists; give --force to replace it"))
            );
            // This draft is dropped at once, so that a killed run leaves nothing behind.
            Draft::new(path).with_context(|| format!("cannot write {name}"))?;
        }
        Ok(Self { path, force, pipe })
    }

    /// Writes all of the content, and returns what to call the output in a message.
    pub fn write(self, content: &[u8]) -> Result<String> {
        let name = pipe::output_name(self.path).to_string();
        let draft = || Draft::with_default_permissions(self.path)?.with(content);
        match self.pipe {
            Some(mut pipe) => pipe.write_all(content),
            None if self.force => draft().and_then(Draft::replace),
            None => draft().and_then(Draft::create),
        }
        .with_context(|| format!("cannot write {name}"))?;
        Ok(name)
    }
}
