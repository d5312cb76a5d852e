//! Describes a recording without decrypting it.

use p25scm_p25::{Air, AlgId, Frame, KeyId, Mi, Position};

use super::input::Input;
use super::place::{Fate, KeyRef, Placer, Trial};
use super::{DecryptOptions, Error, Format, Header, Source};

/// What a recording holds: `frames` is `encrypted + clear + unplaced`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Info {
    /// The file's format.
    pub format: Format,
    /// What the file says of the whole call.
    pub header: Header,
    /// Frames in the file. Each holds 20 ms of voice.
    pub frames: u64,
    /// The time of the first frame of an `.mbe`, in milliseconds since 1970.
    pub start: Option<i64>,
    /// Frames whose key, MI and place the file gives.
    pub encrypted: u64,
    /// Frames that are not encrypted.
    pub clear: u64,
    /// Frames whose key, MI or place the file does not give. Decryption may recover some of them.
    pub unplaced: u64,
    /// Frames that the times or the MIs show to be missing.
    pub lost: u64,
    /// Bit errors that the error coding corrects.
    pub corrected_bits: u64,
    /// Frames with more errors than can be corrected.
    pub beyond_repair: u64,
    /// The first message indicator that the file gives.
    pub first_mi: Option<Mi>,
    /// The keys that decryption needs, in the order of their first use.
    pub keys: Vec<NeededKey>,
    /// The end of the file is missing, and the counts cover the frames before the cut.
    pub is_cut_short: bool,
}

/// A key that a recording is encrypted under.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NeededKey {
    /// The cipher. A cipher that the module has goes by its P25 ALGID on every air interface.
    pub algid: AlgId,
    /// The key ID. A tag may name a cipher without one.
    pub kid: Option<KeyId>,
    /// The frames that are known to be under this key.
    pub frames: u64,
    /// Whether the module has the cipher.
    pub is_supported: bool,
}

/// There is no module to try a key on.
struct NoTrial;

impl Trial for NoTrial {
    fn decrypt(&mut self, _: KeyRef, _: Position, _: &mut [Frame]) -> bool {
        false
    }

    fn holds(&mut self, _: Air, _: KeyRef, _: Position) -> Option<bool> {
        None
    }
}

/// Reads a whole recording and describes it. `air` says what an `.amb` holds.
pub fn info(source: Source<'_>, air: Option<Air>) -> Result<Info, Error> {
    let mut input = Input::open(&source, air, true)?;
    let mut info = Info {
        format: input.format,
        header: input.header.clone(),
        frames: 0,
        start: None,
        encrypted: 0,
        clear: 0,
        unplaced: 0,
        lost: 0,
        corrected_bits: 0,
        beyond_repair: 0,
        first_mi: None,
        keys: Vec::new(),
        is_cut_short: false,
    };
    let options = DecryptOptions::default();
    let mut placer = Placer::new(&mut input, &options);
    while let Some((record, fate)) = placer.next_frame(&mut NoTrial)? {
        info.frames += 1;
        info.start = info
            .start
            .or(record.time.filter(|_| info.format == Format::Mbe));
        info.corrected_bits += u64::from(record.corrected);
        info.beyond_repair += u64::from(record.beyond_repair);
        match fate {
            Fate::Clear => info.clear += 1,
            Fate::Withheld => info.unplaced += 1,
            Fate::Ciphered(key, _) => info.count(key.algid, Some(key.kid), 1),
            Fate::Unsupported(algid, kid) => info.count(algid, kid, 1),
        }
    }
    let findings = placer.findings;
    (findings.keys.iter()).for_each(|key| info.count(key.algid, Some(key.kid), 0));
    (info.lost, info.first_mi) = (findings.lost, findings.first_mi);
    info.is_cut_short = input.is_cut();
    Ok(info)
}

impl Info {
    /// The most keys that are listed, however many the file names.
    pub const MAX_KEYS: usize = 256;

    fn count(&mut self, algid: AlgId, kid: Option<KeyId>, frames: u64) {
        self.encrypted += frames;
        let is_supported = self.header.air().algorithm(algid).is_some();
        match self
            .keys
            .iter()
            .position(|key| (key.algid, key.kid) == (algid, kid))
        {
            Some(known) => self.keys[known].frames += frames,
            None if self.keys.len() < Self::MAX_KEYS => self.keys.push(NeededKey {
                algid,
                kid,
                frames,
                is_supported,
            }),
            None => {}
        }
    }
}
