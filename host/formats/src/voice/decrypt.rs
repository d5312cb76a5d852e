//! Decrypts a recording.

use std::path::Path;

use p25scm_p25::{AlgId, Algorithm, Frame, KeyId, Layout, Mi, Position};

use super::{
    BoxedError, Error, Record, Report, Start, early,
    job::{Output, RUN_FRAMES, Sink, Source, open_input},
    place::{Fate, KeyRef, Marker, Placer, WINDOW},
};

/// A device that decrypts voice.
pub trait Decryptor {
    /// Decrypts 1 to 288 consecutive frames from `start`, which may run across superframes.
    ///
    /// Runs come in any order, and a few frames may come more than once.
    fn decrypt(
        &mut self,
        layout: Layout,
        algorithm: Algorithm,
        kid: KeyId,
        start: Position,
        frames: &mut [Frame],
    ) -> Result<(), BoxedError>;
}

/// Choices for [`decrypt_file`]. They fill in what the file lacks, and never override it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DecryptOptions {
    /// The cipher. For NXDN it may also be the cipher type, 2 or 3.
    pub algid: Option<AlgId>,
    /// The key.
    pub kid: Option<KeyId>,
    /// The MI of the first frame.
    pub mi: Option<Mi>,
    /// Frames under `mi` ahead of the first in the file.
    pub first_index: u8,
    /// Whether an `.amb` is Phase 2 (the default) or NXDN.
    pub layout: Option<Layout>,
    /// Replace an existing output.
    pub overwrite: bool,
}

/// Decrypts the recording `input` into `output`; their extensions give their formats.
///
/// Frames whose MI or place is unknown are left out, and counted in [`Report::withheld`].
/// `progress` is told the frames done and the frames in all. After an error there is no new file,
/// and no old one has changed.
pub fn decrypt_file(
    input: &Path,
    output: &Path,
    options: &DecryptOptions,
    device: &mut (impl Decryptor + ?Sized),
    progress: impl FnMut(u64, u64),
) -> Result<Report, Error> {
    let (input, output) = (Source::File(input), Sink::File(output));
    decrypt(input, output, options, device, progress)
}

/// As [`decrypt_file`], for files or pipes.
pub fn decrypt(
    input: Source<'_>,
    output: Sink<'_>,
    options: &DecryptOptions,
    device: &mut (impl Decryptor + ?Sized),
    mut progress: impl FnMut(u64, u64),
) -> Result<Report, Error> {
    let (mut reader, mut header) = open_input(&input, options.layout)?;
    let (layout, total) = (header.layout, reader.frames());
    if options.first_index >= layout.frames_per_mi() {
        return Err(Error::FirstIndex { layout });
    }
    let encrypted = header.encrypted.replace(false);
    let mut output = Output::create(output, &input, options.overwrite, &header)?;

    let head: Vec<_> = reader.by_ref().take(WINDOW).collect::<Result<_, _>>()?;
    let mut marker = Marker::new(layout, &head, options);
    let head: Vec<_> = head
        .into_iter()
        .map(|record| marker.mark(record))
        .collect::<Result<_, _>>()?;
    let shift = layout == Layout::Phase1 && early::has_early_tags(&head, device);
    let fallback = marker.fallback(options);
    let rest = reader.map(|record| marker.mark(record?));
    let entries = early::Realigned::new(head.into_iter().map(Ok).chain(rest), shift);

    let mut placer = Placer::new(entries, layout, encrypted, fallback)?;
    let mut report = Report::new(layout);
    let mut run: Option<Run> = None;
    while let Some((mut record, fate)) = placer.next_frame()? {
        if let Some(run) = run.take_if(|run| !run.continues_with(layout, fate)) {
            run.finish(device, &mut output, &mut report)?;
        }
        if report.frames.is_multiple_of(RUN_FRAMES as u64) {
            progress(report.ciphered + report.clear + report.withheld, total);
        }
        report.count(&record);
        record.encryption = None;
        match fate {
            Fate::Withheld => report.withheld += 1,
            Fate::Clear => {
                output.write(&record)?;
                report.clear += 1;
            }
            Fate::Ciphered(key, start) => {
                let frame = report.frames;
                let new = || Run {
                    key,
                    start,
                    frame,
                    records: Vec::new(),
                };
                run.get_or_insert_with(new).records.push(record);
            }
        }
    }
    if let Some(run) = run {
        run.finish(device, &mut output, &mut report)?;
    }
    if report.withheld > 0 && !placer.has_met_an_mi() && report.clear == 0 {
        return Err(Error::NoMi);
    }
    report.lost = placer.lost();
    progress(total, total);
    output.commit()?;
    Ok(report)
}

/// Frames that follow each other in the keystream.
struct Run {
    key: KeyRef,
    start: Position,
    /// The number of the first.
    frame: u64,
    records: Vec<Record>,
}

impl Run {
    fn continues_with(&self, layout: Layout, fate: Fate) -> bool {
        let next = self.start.after(layout, self.records.len() as u32);
        self.records.len() < RUN_FRAMES && fate == Fate::Ciphered(self.key, next)
    }

    fn finish(
        self,
        device: &mut (impl Decryptor + ?Sized),
        output: &mut Output,
        report: &mut Report,
    ) -> Result<(), Error> {
        let Self {
            key: KeyRef { algorithm, kid },
            start,
            frame,
            records,
        } = self;
        let mut frames: Vec<_> = records.iter().map(|record| record.frame).collect();
        device
            .decrypt(report.layout, algorithm, kid, start, &mut frames)
            .map_err(|cause| Error::Device { frame, cause })?;
        report.first.get_or_insert(Start {
            algorithm,
            kid,
            mi: start.mi,
        });
        report.ciphered += frames.len() as u64;
        (records.into_iter().zip(frames))
            .try_for_each(|(record, frame)| output.write(&Record { frame, ..record }))
    }
}
