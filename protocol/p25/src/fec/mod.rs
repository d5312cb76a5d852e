//! The error coding between a [`Frame`] and the bits that are sent.
//!
//! Encryption lies inside this coding, and the coding's mask depends on the frame's first 12 bits.
//! So an air frame is decoded before the cipher, and encoded afresh after it.
//!
//! ```
//! use p25scm_p25::{Frame, Vocoder, fec};
//!
//! let frame = Frame::ambe([0xFE, 0xE2, 0x12, 0x12, 0x12, 0x10, 0x00]);
//! let mut octets = fec::AirFrame::encode(&frame).octets().to_vec();
//! octets[0] ^= 0x80;
//! let decoded = fec::AirFrame::new(Vocoder::Ambe, &octets).unwrap().decode();
//! assert_eq!((decoded.frame, decoded.corrected), (frame, 1));
//! ```

mod code;
mod late_entry;

use self::code::Code;
pub use self::late_entry::LateEntry;
use crate::{Frame, Vocoder};

/// 20 ms of voice as it is sent: 144 bits of IMBE or 72 of AMBE+2, from the top bit down.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AirFrame {
    vocoder: Vocoder,
    octets: [u8; 18],
}

/// The result of decoding an air frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Decoded {
    /// The nearest valid frame.
    pub frame: Frame,
    /// The number of bits that were corrected. Errors in the 7 (IMBE) or 25 (AMBE+2) uncoded bits
    /// go unseen.
    pub corrected: u8,
    /// The first word has more errors than can be corrected, so `frame` is a guess.
    ///
    /// Only AMBE+2 can show this. The codes of IMBE are perfect: every pattern is near some
    /// frame, and a high `corrected` is the only sign of trouble.
    pub beyond_repair: bool,
}

impl AirFrame {
    /// Octets in an air frame of `vocoder`.
    pub const fn octets_for(vocoder: Vocoder) -> usize {
        match vocoder {
            Vocoder::Imbe => 18,
            Vocoder::Ambe => 9,
        }
    }

    /// Copies an air frame. Returns `None` unless `octets` has the right length for `vocoder`.
    pub fn new(vocoder: Vocoder, octets: &[u8]) -> Option<Self> {
        (octets.len() == Self::octets_for(vocoder)).then(|| {
            let mut air = Self::zero(vocoder);
            air.octets[..octets.len()].copy_from_slice(octets);
            air
        })
    }

    /// Adds the error coding to `frame`.
    pub fn encode(frame: &Frame) -> Self {
        let vocoder = frame.vocoder();
        let mut air = Self::zero(vocoder);
        let (mut plain, mut sent) = (0.., interleave(vocoder));
        let mut mask = Mask::default();
        for &code in words(vocoder) {
            let data = gather(frame.octets(), &mut plain, code.data_bits());
            let word = code.encode(data) ^ mask.cover(code);
            scatter(&mut air.octets, &mut sent, code.bits(), word);
            mask.seed(data);
        }
        air
    }

    /// Corrects what can be corrected, and removes the error coding.
    pub fn decode(&self) -> Decoded {
        let (mut octets, mut corrected, mut beyond_repair) = ([0; 11], 0, false);
        let (mut plain, mut sent) = (0.., interleave(self.vocoder));
        let mut mask = Mask::default();
        for &code in words(self.vocoder) {
            let word = gather(&self.octets, &mut sent, code.bits()) ^ mask.cover(code);
            let data = code.decode(word);
            let errors = (code.encode(data) ^ word).count_ones() as u8;
            corrected += errors;
            // Four errors are equally near six words of the extended Golay code.
            beyond_repair |= errors > 3;
            scatter(&mut octets, &mut plain, code.data_bits(), data);
            mask.seed(data);
        }
        let [ambe @ .., _, _, _, _] = octets;
        Decoded {
            frame: match self.vocoder {
                Vocoder::Imbe => Frame::imbe(octets),
                Vocoder::Ambe => Frame::ambe(ambe),
            },
            corrected,
            beyond_repair,
        }
    }

    /// The air frame's octets: 18 for IMBE, or 9 for AMBE+2.
    pub fn octets(&self) -> &[u8] {
        &self.octets[..Self::octets_for(self.vocoder)]
    }

    const fn zero(vocoder: Vocoder) -> Self {
        Self {
            vocoder,
            octets: [0; 18],
        }
    }
}

/// The code words of a frame, in order.
const fn words(vocoder: Vocoder) -> &'static [Code] {
    use Code::{ExtendedGolay, Golay, Hamming, Plain};
    match vocoder {
        Vocoder::Imbe => &[
            Golay,
            Golay,
            Golay,
            Golay,
            Hamming,
            Hamming,
            Hamming,
            Plain(7),
        ],
        Vocoder::Ambe => &[ExtendedGolay, Golay, Plain(25)],
    }
}

/// Where each bit of the code words lies in the air frame.
fn interleave(vocoder: Vocoder) -> impl Iterator<Item = usize> {
    (0..8 * AirFrame::octets_for(vocoder)).map(move |n| match vocoder {
        Vocoder::Imbe => 6 * (n % 24) + ((n / 24) ^ (n % 2)),
        Vocoder::Ambe => 4 * (n % 18) + n / 18,
    })
}

/// Reads the next `count` of `places` as a number, top bit first.
fn gather(octets: &[u8], places: impl Iterator<Item = usize>, count: usize) -> u32 {
    places.take(count).fold(0, |word, place| {
        word << 1 | u32::from(octets[place / 8] >> (7 - place % 8) & 1)
    })
}

/// Writes the `count` bits of `word` to the next of `places`, top bit first. Those places must be
/// zero.
fn scatter(octets: &mut [u8], places: impl Iterator<Item = usize>, count: usize, word: u32) {
    for (shift, place) in (0..count).rev().zip(places) {
        octets[place / 8] |= ((word >> shift & 1) as u8) << (7 - place % 8);
    }
}

/// The pseudo-random sequence, seeded by the first code word, that masks the other code words.
#[derive(Default)]
struct Mask(Option<u16>);

impl Mask {
    /// Seeds the mask. Only the first call has an effect.
    fn seed(&mut self, data: u32) {
        self.0.get_or_insert((data << 4) as u16);
    }

    fn cover(&mut self, code: Code) -> u32 {
        match (&mut self.0, code) {
            (None, _) | (_, Code::Plain(_)) => 0,
            (Some(state), _) => (0..code.bits()).fold(0, |mask, _| {
                *state = state.wrapping_mul(173).wrapping_add(13849);
                mask << 1 | u32::from(*state >> 15)
            }),
        }
    }
}
