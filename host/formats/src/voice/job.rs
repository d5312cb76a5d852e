//! The two ends of a job. The output appears whole or not at all.

use std::{
    fs::{self, File},
    io::{self, Read, Seek, Write},
    path::Path,
};

use p25scm_draft::Draft;

use super::{Error, Format, Header, Record, Writer};

/// The most frames that go to the device at once: whole superframes of every layout.
pub(super) const RUN_FRAMES: usize = 288;

/// An endless pipe must not fill the disk. It is days of voice.
const MAX_PIPE_OCTETS: u64 = 1 << 30;

/// Where a recording comes from.
pub enum Source<'a> {
    /// A regular file, whose extension gives its format.
    File(&'a Path),
    /// What a pipe has brought.
    Pipe(Spool),
}

/// A pipe's content in a temporary file that has no name, since an `.mbe` must be read twice.
pub struct Spool {
    file: File,
    format: Format,
}

impl Spool {
    /// Reads `pipe` to its end, up to 1 GiB. The content gives the format.
    pub fn new(mut pipe: impl Read) -> Result<Self, Error> {
        Self::fill(&mut pipe).map_err(Error::Read)
    }

    pub(super) fn open(&self) -> Result<(Format, File), Error> {
        Ok((self.format, self.file.try_clone().map_err(Error::Read)?))
    }

    fn fill(pipe: &mut dyn Read) -> io::Result<Self> {
        let mut start = Vec::new();
        pipe.take(4).read_to_end(&mut start)?;
        if start.is_empty() {
            return Err(io::Error::other("the pipe is empty"));
        }
        // DSD's files start with their extension.
        let format = [Format::Imb, Format::Amb]
            .into_iter()
            .find(|format| format.extension().as_bytes() == start)
            .unwrap_or(Format::Mbe);
        let mut file = tempfile::tempfile().map_err(in_temporary_folder)?;
        let mut whole = start.chain(pipe).take(MAX_PIPE_OCTETS + 1);
        if io::copy(&mut whole, &mut Temporary(&mut file))? > MAX_PIPE_OCTETS {
            return Err(io::Error::other(
                "a pipe may bring 1 GiB; name a file instead",
            ));
        }
        file.rewind().map(|()| Self { file, format })
    }
}

/// A file in the temporary folder, whose errors name that folder.
struct Temporary<'a>(&'a mut File);

impl Write for Temporary<'_> {
    fn write(&mut self, octets: &[u8]) -> io::Result<usize> {
        self.0.write(octets).map_err(in_temporary_folder)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

fn in_temporary_folder(cause: io::Error) -> io::Error {
    let folder = std::env::temp_dir();
    let message = format!(
        "a piped recording needs a temporary file in {}: {cause}; set TMPDIR to a folder that has room",
        folder.display()
    );
    io::Error::new(cause.kind(), message)
}

/// Where a recording goes.
pub enum Sink<'a> {
    /// A regular file, whose extension gives its format.
    File(&'a Path),
    /// A pipe, which gets nothing until the job has succeeded.
    Pipe(&'a mut dyn Write, Format),
}

impl Sink<'_> {
    pub(super) fn format(&self) -> Result<Format, Error> {
        match self {
            Self::File(path) => Format::of(path),
            Self::Pipe(_, format) => Ok(*format),
        }
    }
}

/// A recording in a temporary file. Dropping it removes it.
pub(super) struct Output<'a> {
    writer: Writer<File>,
    target: Target<'a>,
}

enum Target<'a> {
    File {
        draft: Draft,
        path: &'a Path,
        overwrite: bool,
    },
    Pipe(&'a mut dyn Write),
}

impl Target<'_> {
    /// Output for a pipe goes into a temporary file first, so that is what has failed.
    fn explain(&self, error: Error) -> Error {
        match (self, error) {
            (Self::Pipe(_), Error::Write(cause)) => Error::Write(in_temporary_folder(cause)),
            (_, error) => error,
        }
    }
}

impl<'a> Output<'a> {
    pub(super) fn create(
        sink: Sink<'a>,
        source: &Source<'_>,
        overwrite: bool,
        header: &Header,
    ) -> Result<Self, Error> {
        let format = sink.format()?;
        let (file, target) = match sink {
            Sink::File(path) => {
                let draft = draft(path, source, overwrite)?;
                let file = draft.file().try_clone().map_err(about(path))?;
                let target = Target::File {
                    draft,
                    path,
                    overwrite,
                };
                (file, target)
            }
            Sink::Pipe(pipe, _) => (
                tempfile::tempfile()
                    .map_err(in_temporary_folder)
                    .map_err(Error::Write)?,
                Target::Pipe(pipe),
            ),
        };
        let writer = Writer::new(file, format, header)?;
        Ok(Self { writer, target })
    }

    pub(super) fn write(&mut self, record: &Record) -> Result<(), Error> {
        self.writer
            .write(record)
            .map_err(|error| self.target.explain(error))
    }

    /// Has an `.mbe` say that none of its frames is missing.
    pub(super) fn declare_consecutive(&mut self) {
        self.writer.is_consecutive = true;
    }

    /// Gives the file its name, or sends it down the pipe.
    pub(super) fn commit(self) -> Result<(), Error> {
        let mut file = self
            .writer
            .finish()
            .map_err(|error| self.target.explain(error))?;
        match self.target {
            Target::Pipe(pipe) => (file.rewind())
                .and_then(|()| io::copy(&mut file, pipe))
                .and_then(|_| pipe.flush())
                .map_err(Error::Write),
            Target::File {
                draft,
                path,
                overwrite,
            } => {
                // A full disk may only show now, and is an error of writing, not of naming.
                file.sync_all().map_err(Error::Write)?;
                let named = match overwrite {
                    true => draft.replace(),
                    false => draft.create(),
                };
                named.map_err(|cause| match cause.kind() {
                    io::ErrorKind::AlreadyExists => Error::Exists(path.into()),
                    _ => about(path)(cause),
                })
            }
        }
    }
}

/// A hidden file beside `path`, if that may be written.
fn draft(path: &Path, source: &Source<'_>, overwrite: bool) -> Result<Draft, Error> {
    let existing = match fs::metadata(path) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => None,
        other => Some(other.and_then(require_regular).map_err(about(path))?),
    };
    if let (Some(_), Source::File(input)) = (&existing, source)
        && same_file::is_same_file(input, path).map_err(about(path))?
    {
        return Err(Error::SameFile(path.into()));
    }
    if !overwrite && (existing.is_some() || path.is_symlink()) {
        return Err(Error::Exists(path.into()));
    }

    let draft = Draft::with_default_permissions(path).map_err(about(path))?;
    if let Some(existing) = existing {
        (draft.file().set_permissions(existing.permissions())).map_err(about(path))?;
    }
    Ok(draft)
}

/// A pipe cannot be read twice, and a folder or device must not be renamed over.
pub(super) fn require_regular(metadata: fs::Metadata) -> io::Result<fs::Metadata> {
    if !metadata.is_file() {
        return Err(io::Error::other("not a regular file"));
    }
    Ok(metadata)
}

pub(super) fn about(path: &Path) -> impl Fn(io::Error) -> Error + '_ {
    |cause| Error::File {
        path: path.into(),
        cause,
    }
}
