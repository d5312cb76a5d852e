//! Decrypts a recording.

use std::path::Path;

use p25scm_p25::{Air, AlgId, Algorithm, Frame, KeyId, Layout, Mi, Position};

use super::{
    BoxedError, Error, Report,
    input::Input,
    job::{Output, RUN_FRAMES, Sink, Source},
    place::Placer,
    receiver::Receiver,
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

    /// Like [`decrypt`](Self::decrypt), for any air interface. A device that has DMR overrides it.
    fn decrypt_on(
        &mut self,
        air: Air,
        algorithm: Algorithm,
        kid: KeyId,
        start: Position,
        frames: &mut [Frame],
    ) -> Result<(), BoxedError> {
        match air {
            Air::Dmr => Err("this device cannot decrypt DMR".into()),
            _ => self.decrypt(air.layout(), algorithm, kid, start, frames),
        }
    }

    /// Hands over a run of frames as [`decrypt_on`](Self::decrypt_on) does, but need not wait for
    /// the results. By default it decrypts `frames` in place.
    ///
    /// A device that is faster with several runs under way overrides this method,
    /// [`collect`](Self::collect) and [`discard`](Self::discard), all three. `decrypt_on` may be
    /// called while such runs are under way.
    fn submit(
        &mut self,
        air: Air,
        algorithm: Algorithm,
        kid: KeyId,
        start: Position,
        frames: &mut [Frame],
    ) -> Result<(), BoxedError> {
        self.decrypt_on(air, algorithm, kid, start, frames)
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

    /// Whether `error`, which this device gave, says only that the device lacks the key. None if the
    /// device cannot tell.
    ///
    /// [`DecryptOptions::skip_missing_keys`] goes on after such an error, and after no other.
    fn is_missing_key(&self, error: &BoxedError) -> Option<bool> {
        let _ = error;
        None
    }
}

/// Choices for [`decrypt_file`]. They fill in what the file lacks, and never override it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DecryptOptions {
    /// The cipher: its P25 ALGID, or the number that NXDN or DMR has for it. [`AlgId::CLEAR`] says
    /// that a file without usable tags is not encrypted.
    pub algid: Option<AlgId>,
    /// The key.
    pub kid: Option<KeyId>,
    /// The MI of the first frame.
    pub mi: Option<Mi>,
    /// `mi` was given as the 32 bits of DMR, so any other air interface is to refuse it.
    pub mi_is_short: bool,
    /// Frames under `mi` ahead of the first in the file.
    pub first_index: u8,
    /// Whether an `.amb` is Phase 2 (the default) or NXDN.
    pub layout: Option<Layout>,
    /// Like `layout`, which it outranks, and can also be DMR.
    pub air: Option<Air>,
    /// Replace an existing output.
    pub overwrite: bool,
    /// No frame is missing from the file, so count the frames from each tag and ignore the times.
    pub consecutive: bool,
    /// Decrypt the frames before the cut in a file that is cut short.
    pub salvage_cut_file: bool,
    /// Withhold the frames whose key or cipher the device lacks, as long as any other frame is left.
    pub skip_missing_keys: bool,
    /// Fail with [`Error::UnlikelySpeech`] if the decrypted frames look like noise.
    pub strict: bool,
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

/// Decrypts a recording as [`decrypt_file`] does, but either end may be a pipe.
pub fn decrypt(
    input: Source<'_>,
    output: Sink<'_>,
    options: &DecryptOptions,
    device: &mut (impl Decryptor + ?Sized),
    progress: impl FnMut(u64, u64),
) -> Result<Report, Error> {
    device.discard();
    decrypt_all(input, output, options, device, progress).inspect_err(|_| device.discard())
}

fn decrypt_all(
    input: Source<'_>,
    output: Sink<'_>,
    options: &DecryptOptions,
    device: &mut (impl Decryptor + ?Sized),
    mut progress: impl FnMut(u64, u64),
) -> Result<Report, Error> {
    let given_air = options.air.or(options.layout.map(Air::from));
    let source = input;
    let mut input = Input::open(&source, given_air, options.salvage_cut_file)?;
    let (air, total) = (input.header.air(), input.frames());
    if options.first_index >= air.frames_per_mi() {
        return Err(Error::FirstIndex {
            layout: air.layout(),
        });
    }
    if options
        .mi
        .is_some_and(|mi| !air.takes_mi(mi) || options.mi_is_short && air != Air::Dmr)
    {
        return Err(Error::MiLength(air));
    }
    let mut header = input.header.clone();
    header.encrypted = Some(false);
    let output = Output::create(output, &source, options.overwrite, &header)?;

    let mut receiver = Receiver::new(air, options, device, output);
    let mut placer = Placer::new(&mut input, options);
    while let Some((record, fate)) = placer.next_frame(&mut receiver)? {
        receiver.take(record, fate)?;
        let report = &receiver.report;
        if report.frames % RUN_FRAMES as u64 == 1 {
            progress(report.ciphered + report.clear + report.withheld, total);
        }
    }
    let (mut report, output) = receiver.finish(&placer.findings)?;
    report.is_cut_short = input.is_cut();
    report.unused.layout = given_air.is_some_and(|given| given != air);
    progress(total, total);
    output.commit()?;
    Ok(report)
}
