//! Checked frames: a command or a reply inside an envelope that has a sequence number and a cyclic
//! redundancy check (CRC).
//!
//! | Words | Content |
//! |---|---|
//! | 1 | A header with [`Opcode::CHECKED`], or its reply. The count has nine bits |
//! | 1 | The [`Sequence`], which the reply repeats |
//! | 1 | The header of the frame inside |
//! | 0 to 272 | The data of the frame inside |
//! | 2 | The CRC-32 of Ethernet over all the words above, each high octet first. Its high word leads |
//!
//! To send a command safely:
//!
//! 1. Give it a sequence number that differs from the last command's, and [`wrap`] it.
//! 2. [`unwrap`] the reply. A refusal arrives inside the envelope, as any other reply does.
//! 3. If the reply is damaged, is missing or is a plain refusal, send the same frame again. The
//!    module has either done nothing, or repeats the reply that it remembers.

use crate::burst::CHECK_POLYNOMIAL;
use crate::{Header, MAX_DATA_WORDS, Opcode};

/// Words of an envelope's data that go ahead of the data of the frame inside.
pub const LEAD_WORDS: usize = 2;

/// Data words that an envelope adds to those of the frame inside.
pub const ADDED_WORDS: usize = LEAD_WORDS + 2;

/// Data words in the longest envelope.
pub const MAX_WORDS: usize = MAX_DATA_WORDS + ADDED_WORDS;

/// What four steps of the CRC add, for each value of its low four bits. The crates' tables take a
/// kilobyte or more of the module's RAM, and a bit at a time is too slow for its CPU.
static FOUR_STEPS: [u32; 16] = {
    let (mut table, mut step) = ([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15], 0);
    while step < 4 * table.len() {
        let entry = &mut table[step / 4];
        *entry = (*entry >> 1) ^ ((*entry & 1) * CHECK_POLYNOMIAL);
        step += 1;
    }
    table
};

/// The number by which the module distinguishes a repeated command from a new one.
///
/// The module remembers the last checked command's number and reply, until it serves any other
/// frame than a plain status request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sequence(pub u16);

impl Sequence {
    /// A command with this number is always carried out. A host starts with it, so that no number
    /// is left over from another host.
    pub const NONE: Self = Self(0);

    /// The number for the following command. It is never [`NONE`](Self::NONE).
    #[must_use]
    pub const fn next(self) -> Self {
        Self(self.0 % u16::MAX + 1)
    }
}

/// What an undamaged envelope holds.
#[derive(Clone, Copy)]
pub struct Contents<'a> {
    /// The number of the command.
    pub sequence: Sequence,
    /// The header of the frame inside.
    pub header: Header,
    /// The data of the frame inside.
    pub data: &'a [u16],
}

/// Completes an envelope around the data of the frame `inside`, which the caller has already put
/// into `words` from [`LEAD_WORDS`] on. Returns the envelope's header and its data.
///
/// `opcode` is [`Opcode::CHECKED`] or its reply. None if `inside` has more than
/// [`MAX_DATA_WORDS`].
pub fn wrap(
    opcode: Opcode,
    sequence: Sequence,
    inside: Header,
    words: &mut [u16; MAX_WORDS],
) -> Option<(Header, &[u16])> {
    let words = words.get_mut(..inside.count() + ADDED_WORDS)?;
    let header = Header::new(opcode, words.len());
    let (covered, check) = words.split_last_chunk_mut()?;
    *covered.first_chunk_mut()? = [sequence.0, inside.0];
    *check = check_of(header, covered);
    Some((header, words))
}

/// Opens the envelope that has `header` and `data`. None if it is damaged.
pub fn unwrap(header: Header, data: &[u16]) -> Option<Contents<'_>> {
    let (covered, check) = data.split_last_chunk()?;
    let (&[sequence, inside], data) = covered.split_first_chunk()?;
    let is_whole = *check == check_of(header, covered) && Header(inside).count() == data.len();
    is_whole.then_some(Contents {
        sequence: Sequence(sequence),
        header: Header(inside),
        data,
    })
}

fn check_of(header: Header, words: &[u16]) -> [u16; 2] {
    let add = |crc: u32, word: &u16| {
        let steps = |crc: u32| crc >> 4 ^ FOUR_STEPS[crc as usize % 16];
        steps(steps(steps(steps(crc ^ u32::from(word.swap_bytes())))))
    };
    let check = !words.iter().fold(add(u32::MAX, &header.0), add);
    [(check >> 16) as u16, check as u16]
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The check value is from Python's `zlib.crc32`.
    const FRAME: [u16; 7] = [0x3A06, 0x0007, 0x0602, 0x0001, 0x0002, 0x69B3, 0x86E5];

    #[test]
    fn an_envelope_has_the_crc_of_zlib() {
        let mut words = [0; MAX_WORDS];
        words[LEAD_WORDS..][..2].copy_from_slice(&[1, 2]);
        let (header, data) =
            wrap(Opcode::CHECKED, Sequence(7), Header(0x0602), &mut words).unwrap();
        assert_eq!((header.0, data), (FRAME[0], &FRAME[1..]));
        let contents = unwrap(header, data).unwrap();
        assert_eq!(
            (contents.sequence, contents.header, contents.data),
            (Sequence(7), Header(0x0602), &[1, 2][..])
        );
    }

    #[test]
    fn every_flipped_bit_and_every_cut_is_noticed() {
        for bit in 0..16 * FRAME.len() {
            let mut frame = FRAME;
            frame[bit / 16] ^= 1 << (bit % 16);
            assert!(unwrap(Header(frame[0]), &frame[1..]).is_none(), "{bit}");
        }
        for words in 1..FRAME.len() {
            assert!(unwrap(Header(FRAME[0]), &FRAME[1..words]).is_none());
        }
    }

    #[test]
    fn the_longest_frame_fits_the_count() {
        let (mut words, inside) = ([0; MAX_WORDS], Header(0x6110));
        let reply = Opcode::CHECKED.reply();
        let (header, _) = wrap(reply, Sequence(1), inside, &mut words).unwrap();
        assert_eq!(
            (header.0, header.opcode(), header.count()),
            (0xBB14, reply, 276)
        );
        assert!(wrap(reply, Sequence(1), Header(0x6111), &mut words).is_none());
        assert_eq!(Sequence(u16::MAX).next(), Sequence(1));
    }
}
