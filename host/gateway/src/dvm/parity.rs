//! The Reed-Solomon codes over GF(64) that protect an LDU's signalling: (24, 12) for link control,
//! and (24, 16) for the encryption sync. The generator's roots are α, α², and so on.

const WORD_OCTETS: usize = 18;
const WORD_SYMBOLS: usize = 24;

/// Multiplies modulo x^6 + x + 1.
fn multiply(a: u8, b: u8) -> u8 {
    (0..6).rev().fold(0, |product, bit| {
        let doubled = (product << 1) ^ ((product >> 5) * 0x43);
        doubled ^ ((b >> bit & 1) * a)
    })
}

/// `data`, which has 9 or 12 octets, followed by its parity.
pub fn code_word(data: &[u8]) -> [u8; WORD_OCTETS] {
    let mut word = [0; WORD_OCTETS];
    word[..data.len()].copy_from_slice(data);
    let data_symbols = data.len() * 8 / 6;

    // The coefficient of the highest power comes first.
    let (mut generator, mut root) = ([0; WORD_SYMBOLS], 1);
    generator[0] = 1;
    for degree in 1..=WORD_SYMBOLS - data_symbols {
        root = multiply(root, 2);
        for at in (1..=degree).rev() {
            generator[at] ^= multiply(generator[at - 1], root);
        }
    }

    let bit = |at: usize| word[at / 8] >> (7 - at % 8) & 1;
    let mut remainder: [u8; WORD_SYMBOLS] =
        std::array::from_fn(|symbol| (0..6).fold(0, |sum, at| sum << 1 | bit(6 * symbol + at)));
    for lead in 0..data_symbols {
        let factor = remainder[lead];
        let terms = &generator[..=WORD_SYMBOLS - data_symbols];
        for (symbol, &term) in remainder[lead..].iter_mut().zip(terms) {
            *symbol ^= multiply(term, factor);
        }
    }
    for at in 8 * data.len()..8 * WORD_OCTETS {
        word[at / 8] |= (remainder[at / 6] >> (5 - at % 6) & 1) << (7 - at % 8);
    }
    word
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parity_is_that_of_the_captured_call() {
        for (data, parity) in [
            ("00004400000112D687", "EFA663403EB5093178"),
            ("00000400000112D687", "E3B71E705A91D15F4E"),
            ("2BE3534EDD96F53DFA841234", "5B7571DC7ABC"),
            ("000000000000000000800000", "ACB8A49BDC75"),
        ] {
            let word = code_word(&hex::decode(data).unwrap());
            assert_eq!(hex::encode_upper(word), format!("{data}{parity}"));
        }
    }
}
