//! The level on the noise pin.

use std::io;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha20Rng;

use crate::Noise;

#[derive(Clone)]
pub struct NoiseSource {
    /// The noise is the same on every run, because it is not from the operating system.
    pub repeats: bool,
    pub rng: ChaCha20Rng,
    ones: f64,
}

impl NoiseSource {
    pub fn new(noise: Noise) -> io::Result<Self> {
        let mut source = Self {
            repeats: noise != Noise::System,
            rng: ChaCha20Rng::seed_from_u64(0),
            ones: 0.5,
        };
        match noise {
            Noise::System => {
                source.rng = ChaCha20Rng::try_from_os_rng().map_err(io::Error::other)?
            }
            Noise::Seeded(seed) => source.rng = ChaCha20Rng::seed_from_u64(seed),
            Noise::Biased(ones) => source.ones = ones,
        }
        Ok(source)
    }

    pub fn sample(&mut self) -> bool {
        self.rng.random::<f64>() < self.ones
    }
}
