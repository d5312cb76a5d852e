//! DMR's late-entry bits, from which a receiver that has missed the header learns the message
//! indicator (MI).
//!
//! The last four bits of each encrypted frame are not voice. Over the 18 frames of a superframe
//! they form three Golay words, which hold the MI of the *next* superframe and a cyclic redundancy
//! check (CRC).

use super::code::Code;
use crate::{Frame, Mi};

const FRAMES: usize = 18;
/// The Golay words in a superframe. The three frames of a DMR burst each belong to a different
/// word.
const WORDS: usize = 3;

/// The most bit errors in a superframe that is still read. Noise passes once in 200 million times.
const MAX_ERRORS: u32 = 2;

/// The 72 late-entry bits of one superframe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LateEntry([u32; WORDS]);

impl LateEntry {
    /// The bits that announce `next` as the MI of the following superframe.
    pub fn announcing(next: Mi) -> Self {
        let register = next.to_dmr();
        let data = u64::from(register) << 4 | crc4(register);
        Self([24, 12, 0].map(|shift| Code::ExtendedGolay.encode((data >> shift) as u32 & 0xFFF)))
    }

    /// The MI that these frames announce, if they are one whole encrypted superframe.
    ///
    /// Frames that start a little before or after a superframe give a wrong MI now and then.
    pub fn read(frames: &[Frame; FRAMES]) -> Option<Mi> {
        let mut words = [0; WORDS];
        for (index, frame) in frames.iter().enumerate() {
            words[index % WORDS] |= nibble(frame) << shift_of(index);
        }
        let data = words.iter().fold(0, |data, &word| {
            let distance = |data: &u32| {
                let sent = Code::ExtendedGolay.encode(*data);
                (word ^ sent)
                    .count_ones()
                    .min((word ^ with_quirk(sent)).count_ones())
            };
            let readings = [word, word ^ QUIRK].map(|word| Code::ExtendedGolay.decode(word));
            data << 12 | u64::from(readings.into_iter().min_by_key(distance).unwrap_or(0))
        });
        let mi = Mi::dmr((data >> 4) as u32)?;
        let passes = data & 0xF == crc4(mi.to_dmr());
        (passes && Self::announcing(mi).errors(0, frames) <= MAX_ERRORS).then_some(mi)
    }

    /// `frame` with the four bits that frame `index` of the superframe carries.
    #[must_use]
    pub fn insert(&self, index: u8, frame: Frame) -> Frame {
        let [a, b, c, d, e, f, _] = *frame.octets() else {
            return frame;
        };
        let index = usize::from(index) % FRAMES;
        let bits = (self.0[index % WORDS] >> shift_of(index) & 0xF) as u8;
        Frame::ambe([a, b, c, d, e, f & !7 | bits.reverse_bits() >> 5, bits << 4])
    }

    /// How many late-entry bits of `frames` are wrong, if the first of them is frame `index`.
    pub fn errors(&self, index: u8, frames: &[Frame]) -> u32 {
        let count = |words: [u32; WORDS]| -> u32 {
            let placed = (usize::from(index)..FRAMES).zip(frames);
            let wrong =
                placed.map(|(n, frame)| words[n % WORDS] >> shift_of(n) & 0xF ^ nibble(frame));
            wrong.map(u32::count_ones).sum()
        };
        count(self.0).min(count(self.0.map(with_quirk)))
    }
}

/// The two check bits that a Baofeng DM-32 sends inverted in about half of its words.
const QUIRK: u32 = 0x201;

fn with_quirk(word: u32) -> u32 {
    word ^ (QUIRK * ((word >> 12 & 0x0DC).count_ones() & 1))
}

/// Where the bits of frame `index` lie in their word.
const fn shift_of(index: usize) -> usize {
    20 - 4 * (index / WORDS)
}

/// Bits 48, 47, 46 and 45 of a frame, in that order.
fn nibble(frame: &Frame) -> u32 {
    match *frame.octets() {
        [.., sixth, last] => u32::from(last >> 4 & 8 | sixth.reverse_bits() >> 5),
        _ => 0,
    }
}

/// The CRC of an MI: the polynomial is x^4 + x + 1, the start is zero, and the result is inverted.
fn crc4(register: u32) -> u64 {
    let divide = |rest: u64, shift: u32| rest ^ ((rest >> (shift + 4) & 1) * (0x13 << shift));
    (0..32).rev().fold(u64::from(register) << 4, divide) ^ 0xF
}

#[cfg(test)]
mod tests {
    use super::*;

    fn frames(words: [u32; WORDS]) -> [Frame; FRAMES] {
        core::array::from_fn(|n| LateEntry(words).insert(n as u8, Frame::ambe([0xA5; 7])))
    }

    /// From a Baofeng DM-32: as it sent them, with one bit error, and after correction.
    #[test]
    fn the_words_of_a_real_radio() {
        let mi = Mi::dmr(0xAA6A4E7F).unwrap();
        assert_eq!(LateEntry::announcing(mi).0, [0xAA65A3, 0xA4E0EB, 0x7FDAB4]);
        let received = frames([0xAA65A3, 0x24E2EA, 0x7FD8B5]);
        assert_eq!(LateEntry::read(&received), Some(mi));
        assert_eq!(LateEntry::announcing(mi).errors(0, &received), 1);
        assert_eq!(
            received[0].octets(),
            [0xA5, 0xA5, 0xA5, 0xA5, 0xA5, 0xA2, 0x80]
        );
    }

    #[test]
    fn frames_out_of_step_announce_nothing() {
        let mut received = frames([0xAA65A3, 0xA4E0EB, 0x7FDAB4]);
        for _ in 1..FRAMES {
            received.rotate_left(1);
            assert_eq!(LateEntry::read(&received), None);
        }
    }
}
