//! Voice traffic on any module, timed by its transport's clock and checked frame by frame against
//! the `aes` and `des` crates. `p25scm demo`, `p25scm bench` and the Criterion benchmarks run it.

mod block_commands;
mod calls;
mod keys;

use std::ops::AddAssign;
use std::time::Duration;

pub use block_commands::BlockCalls;
pub use calls::{CallSpec, Calls, Unit};
pub use keys::{key_fill_frame, random_frame, random_key, with_scratch_keys};

/// Why a run failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The module or the link failed.
    #[error(transparent)]
    Driver(#[from] p25scm_driver::Error),
    /// The module gave another result than the software ciphers.
    #[error("call {0} differs from the software ciphers")]
    Mismatch(usize),
}

/// Verified voice, and the time that it took.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Measured {
    /// Frames returned.
    pub frames: u64,
    /// Their bits. Low speed data does not count.
    pub voice_bits: u64,
    /// Device time in simulation, and wall time otherwise. Gaps between selects count.
    pub elapsed: Duration,
}

impl Measured {
    /// Throughput.
    pub fn frames_per_second(&self) -> f64 {
        self.frames as f64 / self.elapsed.as_secs_f64()
    }

    /// Voice bits returned, over the bits that SCK could have moved.
    pub fn link_efficiency(&self, sck_hz: u32) -> f64 {
        self.voice_bits as f64 / (f64::from(sck_hz) * self.elapsed.as_secs_f64())
    }
}

impl AddAssign for Measured {
    fn add_assign(&mut self, other: Self) {
        self.frames += other.frames;
        self.voice_bits += other.voice_bits;
        self.elapsed += other.elapsed;
    }
}
