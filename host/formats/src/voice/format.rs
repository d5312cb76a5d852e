//! One reader and one writer for every format.

use std::{
    fmt,
    io::{BufWriter, Read, Seek, Write},
    path::Path,
};

use p25scm_p25::{Air, Layout, Vocoder};

use super::{Error, Header, Record, dsd, mbe};

/// A file format for voice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// SDRTrunk's JSON: air frames with times and encryption tags.
    Mbe,
    /// DSD's bare IMBE frames.
    Imb,
    /// DSD's bare AMBE+2 frames.
    Amb,
}

impl Format {
    /// The format that the extension of `path` names, in any letter case.
    pub fn of(path: &Path) -> Result<Self, Error> {
        let extension = path.extension().unwrap_or_default();
        [Self::Mbe, Self::Imb, Self::Amb]
            .into_iter()
            .find(|format| extension.eq_ignore_ascii_case(&format.extension()[1..]))
            .ok_or_else(|| Error::Extension(path.into()))
    }

    /// The format's extension, with its dot.
    pub(super) const fn extension(self) -> &'static str {
        match self {
            Self::Mbe => ".mbe",
            Self::Imb => ".imb",
            Self::Amb => ".amb",
        }
    }

    /// Refuses voice that the format cannot hold.
    pub(super) fn check(self, layout: Layout) -> Result<(), Error> {
        match (self, layout.vocoder()) {
            (Self::Mbe, _) | (Self::Imb, Vocoder::Imbe) | (Self::Amb, Vocoder::Ambe) => Ok(()),
            _ => Err(Error::Vocoder {
                format: self,
                layout,
            }),
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.extension())
    }
}

/// An iterator over the frames of a recording, in order. It ends after the first error.
pub struct Reader<R> {
    header: Header,
    frames: u64,
    read: u64,
    source: Source<R>,
}

enum Source<R> {
    Mbe(Box<mbe::Reader<R>>),
    Dsd(dsd::Reader<R>),
}

impl<R: Read + Seek> Reader<R> {
    /// Reads the header, and refuses a file that is cut short. `input` needs no buffer.
    ///
    /// The header fields of an `.mbe` may follow its frames, so this goes through the whole
    /// input once and then rewinds it.
    pub fn new(input: R, format: Format) -> Result<Self, Error> {
        Self::open(input, format, false).map(|(reader, _)| reader)
    }

    /// Opens a recording. If `salvages` is set, a file that is cut short is read as far as it goes,
    /// and the returned flag says so.
    pub(super) fn open(input: R, format: Format, salvages: bool) -> Result<(Self, bool), Error> {
        let (
            source,
            Opened {
                header,
                frames,
                is_cut,
            },
        ) = match format {
            Format::Mbe => {
                let (reader, opened) = mbe::Reader::open(input, salvages)?;
                (Source::Mbe(Box::new(reader)), opened)
            }
            Format::Imb | Format::Amb => {
                let (reader, opened) = dsd::Reader::open(input, format, salvages)?;
                (Source::Dsd(reader), opened)
            }
        };
        Ok((
            Self {
                header,
                frames,
                read: 0,
                source,
            },
            is_cut,
        ))
    }
}

/// What a first look at a file has found.
pub(super) struct Opened {
    pub header: Header,
    pub frames: u64,
    pub is_cut: bool,
}

impl<R> Reader<R> {
    /// What the file says of the whole call.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// Frames in the file.
    pub fn frames(&self) -> u64 {
        self.frames
    }
}

impl<R: Read> Iterator for Reader<R> {
    type Item = Result<Record, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.read == self.frames {
            return None;
        }
        let result = match &mut self.source {
            Source::Mbe(reader) => reader.read(self.read),
            Source::Dsd(reader) => reader.read(self.read),
        };
        self.read = if result.is_ok() {
            self.read + 1
        } else {
            self.frames
        };
        Some(result)
    }
}

/// Writes a recording, which is complete only after [`finish`](Self::finish).
pub struct Writer<W: Write> {
    output: BufWriter<W>,
    format: Format,
    air: Air,
    /// The file is to say that none of its frames is missing.
    pub(super) is_consecutive: bool,
    written: u64,
}

impl<W: Write> Writer<W> {
    /// Writes the header. `output` needs no buffer.
    pub fn new(output: W, format: Format, header: &Header) -> Result<Self, Error> {
        format.check(header.layout)?;
        let mut output = BufWriter::new(output);
        match format {
            Format::Mbe => mbe::write_header(&mut output, header),
            Format::Imb | Format::Amb => output.write_all(format.extension().as_bytes()),
        }
        .map_err(Error::Write)?;
        Ok(Self {
            output,
            format,
            air: header.air(),
            is_consecutive: false,
            written: 0,
        })
    }

    /// Writes a frame, and as much of the rest of `record` as the format can hold.
    pub fn write(&mut self, record: &Record) -> Result<(), Error> {
        if record.frame.vocoder() != self.air.vocoder() {
            return Err(Error::Frame {
                frame: self.written + 1,
                cause: format!("it is no {} frame", self.air),
            });
        }
        match self.format {
            Format::Mbe => mbe::write_frame(&mut self.output, self.air, record, self.written == 0),
            Format::Imb | Format::Amb => dsd::write_frame(&mut self.output, record),
        }
        .map_err(Error::Write)?;
        self.written += 1;
        Ok(())
    }

    /// Ends the file, and gives the output back.
    pub fn finish(mut self) -> Result<W, Error> {
        if self.format == Format::Mbe {
            mbe::write_end(
                &mut self.output,
                self.is_consecutive.then_some(self.written),
            )
            .map_err(Error::Write)?;
        }
        self.output
            .into_inner()
            .map_err(|error| Error::Write(error.into_error()))
    }
}
