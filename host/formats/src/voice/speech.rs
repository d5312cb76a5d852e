//! Distinguishes speech from noise, which is what a wrong key or a wrong place in the keystream
//! gives.
//!
//! Voice has no integrity check, but a vocoder's frames are far from random. Each sign of speech is
//! weighed as a log-likelihood ratio, so noise reaches a weight of `w` at most once in `e^w` times.

use std::fmt;

use p25scm_p25::{Frame, Vocoder};

/// Whether decrypted frames look like speech.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Speech {
    /// The frames have a vocoder's regularities, so the key is right.
    Likely,
    /// The frames look like noise. The key or the MI is wrong, or the frames never were speech.
    Unlikely,
    /// There are too few frames to tell.
    #[default]
    Unknown,
}

impl Speech {
    /// The verdict on two sets of frames together, which is `Unlikely` if either set looks like
    /// noise.
    #[must_use]
    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Unlikely, _) | (_, Self::Unknown) => self,
            _ => other,
        }
    }
}

/// Shows `likely`, `unlikely` or `unknown`.
impl fmt::Display for Speech {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Likely => "likely",
            Self::Unlikely => "unlikely",
            Self::Unknown => "unknown",
        })
    }
}

/// A weight that noise reaches less than once in 20,000 times. Two clean LDUs have it.
pub(super) const STRONG: f64 = 10.0;
/// The weight of one clean LDU, which noise reaches once in 256 times.
pub(super) const WEAK: f64 = 5.0;

/// The weight that speaks clearly for noise.
const AGAINST: f64 = -WEAK;

/// How often a sign of speech was present, and how often absent.
#[derive(Clone, Copy, Default)]
struct Tally([u64; 2]);

impl Tally {
    fn count(&mut self, is_present: bool) {
        self.0[usize::from(!is_present)] += 1;
    }

    /// The weight of this tally. The arguments are the chances of the sign in speech and in noise.
    fn weight(self, speech: f64, noise: f64) -> f64 {
        let [present, absent] = self.0.map(|count| count as f64);
        present * (speech / noise).ln() + absent * ((1.0 - speech) / (1.0 - noise)).ln()
    }
}

/// Weighs the signs of speech in a series of frames.
#[derive(Clone, Copy, Default)]
pub(super) struct Meter {
    previous: Option<Frame>,
    /// IMBE: the last bit of each frame differs from that of the frame before. Some software
    /// vocoders leave it alone.
    sync: Tally,
    /// IMBE: the pitch is one that the vocoder can send.
    valid_pitch: Tally,
    /// The pitch is close to that of the frame before, and in AMBE+2 the gain too.
    steady: Tally,
}

impl Meter {
    /// A meter that has been given these consecutive frames. None stands for a ruined frame.
    pub fn of(frames: impl IntoIterator<Item = Option<Frame>>) -> Self {
        let mut meter = Self::default();
        frames.into_iter().for_each(|frame| meter.add(frame));
        meter
    }

    /// Takes the next frame. None stands for frames that are missing or ruined.
    pub fn add(&mut self, frame: Option<Frame>) {
        let previous = std::mem::replace(&mut self.previous, frame);
        let Some(frame) = frame else { return };
        let (now, before) = (frame.octets(), previous.as_ref().map(Frame::octets));
        let is_imbe = frame.vocoder() == Vocoder::Imbe;
        if is_imbe {
            // The pitch index ends at 207, and only its top six bits are in the first octet.
            self.valid_pitch.count(now[0] >> 2 <= 207 >> 2);
            if let Some(before) = before {
                self.sync.count((now[10] ^ before[10]) & 1 == 1);
            }
        }
        // The top four bits of the pitch open the first octet, and those of AMBE+2's gain the second.
        let fields = now.iter().zip(before.unwrap_or_default());
        for (now, before) in fields.take(if is_imbe { 1 } else { 2 }) {
            self.steady.count((now >> 4).abs_diff(before >> 4) <= 1);
        }
    }

    /// The weight of IMBE's sync bit, which is the one sign that is sure in a few frames.
    pub fn sync(&self) -> f64 {
        self.sync.weight(0.95, 0.5)
    }

    pub fn has_only_valid_pitches(&self) -> bool {
        self.valid_pitch.0[1] == 0
    }

    fn pitch(&self) -> f64 {
        self.valid_pitch.weight(0.98, 52.0 / 64.0)
    }

    /// The weight of the strongest sign, since a voice or a test signal may have just one of them.
    pub fn weight(&self) -> f64 {
        let steady = self.steady.weight(0.45, 46.0 / 256.0);
        match self.valid_pitch.0 {
            [0, 0] => steady,
            _ => steady.max(self.sync()).max(self.pitch()),
        }
    }

    pub fn verdict(&self) -> Speech {
        match self.weight() {
            STRONG.. => Speech::Likely,
            ..=AGAINST => Speech::Unlikely,
            // In a short call, the sync bit is the only sign that can gather that much weight.
            ..WEAK if self.sync() <= AGAINST && self.pitch() < 0.0 => Speech::Unlikely,
            _ => Speech::Unknown,
        }
    }
}
