//! A quick estimate of the min-entropy in samples of one bit each.
//!
//! Three of the estimators are those of NIST SP 800-90B, section 6.3, which has ten. The fourth looks
//! for the period that ring oscillators without jitter would show.

use serde_json::{Value, json};

/// The min-entropy of a sample that the module's health tests and its conditioning assume.
pub const ASSUMED_BITS: f64 = 0.5;

/// With fewer samples, the estimators' confidence bounds could fail a perfect source.
pub const FEWEST_SAMPLES: u32 = 8192;

/// The standard's factor for a confidence of 99%.
const Z: f64 = 2.576;

/// The longest period that is looked for.
const MAX_LAG: usize = 128;

/// The length of the sequences whose probability the Markov estimator takes.
const MARKOV_SAMPLES: i32 = 128;

/// Bits of min-entropy in a sample, by each estimator.
pub struct Estimate([(&'static str, f64); 4]);

impl Estimate {
    /// Each of `samples` is 0 or 1. There must be far more than 128 of them.
    pub fn of(samples: &[u8]) -> Self {
        Self([
            ("most_common_value", most_common_value(samples)),
            ("collision", collision(samples)),
            ("markov", markov(samples)),
            ("period", period(samples)),
        ])
    }

    /// The lowest of the estimates, which is the one that counts.
    pub fn bits(&self) -> f64 {
        self.0.iter().map(|&(_, bits)| bits).fold(1.0, f64::min)
    }

    /// An object with each estimator's result under its name.
    pub fn to_json(&self) -> Value {
        Value::from_iter(self.0.map(|(name, bits)| (name, json!(bits))))
    }
}

/// The min-entropy of a guess that was right `hits` times in `tries`, at the upper confidence bound.
fn of_guess(hits: usize, tries: usize) -> f64 {
    let share = hits.max(tries - hits) as f64 / tries as f64;
    let bound = share + Z * (share * (1.0 - share) / (tries - 1) as f64).sqrt();
    bound.min(1.0).recip().log2()
}

/// Section 6.3.1.
fn most_common_value(samples: &[u8]) -> f64 {
    of_guess(
        samples.iter().filter(|&&bit| bit == 1).count(),
        samples.len(),
    )
}

/// Section 6.3.2. Among bits, a value repeats after two samples or after three.
fn collision(mut samples: &[u8]) -> f64 {
    let (mut twos, mut threes) = (0.0, 0.0_f64);
    loop {
        samples = match samples {
            [first, second, rest @ ..] if first == second => {
                twos += 1.0;
                rest
            }
            [_, _, _, rest @ ..] => {
                threes += 1.0;
                rest
            }
            _ => break,
        };
    }
    let count = twos + threes;
    let deviation = (twos * threes / count / (count - 1.0)).sqrt();
    let mean = 2.0 + threes / count - Z * deviation / count.sqrt();
    // If the likelier value has the probability p, the mean is 2 + 2p(1 - p).
    let likelier = 0.5 + (1.25 - mean / 2.0).max(0.0).sqrt();
    likelier.min(1.0).recip().log2()
}

/// Section 6.3.3: the likeliest sequence, if each sample depends on the one before.
fn markov(samples: &[u8]) -> f64 {
    let mut pairs = [[0.0_f64; 2]; 2];
    for pair in samples.windows(2) {
        pairs[usize::from(pair[0])][usize::from(pair[1])] += 1.0;
    }
    let step = pairs.map(|row| row.map(|count| count / (row[0] + row[1]).max(1.0)));
    let ones = samples.iter().filter(|&&bit| bit == 1).count() as f64 / samples.len() as f64;
    let mut likeliest = [1.0 - ones, ones];
    for _ in 1..MARKOV_SAMPLES {
        likeliest = [0, 1].map(|to| (likeliest[0] * step[0][to]).max(likeliest[1] * step[1][to]));
    }
    likeliest[0].max(likeliest[1]).recip().log2() / f64::from(MARKOV_SAMPLES)
}

/// How well a sample can be guessed from one earlier sample, at the distance that works best.
fn period(samples: &[u8]) -> f64 {
    let at_lag = |lag: usize| {
        let equal = samples.iter().zip(&samples[lag..]).filter(|(a, b)| a == b);
        of_guess(equal.count(), samples.len() - lag)
    };
    (1..=MAX_LAG).map(at_lag).fold(1.0, f64::min)
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn the_estimators_agree_with_nist() {
        // The example of sections 6.3.2 and 6.3.3.
        let example = b"1000111001010101110011000111001010101110".map(|digit| digit - b'0');
        assert!((collision(&example) - 0.4483).abs() < 1e-4);
        assert!((markov(&example) - 0.761).abs() < 1e-3);
        // The count and the result that NIST's tool records for its file ringOsc-nist.bin.
        assert!((of_guess(500_965, 1_000_000) - 0.993_514).abs() < 1e-6);
    }

    #[test]
    fn only_a_source_that_cannot_be_guessed_passes() {
        let rng = &mut StdRng::seed_from_u64(1);
        let mut draw =
            |ones| Vec::from_iter((0..FEWEST_SAMPLES).map(|_| rng.random_bool(ones).into()));
        let (fair, biased) = (draw(0.5), draw(0.75));
        assert!(Estimate::of(&fair).bits() > 0.6);
        assert!(Estimate::of(&biased).bits() < ASSUMED_BITS);
        for length in [1, 2, 101] {
            let repeating = fair[..length].repeat(fair.len() / length);
            assert_eq!(Estimate::of(&repeating).bits(), 0.0, "period {length}");
        }
    }
}
