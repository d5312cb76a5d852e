//! The two files of a job. The output appears whole or not at all.

use std::{
    fs::{self, File},
    io,
    path::Path,
};

use p25scm_p25::Layout;
use tempfile::NamedTempFile;

use super::{Error, Format, Header, Reader, Record, Writer};

/// The most frames that go to the device at once: whole superframes of every layout.
pub(super) const RUN_FRAMES: usize = 288;

/// Opens `path`. `layout` counts only for an `.amb`, since other files give their own.
pub(super) fn open_input(
    path: &Path,
    layout: Option<Layout>,
) -> Result<(Reader<File>, Header), Error> {
    let format = Format::of(path)?;
    let file = (fs::metadata(path).and_then(require_regular))
        .and_then(|_| File::open(path))
        .map_err(about(path))?;
    let reader = Reader::new(file, format)?;
    let mut header = reader.header().clone();
    if let (Format::Amb, Some(layout)) = (format, layout) {
        format.check(layout)?;
        header.layout = layout;
    }
    Ok((reader, header))
}

/// A recording under a temporary name. Dropping it removes it.
pub(super) struct Output<'a> {
    writer: Writer<NamedTempFile>,
    path: &'a Path,
    overwrite: bool,
}

impl<'a> Output<'a> {
    pub(super) fn create(
        path: &'a Path,
        input: &Path,
        overwrite: bool,
        header: &Header,
    ) -> Result<Self, Error> {
        let format = Format::of(path)?;
        let existing = match fs::metadata(path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => None,
            other => Some(other.and_then(require_regular).map_err(about(path))?),
        };
        if existing.is_some() && same_file::is_same_file(input, path).map_err(about(path))? {
            return Err(Error::SameFile(path.into()));
        }
        if !overwrite && (existing.is_some() || path.is_symlink()) {
            return Err(Error::Exists(path.into()));
        }

        // Made like any new file, so that the umask decides who may read it.
        let create = |path: &Path| File::create_new(path);
        let file = tempfile::Builder::new()
            .prefix(".p25scm-")
            .suffix(".part")
            .make_in(path.parent().unwrap_or(Path::new(".")), create)
            .map_err(about(path))?;
        if let Some(existing) = existing {
            file.as_file()
                .set_permissions(existing.permissions())
                .map_err(about(path))?;
        }
        let writer = Writer::new(file, format, header)?;
        Ok(Self {
            writer,
            path,
            overwrite,
        })
    }

    pub(super) fn write(&mut self, record: &Record) -> Result<(), Error> {
        self.writer.write(record)
    }

    /// Gives the file its name.
    pub(super) fn commit(self) -> Result<(), Error> {
        let file = self.writer.finish()?;
        file.as_file().sync_all().map_err(Error::Write)?;
        let renamed = if self.overwrite {
            file.persist(self.path)
        } else {
            file.persist_noclobber(self.path)
        };
        renamed
            .map(drop)
            .map_err(|failure| match failure.error.kind() {
                io::ErrorKind::AlreadyExists => Error::Exists(self.path.into()),
                _ => about(self.path)(failure.error),
            })
    }
}

/// A pipe cannot be read twice, and a folder or device must not be renamed over.
fn require_regular(metadata: fs::Metadata) -> io::Result<fs::Metadata> {
    if !metadata.is_file() {
        return Err(io::Error::other("not a regular file"));
    }
    Ok(metadata)
}

fn about(path: &Path) -> impl Fn(io::Error) -> Error {
    |cause| Error::File {
        path: path.into(),
        cause,
    }
}
