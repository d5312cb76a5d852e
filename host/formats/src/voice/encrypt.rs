//! Encrypts a recording.

use std::path::Path;

use p25scm_p25::fec::LateEntry;
use p25scm_p25::{Air, AlgId, Algorithm, Frame, KeyId, Layout, Mi, Position};

use super::{
    BoxedError, Encryption, Error, Format, Record, Report, Start,
    backlog::{Backlog, Run},
    clock::{Clock, frames_in_gap, unit_of_loss},
    input::Input,
    job::{Output, RUN_FRAMES, Sink, Source},
    record::FRAME_MS,
};

/// A device that encrypts voice under one key.
pub trait Encryptor {
    /// Starts a call under a new random MI, ending any call before it.
    ///
    /// It is called again after each gap in the times of a file that is written as `.mbe`.
    fn begin(&mut self, layout: Layout) -> Result<(Algorithm, KeyId, Mi), BoxedError>;

    /// Like [`begin`](Self::begin), for any air interface. A device that has DMR overrides it.
    fn begin_on(&mut self, air: Air) -> Result<(Algorithm, KeyId, Mi), BoxedError> {
        match air {
            Air::Dmr => Err("this device cannot encrypt DMR".into()),
            _ => self.begin(air.layout()),
        }
    }

    /// Encrypts the next frames of the call: 1 to 288, which may run across superframes.
    fn encrypt(&mut self, frames: &mut [Frame]) -> Result<(), BoxedError>;

    /// Hands over the next frames of the call as [`encrypt`](Self::encrypt) does, but need not wait
    /// for the results. By default it encrypts `frames` in place.
    ///
    /// A device that is faster with several runs under way overrides this method,
    /// [`collect`](Self::collect) and [`discard`](Self::discard), all three.
    fn submit(&mut self, frames: &mut [Frame]) -> Result<(), BoxedError> {
        self.encrypt(frames)
    }

    /// Puts the results of the oldest run that was [submitted](Self::submit) into `frames`, which
    /// is as `submit` left it. False if they are not ready, which `wait` rules out.
    fn collect(&mut self, frames: &mut [Frame], wait: bool) -> Result<bool, BoxedError> {
        let _ = (frames, wait);
        Ok(true)
    }

    /// Forgets the runs that were [submitted](Self::submit) and not collected. A job calls this at
    /// its start and after a failure, so that no job can get the frames of one that has failed.
    fn discard(&mut self) {}
}

/// Choices for [`encrypt_file`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct EncryptOptions {
    /// Whether an `.amb` is Phase 2 (the default) or NXDN.
    pub layout: Option<Layout>,
    /// Like `layout`, which it outranks, and can also be DMR.
    pub air: Option<Air>,
    /// Replace an existing output.
    pub overwrite: bool,
    /// Encrypt the frames before the cut in a file that is cut short.
    pub salvage_cut_file: bool,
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

/// Encrypts a recording as [`encrypt_file`] does, but either end may be a pipe.
pub fn encrypt(
    input: Source<'_>,
    output: Sink<'_>,
    options: &EncryptOptions,
    device: &mut (impl Encryptor + ?Sized),
    progress: impl FnMut(u64, u64),
) -> Result<Report, Error> {
    device.discard();
    encrypt_all(input, output, options, device, progress).inspect_err(|_| device.discard())
}

fn encrypt_all(
    input: Source<'_>,
    output: Sink<'_>,
    options: &EncryptOptions,
    device: &mut (impl Encryptor + ?Sized),
    mut progress: impl FnMut(u64, u64),
) -> Result<Report, Error> {
    let (source, given_air) = (input, options.air.or(options.layout.map(Air::from)));
    let mut input = Input::open(&source, given_air, options.salvage_cut_file)?;
    let (mut header, air) = (input.header.clone(), input.header.air());
    header.declare_late_tags();
    if header.encrypted.replace(true) == Some(true) {
        return Err(Error::AlreadyEncrypted);
    }
    let keeps_times = output.format()? == Format::Mbe;
    let mut output = Output::create(output, &source, options.overwrite, &header)?;

    let total = input.frames();
    let mut report = Report::new(air);
    let mut call = Call::begin(device, &mut report)?;
    let (mut clock, mut pace) = (Clock::new(air), Pace::default());
    for record in &mut input {
        let mut record = record?;
        if record.encryption.take().is_some_and(is_encrypted) {
            return Err(Error::AlreadyEncrypted);
        }
        let gap = clock.gap_before(record.time);
        pace.add(&record, report.frames);
        // With a new MI after each gap, a reader finds every frame's place without the times.
        let restart = keeps_times && gap.is_some();
        if restart || call.waiting.frames.len() == RUN_FRAMES {
            call.submit(device, &report)?;
            call.write_results(restart, device, &mut output, &mut report)?;
            progress(report.ciphered, total);
        }
        if restart {
            call = Call::begin(device, &mut report)?;
        }
        report.count(&record);
        report.lost += gap.map_or(0, |late| frames_in_gap(late, unit_of_loss(air)));
        call.waiting.push(record);
    }
    call.submit(device, &report)?;
    call.write_results(true, device, &mut output, &mut report)?;
    if pace.could_mislead(air, report.frames) {
        output.declare_consecutive();
    }
    report.is_cut_short = input.is_cut();
    report.unused.layout = given_air.is_some_and(|given| given != air);
    progress(report.ciphered, total);
    output.commit()?;
    Ok(report)
}

fn is_encrypted(tag: Encryption) -> bool {
    tag.algid
        .map_or(tag.mi.is_some(), |algid| algid != AlgId::CLEAR)
}

/// Watches for times and counts that a reader would take for signs of a recorder's losses.
#[derive(Default)]
struct Pace {
    last: Option<i64>,
    is_uneven: bool,
}

impl Pace {
    /// Takes each frame, which follows `before` others.
    fn add(&mut self, record: &Record, before: u64) {
        let step = record
            .time
            .zip(self.last)
            .map(|(time, last)| time.saturating_sub(last));
        let is_even = before == 0 || step.is_some_and(|step| step.abs_diff(FRAME_MS) <= 2);
        // On the air, an NXDN superframe starts with the first of four counted radio frames.
        let is_in_step = record
            .radio_frame_count()
            .is_none_or(|count| 4 * u64::from(count) == before % 16 + 4);
        self.is_uneven |= !is_even || !is_in_step;
        self.last = record.time;
    }

    fn could_mislead(&self, air: Air, frames: u64) -> bool {
        // A short call could also be the end of a superframe, and half a radio frame either half.
        let is_short = frames < air.frames_per_mi().into() && air != Air::Nxdn;
        let ends_inside =
            air == Air::Nxdn && frames % 4 == 2 || air == Air::Dmr && !frames.is_multiple_of(3);
        self.is_uneven || is_short || ends_inside
    }
}

/// Frames under one chain of MIs.
struct Call {
    algid: AlgId,
    kid: KeyId,
    /// The place of the next frame to be written.
    position: Position,
    backlog: Backlog<()>,
    /// The frames that the device has not been given yet.
    waiting: Run,
}

impl Call {
    fn begin(device: &mut (impl Encryptor + ?Sized), report: &mut Report) -> Result<Self, Error> {
        let (algorithm, kid, mi) = device.begin_on(report.air).map_err(at_next_frame(report))?;
        if report.air == Air::Dmr && kid.0 > 0xFF {
            return Err(Error::DmrKeyId(kid));
        }
        report.first.get_or_insert(Start { algorithm, kid, mi });
        let mut backlog = Backlog::new();
        Ok(Self {
            algid: algorithm.id(),
            kid,
            position: Position::start(mi),
            waiting: backlog.empty_run(),
            backlog,
        })
    }

    /// Hands the waiting frames to the device.
    fn submit(
        &mut self,
        device: &mut (impl Encryptor + ?Sized),
        report: &Report,
    ) -> Result<(), Error> {
        if !self.waiting.frames.is_empty() {
            (device.submit(&mut self.waiting.frames)).map_err(at_next_frame(report))?;
            let run = std::mem::replace(&mut self.waiting, self.backlog.empty_run());
            self.backlog.push((), run);
        }
        Ok(())
    }

    /// Writes the frames that the device has finished. With `wait`, that is all of them.
    fn write_results(
        &mut self,
        wait: bool,
        device: &mut (impl Encryptor + ?Sized),
        output: &mut Output,
        report: &mut Report,
    ) -> Result<(), Error> {
        while let Some(((), mut run)) = (self.backlog)
            .pop(wait, |frames, wait| device.collect(frames, wait))
            .map_err(at_next_frame(report))?
        {
            self.write(&mut run, output, report)?;
            self.backlog.recycle(run);
        }
        Ok(())
    }

    fn write(
        &mut self,
        run: &mut Run,
        output: &mut Output,
        report: &mut Report,
    ) -> Result<(), Error> {
        for (record, frame) in run.drain() {
            let Position { mi, index } = self.position;
            let frame = match report.air {
                Air::Dmr => LateEntry::announcing(Air::Dmr.next_mi(mi)).insert(index, frame),
                _ => frame,
            };
            let encryption = (index == 0).then(|| Encryption::new(self.algid, self.kid, mi));
            output.write(&Record {
                frame,
                encryption,
                ..record
            })?;
            self.position = report.air.after(self.position, 1);
            report.ciphered += 1;
        }
        Ok(())
    }
}

fn at_next_frame(report: &Report) -> impl FnOnce(BoxedError) -> Error {
    let frame = report.ciphered + 1;
    move |cause| Error::Device { frame, cause }
}
