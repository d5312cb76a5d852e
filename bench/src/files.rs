//! A recording encrypted and decrypted again, by the same code as `p25scm encrypt` and `decrypt`.

use std::fs::File;
use std::path::Path;
use std::time::Duration;

use p25scm_driver::p25::{Algorithm, Ckr, Frame, KeyId, KeyRecord, Layout, Mi, Position, Vocoder};
use p25scm_driver::{KeyRef, Module, Transport};
use p25scm_files::voice::{
    self, BoxedError, Decryptor, Encryptor, Format, Header, OnModule, Reader, Record, Writer,
};
use p25scm_reference::Call;
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use crate::{Error, Measured};

/// The two jobs on one recording. Each is timed from the moment that its stream is open.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct FileJobs {
    /// Encrypting an `.imb` or an `.amb` into an `.mbe`.
    pub encrypt: Measured,
    /// Decrypting that `.mbe`, with the trial decryptions that settle how to read its tags.
    pub decrypt: Measured,
}

impl FileJobs {
    /// Runs both jobs on a made-up call of `frames` frames, in a temporary folder. The module must
    /// have `key`. Both outputs are compared with the software ciphers.
    pub fn run<T: Transport>(
        module: &mut Module<T>,
        key: &KeyRecord,
        layout: Layout,
        frames: usize,
    ) -> Result<Self, Error> {
        let mut device = Timed {
            module: OnModule::new(module),
            key: KeyRef::Ckr(Ckr(key.sln.0)),
            start: Duration::ZERO,
        };
        let outcome = Self::run_on(&mut device, key, layout, frames);
        let closed = device.module.close();
        outcome.and_then(|jobs| Ok(closed.map(|()| jobs)?))
    }

    fn run_on(
        device: &mut Timed<'_, impl Transport>,
        key: &KeyRecord,
        layout: Layout,
        frames: usize,
    ) -> Result<Self, Error> {
        let folder = tempfile::tempdir().map_err(voice::Error::Write)?;
        let extension = match layout.vocoder() {
            Vocoder::Imbe => "imb",
            Vocoder::Ambe => "amb",
        };
        let [clear, again] =
            ["clear", "again"].map(|name| folder.path().join(name).with_extension(extension));
        let encrypted = folder.path().join("encrypted.mbe");
        let seed = rand::random();
        let voice = || speech(layout.vocoder(), seed).take(frames);
        let measured = |elapsed| Measured {
            frames: frames as u64,
            voice_bits: (frames * layout.vocoder().bits()) as u64,
            elapsed,
        };
        write(&clear, layout, voice())?;

        let mut options = voice::EncryptOptions::default();
        options.layout = Some(layout);
        let report = voice::encrypt_file(&clear, &encrypted, &options, device, |_, _| {})?;
        let encrypt = measured(device.now() - device.start);
        let start = Position::start(report.first.ok_or(Error::Mismatch(0))?.mi);
        let mut twin = Call::new(&key.key, layout, start);
        compare(&encrypted, voice().map(|frame| twin.apply(frame)))?;

        // Decrypting no frames opens the stream.
        (device.module)
            .decrypt(layout, key.key.algorithm(), key.kid, start, &mut [])
            .map_err(|cause| voice::Error::Device { frame: 1, cause })?;
        let (began, options) = (device.now(), voice::DecryptOptions::default());
        voice::decrypt_file(&encrypted, &again, &options, &mut device.module, |_, _| {})?;
        let decrypt = measured(device.now() - began);
        compare(&again, voice()).map(|()| Self { encrypt, decrypt })
    }
}

/// Random frames. Those of Phase 1 have a valid pitch and the alternating sync bit of speech, so
/// that a decryption tries as many places as it does in a real call.
fn speech(vocoder: Vocoder, seed: u64) -> impl Iterator<Item = Frame> {
    let mut rng = StdRng::seed_from_u64(seed);
    [0, 1].into_iter().cycle().map(move |sync| match vocoder {
        Vocoder::Imbe => {
            let mut octets: [u8; 11] = rng.random();
            octets[0] &= 0x1F;
            octets[10] = octets[10] & !1 | sync;
            Frame::imbe(octets)
        }
        Vocoder::Ambe => Frame::ambe(rng.random()),
    })
}

fn write(
    path: &Path,
    layout: Layout,
    mut frames: impl Iterator<Item = Frame>,
) -> Result<(), voice::Error> {
    let file = File::create(path).map_err(voice::Error::Write)?;
    let mut writer = Writer::new(file, Format::of(path)?, &Header::new(layout))?;
    frames.try_for_each(|frame| writer.write(&Record::new(frame)))?;
    writer.finish().map(drop)
}

fn compare(path: &Path, mut expected: impl Iterator<Item = Frame>) -> Result<(), Error> {
    let file = File::open(path).map_err(voice::Error::Read)?;
    for record in Reader::new(file, Format::of(path)?)? {
        if Some(record?.frame) != expected.next() {
            return Err(Error::Mismatch(0));
        }
    }
    expected.next().map_or(Ok(()), |_| Err(Error::Mismatch(0)))
}

/// A module's transmitter that notes when its call has begun.
struct Timed<'a, T> {
    module: OnModule<'a, T>,
    key: KeyRef,
    start: Duration,
}

impl<T: Transport> Timed<'_, T> {
    fn now(&self) -> Duration {
        self.module.transport().now()
    }
}

impl<T: Transport> Encryptor for Timed<'_, T> {
    fn begin(&mut self, layout: Layout) -> Result<(Algorithm, KeyId, Mi), BoxedError> {
        let begun = self.module.transmitter(self.key).begin(layout);
        self.start = self.now();
        begun
    }

    fn encrypt(&mut self, frames: &mut [Frame]) -> Result<(), BoxedError> {
        self.module.transmitter(self.key).encrypt(frames)
    }

    fn submit(&mut self, frames: &mut [Frame]) -> Result<(), BoxedError> {
        self.module.transmitter(self.key).submit(frames)
    }

    fn collect(&mut self, frames: &mut [Frame], wait: bool) -> Result<bool, BoxedError> {
        self.module.collect(frames, wait)
    }

    fn discard(&mut self) {
        self.module.discard();
    }
}
