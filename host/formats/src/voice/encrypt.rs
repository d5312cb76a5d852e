//! Encrypts a recording.

use std::path::Path;

use p25scm_p25::{AlgId, Algorithm, Frame, KeyId, Layout, Mi, Position};

use super::{
    BoxedError, Encryption, Error, Format, Record, Report, Start,
    clock::Clock,
    job::{Output, RUN_FRAMES, Sink, Source, open_input},
};

/// A device that encrypts voice under one key.
pub trait Encryptor {
    /// Starts a call under a newly drawn MI, ending any call before it.
    ///
    /// It is called again after each gap in the times of a file that is written as `.mbe`.
    fn begin(&mut self, layout: Layout) -> Result<(Algorithm, KeyId, Mi), BoxedError>;

    /// Encrypts the next frames of the call: 1 to 288, which may run across superframes.
    fn encrypt(&mut self, frames: &mut [Frame]) -> Result<(), BoxedError>;
}

/// Choices for [`encrypt_file`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct EncryptOptions {
    /// Whether an `.amb` is Phase 2 (the default) or NXDN.
    pub layout: Option<Layout>,
    /// Replace an existing output.
    pub overwrite: bool,
}

/// Encrypts the recording `input` into `output`; their extensions give their formats.
///
/// `progress` is told the frames done and the frames in all. After an error there is no new file,
/// and no old one has changed.
pub fn encrypt_file(
    input: &Path,
    output: &Path,
    options: &EncryptOptions,
    device: &mut (impl Encryptor + ?Sized),
    progress: impl FnMut(u64, u64),
) -> Result<Report, Error> {
    let (input, output) = (Source::File(input), Sink::File(output));
    encrypt(input, output, options, device, progress)
}

/// As [`encrypt_file`], for files or pipes.
pub fn encrypt(
    input: Source<'_>,
    output: Sink<'_>,
    options: &EncryptOptions,
    device: &mut (impl Encryptor + ?Sized),
    mut progress: impl FnMut(u64, u64),
) -> Result<Report, Error> {
    let (reader, mut header) = open_input(&input, options.layout)?;
    if header.encrypted.replace(true) == Some(true) {
        return Err(Error::AlreadyEncrypted);
    }
    let keeps_times = output.format()? == Format::Mbe;
    let mut output = Output::create(output, &input, options.overwrite, &header)?;

    let total = reader.frames();
    let mut report = Report::new(header.layout);
    let mut call = Call::begin(device, &mut report)?;
    let mut clock = Clock::default();
    for record in reader {
        let mut record = record?;
        if record.encryption.take().is_some_and(is_encrypted) {
            return Err(Error::AlreadyEncrypted);
        }
        let step = clock.step(record.time);
        // With a new MI after each gap, a reader finds every frame's place without the times.
        let restart = keeps_times && !step.is_adjacent();
        if restart || call.waiting.len() == RUN_FRAMES {
            call.flush(device, &mut output, &mut report)?;
            progress(report.ciphered, total);
        }
        if restart {
            call = Call::begin(device, &mut report)?;
        }
        report.count(&record);
        report.lost += step.lost();
        call.waiting.push(record);
    }
    call.flush(device, &mut output, &mut report)?;
    progress(report.ciphered, total);
    output.commit()?;
    Ok(report)
}

fn is_encrypted(tag: Encryption) -> bool {
    tag.algid
        .map_or(tag.mi.is_some(), |algid| algid != AlgId::CLEAR)
}

/// Frames under one chain of MIs.
struct Call {
    algid: AlgId,
    kid: KeyId,
    /// The place of the first waiting frame.
    position: Position,
    waiting: Vec<Record>,
}

impl Call {
    fn begin(device: &mut (impl Encryptor + ?Sized), report: &mut Report) -> Result<Self, Error> {
        let (algorithm, kid, mi) = device.begin(report.layout).map_err(at_next_frame(report))?;
        report.first.get_or_insert(Start { algorithm, kid, mi });
        Ok(Self {
            algid: algorithm.id(),
            kid,
            position: Position::start(mi),
            waiting: Vec::new(),
        })
    }

    fn flush(
        &mut self,
        device: &mut (impl Encryptor + ?Sized),
        output: &mut Output,
        report: &mut Report,
    ) -> Result<(), Error> {
        let mut frames: Vec<_> = self.waiting.iter().map(|record| record.frame).collect();
        if !frames.is_empty() {
            device.encrypt(&mut frames).map_err(at_next_frame(report))?;
        }
        for (record, frame) in self.waiting.drain(..).zip(frames) {
            let Position { mi, index } = self.position;
            let encryption = (index == 0).then(|| Encryption::new(self.algid, self.kid, mi));
            output.write(&Record {
                frame,
                encryption,
                ..record
            })?;
            self.position = self.position.after(report.layout, 1);
            report.ciphered += 1;
        }
        Ok(())
    }
}

fn at_next_frame(report: &Report) -> impl FnOnce(BoxedError) -> Error {
    let frame = report.ciphered + 1;
    move |cause| Error::Device { frame, cause }
}
