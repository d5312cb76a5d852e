//! Sends placed frames through the device in runs, and writes what comes back.

use p25scm_p25::{Air, AlgId, Algorithm, Frame, KeyId, Position};

use super::backlog::{Backlog, Run};
use super::job::{Output, RUN_FRAMES};
use super::place::{Fate, Findings, KeyRef, Trial};
use super::record::algid_from_air;
use super::speech::Meter;
use super::{BoxedError, DecryptOptions, Decryptor, Error, Info, Record, Report, Speech, Start};

/// The first 45 bits of AMBE+2's silence. Its last four may have given way to DMR's late-entry bits.
const SILENCE: [u8; 6] = [0xF8, 0x01, 0xA9, 0x9F, 0x8C, 0xE0];

/// Where a run of frames lies in the keystream and in the file.
#[derive(Clone, Copy)]
struct Place {
    key: KeyRef,
    start: Position,
    /// The number of the run's first frame in the file.
    frame: u64,
}

pub(super) struct Receiver<'a, 'o, D: ?Sized> {
    options: &'a DecryptOptions,
    device: &'a mut D,
    output: Output<'o>,
    pub report: Report,
    /// The frames that the device has not been given yet.
    run: Option<(Place, Run)>,
    backlog: Backlog<Place>,
    /// Each key is judged by itself, so that a right one cannot hide a wrong one.
    meters: Vec<(KeyRef, Meter)>,
    /// The place of the first decrypted frame.
    first: Option<Position>,
    /// The first error that [`DecryptOptions::skip_missing_keys`] has passed over.
    skipped: Option<Error>,
    /// A failure of the device during a trial, which would otherwise only withhold frames.
    failure: Option<BoxedError>,
}

impl<'a, 'o, D: Decryptor + ?Sized> Receiver<'a, 'o, D> {
    pub fn new(
        air: Air,
        options: &'a DecryptOptions,
        device: &'a mut D,
        output: Output<'o>,
    ) -> Self {
        Self {
            options,
            device,
            output,
            report: Report::new(air),
            run: None,
            backlog: Backlog::new(),
            meters: Vec::new(),
            first: None,
            skipped: None,
            failure: None,
        }
    }

    /// Takes each frame of the file in turn.
    pub fn take(&mut self, mut record: Record, fate: Fate) -> Result<(), Error> {
        let (air, frame) = (self.report.air, self.report.frames + 1);
        if let Some(cause) = self.failure.take() {
            return Err(Error::Device { frame, cause });
        }
        let goes_on = |(place, run): &(Place, Run)| {
            let next = air.after(place.start, run.records.len() as u32);
            run.records.len() < RUN_FRAMES && fate == Fate::Ciphered(place.key, next)
        };
        if !self.run.as_ref().is_some_and(goes_on) {
            self.submit()?;
            // A clear frame is written at once, so it must wait for the frames before it.
            self.write_results(fate == Fate::Clear)?;
        }
        self.report.count(&record);
        record.encryption = None;
        match fate {
            Fate::Withheld => self.report.withheld += 1,
            Fate::Unsupported(algid, kid) => {
                self.skip(Error::unsupported(air, algid, frame), (algid, kid), 1)?
            }
            Fate::Clear => {
                self.output.write(&record)?;
                self.report.clear += 1;
            }
            Fate::Ciphered(key, start) => {
                let new = || (Place { key, start, frame }, self.backlog.empty_run());
                self.run.get_or_insert_with(new).1.push(record);
            }
        }
        Ok(())
    }

    /// Gives the report and the output, unless the job as a whole has failed.
    pub fn finish(mut self, findings: &Findings) -> Result<(Report, Output<'o>), Error> {
        self.submit()?;
        self.write_results(true)?;
        let (options, mut report) = (self.options, self.report);
        if report.ciphered + report.clear == 0 && report.withheld > 0 {
            match (self.skipped, findings.first_mi) {
                (Some(error), _) => return Err(error),
                (None, Some(_)) if !findings.keys.is_empty() => {}
                (None, Some(_)) if options.mi.is_none() => return Err(Error::NoKeyId),
                (None, _) => return Err(Error::NoMi),
            }
        }
        report.speech =
            (self.meters.iter()).fold(Speech::Unknown, |all, (_, meter)| all.and(meter.verdict()));
        if options.strict && report.speech == Speech::Unlikely {
            return Err(Error::UnlikelySpeech);
        }
        report.lost = findings.lost;

        let keys = || self.meters.iter().map(|(key, _)| key);
        let is_used = |algid: AlgId| match algid_from_air(report.air, algid.0) {
            AlgId::CLEAR => report.clear > 0,
            algid => {
                keys().any(|key| report.air.algorithm(key.algid) == report.air.algorithm(algid))
            }
        };
        let first = self.first.filter(|first| Some(first.mi) == options.mi);
        report.unused.algid = options.algid.is_some_and(|algid| !is_used(algid));
        report.unused.kid = options
            .kid
            .is_some_and(|kid| keys().all(|key| key.kid != kid));
        report.unused.mi = options.mi.is_some() && first.is_none();
        report.unused.first_index = options.first_index != 0
            && first.is_none_or(|first| first.index != options.first_index);
        Ok((report, self.output))
    }

    /// Hands the waiting frames to the device.
    fn submit(&mut self) -> Result<(), Error> {
        let Some((place, mut run)) = self.run.take() else {
            return Ok(());
        };
        let (air, Place { key, start, frame }) = (self.report.air, place);
        let algorithm = self.algorithm(place)?;
        match (self.device).submit(air, algorithm, key.kid, start, &mut run.frames) {
            Ok(()) => self.backlog.push(place, run),
            Err(cause) if self.device.is_missing_key(&cause) == Some(true) => self.skip(
                Error::Device { frame, cause },
                (key.algid, Some(key.kid)),
                run.frames.len() as u64,
            )?,
            Err(cause) => return Err(Error::Device { frame, cause }),
        }
        Ok(())
    }

    /// Writes the frames that the device has finished. With `wait`, that is all of them.
    fn write_results(&mut self, wait: bool) -> Result<(), Error> {
        while let Some(&Place { frame, .. }) = self.backlog.oldest() {
            let collect = |frames: &mut [Frame], wait| self.device.collect(frames, wait);
            let oldest = self.backlog.pop(wait, collect);
            let Some((place, mut run)) = oldest.map_err(|cause| Error::Device { frame, cause })?
            else {
                break;
            };
            self.write(place, &mut run)?;
            self.backlog.recycle(run);
        }
        Ok(())
    }

    fn algorithm(&self, Place { key, frame, .. }: Place) -> Result<Algorithm, Error> {
        let air = self.report.air;
        (air.algorithm(key.algid)).ok_or(Error::unsupported(air, key.algid, frame))
    }

    fn write(&mut self, place: Place, run: &mut Run) -> Result<(), Error> {
        let (air, Place { key, start, .. }) = (self.report.air, place);
        let algorithm = self.algorithm(place)?;
        self.report.first.get_or_insert(Start {
            algorithm,
            kid: key.kid,
            mi: start.mi,
        });
        self.first.get_or_insert(start);
        self.report.ciphered += run.frames.len() as u64;

        let known = self.meters.iter().position(|(known, _)| *known == key);
        if known.is_none() && self.meters.len() < Info::MAX_KEYS {
            self.meters.push((key, Meter::default()));
        }
        let at = known.unwrap_or(self.meters.len() - 1);
        let meter = &mut self.meters[at].1;
        meter.add(None);
        for (record, frame) in run.drain() {
            // Some DMR radios leave their silence clear, and let it use up its keystream.
            let is_clear = air == Air::Dmr && is_silence(&record.frame);
            meter.add((!record.beyond_repair && !is_clear).then_some(frame));
            self.output.write(&Record {
                frame: if is_clear { record.frame } else { frame },
                ..record
            })?;
        }
        Ok(())
    }

    /// Withholds `frames` whose key or cipher is missing, if the options allow that.
    fn skip(
        &mut self,
        error: Error,
        key: (AlgId, Option<KeyId>),
        frames: u64,
    ) -> Result<(), Error> {
        if !self.options.skip_missing_keys {
            return Err(error);
        }
        self.skipped.get_or_insert(error);
        self.report.missing_key.get_or_insert(key);
        self.report.keyless += frames;
        self.report.withheld += frames;
        Ok(())
    }
}

impl<D: Decryptor + ?Sized> Trial for Receiver<'_, '_, D> {
    fn decrypt(&mut self, key: KeyRef, start: Position, frames: &mut [Frame]) -> bool {
        let air = self.report.air;
        let Some(algorithm) = air.algorithm(key.algid).filter(|_| self.failure.is_none()) else {
            return false;
        };
        let failure = self
            .device
            .decrypt_on(air, algorithm, key.kid, start, frames)
            .err();
        let is_done = failure.is_none();
        self.failure = failure.filter(|cause| self.device.is_missing_key(cause) == Some(false));
        is_done
    }
}

fn is_silence(frame: &Frame) -> bool {
    matches!(frame.octets(), [start @ .., sixth, _] if *start == SILENCE[..5] && sixth & 0xF8 == SILENCE[5])
}
