//! Turns the tags and times of records into what placing needs.

use p25scm_p25::{AlgId, Algorithm, KeyId, Layout, Mi, Position};

use crate::voice::{
    DecryptOptions, Encryption, Error, Record,
    clock::{Clock, Step},
    record::{NXDN_SCRAMBLER, algid_from_air},
};

/// A key's name on the air.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::voice) struct KeyRef {
    pub algorithm: Algorithm,
    pub kid: KeyId,
}

/// What a tag says of the frames from there on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::voice) enum Mark {
    Clear,
    /// Encrypted, but the MI is missing, and perhaps the key too.
    Partial(Option<KeyRef>),
    Cipher(KeyRef, Mi),
}

impl Mark {
    pub fn cipher(self) -> Option<(KeyRef, Mi)> {
        match self {
            Self::Cipher(key, mi) => Some((key, mi)),
            _ => None,
        }
    }
}

pub(in crate::voice) struct Entry {
    pub record: Record,
    pub step: Step,
    pub mark: Option<Mark>,
}

/// What the options say of the first frame.
#[derive(Clone, Copy)]
pub(in crate::voice) enum Fallback {
    Nothing,
    Clear,
    Cipher(KeyRef, Position),
    Unsupported(AlgId),
}

pub(in crate::voice) struct Marker {
    layout: Layout,
    clock: Clock,
    frames: u64,
    /// The latest that were received, for tags that lack them.
    algid: Option<AlgId>,
    kid: Option<KeyId>,
    /// The same at the start of the file.
    initial: (Option<AlgId>, Option<KeyId>),
}

impl Marker {
    /// `head` is the start of the file: what is received there outranks `options`.
    pub fn new(layout: Layout, head: &[Record], options: &DecryptOptions) -> Self {
        let tags = || {
            (head.iter().filter_map(|record| record.encryption))
                .filter(|tag| tag.algid != Some(AlgId::CLEAR) && !is_garbled(tag))
        };
        let given = options.algid.map(|algid| algid_from_air(layout, algid.0));
        let algid = tags().find_map(|tag| tag.algid).or(given);
        let kid = tags().find_map(|tag| tag.kid).or(options.kid);
        Self {
            layout,
            clock: Clock::default(),
            frames: 0,
            algid,
            kid,
            initial: (algid, kid),
        }
    }

    pub fn fallback(&self, options: &DecryptOptions) -> Fallback {
        let (Some(algid), kid) = self.initial else {
            return Fallback::Nothing;
        };
        match (algid.algorithm(), kid, options.mi) {
            (None, ..) if algid == AlgId::CLEAR => Fallback::Clear,
            (None, ..) => Fallback::Unsupported(algid),
            (Some(algorithm), Some(kid), Some(mi)) => {
                let index = options.first_index;
                Fallback::Cipher(KeyRef { algorithm, kid }, Position { mi, index })
            }
            _ => Fallback::Nothing,
        }
    }

    /// Takes each record in turn.
    pub fn mark(&mut self, record: Record) -> Result<Entry, Error> {
        self.frames += 1;
        let step = self.clock.step(record.time);
        let tag = record.encryption.filter(|tag| !is_garbled(tag));
        let mark = tag.map(|tag| self.read(tag)).transpose()?;
        Ok(Entry { record, step, mark })
    }

    fn read(&mut self, tag: Encryption) -> Result<Mark, Error> {
        if tag.algid == Some(AlgId::CLEAR) {
            return Ok(Mark::Clear);
        }
        self.algid = tag.algid.or(self.algid);
        self.kid = tag.kid.or(self.kid);
        let algorithm = (self.algid.filter(|&algid| algid != AlgId::CLEAR))
            .map(|algid| {
                algid
                    .algorithm()
                    .ok_or(unsupported(self.layout, algid, self.frames))
            })
            .transpose()?;
        let key = algorithm
            .zip(self.kid)
            .map(|(algorithm, kid)| KeyRef { algorithm, kid });
        Ok(match (key, tag.mi) {
            (Some(key), Some(mi)) => Mark::Cipher(key, mi),
            _ => Mark::Partial(key),
        })
    }
}

/// An MI of zeros beside an ALGID that nobody uses is noise, and names no cipher.
fn is_garbled(tag: &Encryption) -> bool {
    tag.zero_mi
        && tag
            .algid
            .is_some_and(|algid| algid.name().is_none() && algid != NXDN_SCRAMBLER)
}

pub(super) fn unsupported(layout: Layout, algid: AlgId, frame: u64) -> Error {
    match (layout, algid) {
        (Layout::Nxdn, NXDN_SCRAMBLER) => Error::Scrambler { frame },
        _ => Error::Algorithm { frame, algid },
    }
}
