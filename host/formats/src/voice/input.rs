//! The recording that a job reads.

use std::fs::{self, File};

use p25scm_p25::Air;

use super::job::{about, require_regular};
use super::{DecryptOptions, Error, Format, Header, Reader, Record, Source};

/// The frames of an open recording.
pub(super) struct Input {
    reader: Reader<File>,
    pub format: Format,
    pub header: Header,
    /// A frame that cannot be read ends the recording, and is not an error.
    salvages: bool,
    is_cut: bool,
    /// The file says that none of its frames is missing, and it has not been edited since.
    is_declared_whole: bool,
    read: u64,
}

impl Input {
    /// Opens a recording. `air` matters only for an `.amb`, since other files give their own.
    pub fn open(source: &Source<'_>, air: Option<Air>, salvages: bool) -> Result<Self, Error> {
        let (format, file) = match source {
            Source::File(path) => {
                let format = Format::of(path)?;
                let file = fs::metadata(path)
                    .and_then(require_regular)
                    .and_then(|_| File::open(path));
                (format, file.map_err(about(path))?)
            }
            Source::Pipe(spool) => spool.open()?,
        };
        let (reader, is_cut) = Reader::open(file, format, salvages)?;
        let mut header = reader.header().clone();
        if let (Format::Amb, Some(air)) = (format, air) {
            format.check(air.layout())?;
            header = Header::on_air(air);
        }
        let is_declared_whole = header.take_consecutive_frames() == Some(reader.frames());
        Ok(Self {
            reader,
            format,
            header,
            salvages,
            is_cut,
            is_declared_whole,
            read: 0,
        })
    }

    /// Frames in the file.
    pub fn frames(&self) -> u64 {
        self.reader.frames()
    }

    /// Whether the end of the recording is missing, or could not be read.
    pub fn is_cut(&self) -> bool {
        self.is_cut
    }

    /// Whether the frames can be placed by counting them.
    pub fn is_consecutive(&self, options: &DecryptOptions) -> bool {
        // DSD's files have no times, but DMR's late-entry bits show its losses.
        let has_only_bits = self.header.air() == Air::Dmr && options.mi.is_none();
        options.consecutive
            || self.is_declared_whole
            || self.format != Format::Mbe && !has_only_bits
    }
}

impl Iterator for Input {
    type Item = Result<Record, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        self.read += 1;
        match self.reader.next()? {
            Err(Error::Frame { .. }) if self.salvages && self.read > 1 => {
                self.is_cut = true;
                None
            }
            other => Some(other),
        }
    }
}
