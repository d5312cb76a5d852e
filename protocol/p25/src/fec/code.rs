//! The error-correcting codes of a voice frame. In every code word, the data bits come first.

/// How one word is protected.
#[derive(Clone, Copy)]
pub(super) enum Code {
    /// The (23, 12) Golay code, which corrects three errors.
    Golay,
    /// The (24, 12) Golay code, whose added parity bit detects a fourth error.
    ExtendedGolay,
    /// The (15, 11) Hamming code, which corrects one error.
    Hamming,
    /// This many bits, unprotected.
    Plain(usize),
}

impl Code {
    pub(super) const fn bits(self) -> usize {
        match self {
            Self::Golay => 23,
            Self::ExtendedGolay => 24,
            Self::Hamming => 15,
            Self::Plain(bits) => bits,
        }
    }

    pub(super) const fn data_bits(self) -> usize {
        match self {
            Self::Golay | Self::ExtendedGolay => 12,
            Self::Hamming => 11,
            Self::Plain(bits) => bits,
        }
    }

    pub(super) fn encode(self, data: u32) -> u32 {
        match self {
            Self::Golay => data << 11 | golay_syndrome(data << 11),
            Self::ExtendedGolay => {
                let word = Self::Golay.encode(data);
                word << 1 | word.count_ones() & 1
            }
            Self::Hamming => data << 4 | hamming_parity(data),
            Self::Plain(_) => data,
        }
    }

    /// The data of the nearest code word.
    pub(super) fn decode(self, word: u32) -> u32 {
        match self {
            Self::Golay => word >> 11 ^ u32::from(GOLAY_REPAIRS[golay_syndrome(word) as usize]),
            Self::ExtendedGolay => Self::Golay.decode(word >> 1),
            Self::Hamming => {
                let syndrome = hamming_parity(word >> 4) ^ word & 0xF;
                let wrong = HAMMING_COLUMNS.iter().position(|&c| c == syndrome);
                word >> 4 ^ wrong.map_or(0, |bit| 1 << bit)
            }
            Self::Plain(_) => word,
        }
    }
}

/// The remainder of a 23-bit word by the generator polynomial.
const fn golay_syndrome(mut word: u32) -> u32 {
    let mut shift = 12;
    while shift > 0 {
        shift -= 1;
        word ^= (word >> (shift + 11) & 1) * (0xC75 << shift);
    }
    word
}

/// The wrong data bits for each syndrome. The patterns of up to three errors fill it exactly.
static GOLAY_REPAIRS: [u16; 2048] = {
    let mut table = [0; 2048];
    // Three bit numbers, which may coincide and so also give one and two errors.
    let mut n = 0;
    while n < 23 * 23 * 23 {
        let errors: u32 = 1 << (n % 23) | 1 << (n / 23 % 23) | 1 << (n / (23 * 23));
        table[golay_syndrome(errors) as usize] = (errors >> 11) as u16;
        n += 1;
    }
    table
};

/// What each data bit adds to the parity, lowest bit first.
const HAMMING_COLUMNS: [u32; 11] = [3, 5, 6, 7, 9, 10, 11, 12, 13, 14, 15];

fn hamming_parity(data: u32) -> u32 {
    (0..).zip(HAMMING_COLUMNS).fold(0, |parity, (bit, column)| {
        parity ^ ((data >> bit & 1) * column)
    })
}
