//! DSD's `.imb` and `.amb`: the extension, then an error count and the bits of each frame.

use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};

use p25scm_p25::{Frame, Layout, Vocoder};

use super::{
    Error, Format, Header, Record,
    error::{CUT_SHORT, EMPTY},
    format::Opened,
    record::FRAME_MS,
};

const MAGIC_OCTETS: u64 = 4;

pub(super) struct Reader<R> {
    input: BufReader<R>,
    vocoder: Vocoder,
}

impl<R: Read + Seek> Reader<R> {
    /// Opens a DSD file. If `salvages` is set, an incomplete last frame is left out.
    pub(super) fn open(
        mut input: R,
        format: Format,
        salvages: bool,
    ) -> Result<(Self, Opened), Error> {
        let length = input.seek(SeekFrom::End(0)).map_err(Error::Read)?;
        input.rewind().map_err(Error::Read)?;
        let mut magic = Vec::new();
        (&mut input)
            .take(MAGIC_OCTETS)
            .read_to_end(&mut magic)
            .map_err(Error::Read)?;
        if magic != format.extension().as_bytes() {
            let start = match &magic[..] {
                b"" => EMPTY.into(),
                start if format.extension().as_bytes().starts_with(start) => CUT_SHORT.into(),
                b".imb" | b".amb" => format!("it is an {} file", magic.escape_ascii()),
                _ => format!("it does not start with \"{format}\""),
            };
            return Err(Error::Header(format!("not a DSD {format} file: {start}")));
        }

        let layout = if format == Format::Imb {
            Layout::Phase1
        } else {
            Layout::Phase2
        };
        let vocoder = layout.vocoder();
        let (body, size) = (
            length.saturating_sub(MAGIC_OCTETS),
            1 + vocoder.octets() as u64,
        );
        let (frames, is_cut) = (body / size, body % size != 0);
        if is_cut && !(salvages && frames > 0) {
            return Err(Error::Frame {
                frame: frames + 1,
                cause: format!("{CUT_SHORT}: {} of {size} octets", body % size),
            });
        }
        let input = BufReader::new(input);
        Ok((
            Self { input, vocoder },
            Opened {
                header: Header::new(layout),
                frames,
                is_cut,
            },
        ))
    }
}

impl<R: Read> Reader<R> {
    /// The next frame, which follows `before` others.
    pub(super) fn read(&mut self, before: u64) -> Result<Record, Error> {
        let mut octets = [0; 12];
        let size = 1 + self.vocoder.octets();
        self.input
            .read_exact(&mut octets[..size])
            .map_err(Error::Read)?;
        let [corrected, imbe @ ..] = octets;
        let [a, b, c, d, e, f, last, ..] = imbe;
        let frame = match self.vocoder {
            Vocoder::Imbe => Frame::imbe(imbe),
            // DSD keeps the 49th bit at the bottom of its octet.
            Vocoder::Ambe => Frame::ambe([a, b, c, d, e, f, last << 7]),
        };
        let time = Some((before as i64).saturating_mul(FRAME_MS));
        Ok(Record {
            time,
            corrected,
            ..Record::new(frame)
        })
    }
}

pub(super) fn write_frame(output: &mut impl Write, record: &Record) -> io::Result<()> {
    output.write_all(&[record.corrected])?;
    match *record.frame.octets() {
        [a, b, c, d, e, f, last] => output.write_all(&[a, b, c, d, e, f, last >> 7]),
        ref imbe => output.write_all(imbe),
    }
}
