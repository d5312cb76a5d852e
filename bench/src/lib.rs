//! Voice traffic on any module, timed by its transport's clock and checked frame by frame against
//! the `aes` and `des` crates. `p25scm demo`, `p25scm bench` and the Criterion benchmarks run it.

mod block_commands;
mod calls;
mod files;
mod keys;

use std::ops::AddAssign;
use std::time::Duration;

pub use block_commands::BlockCalls;
pub use calls::{CallSpec, Calls, Unit};
pub use files::FileJobs;
pub use keys::{key_fill_frame, random_frame, random_key, with_scratch_keys};

/// Why a measurement failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The module or the link failed.
    #[error(transparent)]
    Driver(#[from] p25scm_driver::Error),
    /// The module's result for the call with this number differs from that of the software ciphers.
    #[error("call {0} differs from the software ciphers")]
    Mismatch(usize),
    /// A job on a made-up recording failed.
    #[error(transparent)]
    File(#[from] p25scm_files::voice::Error),
}

/// Verified voice, and the time that it took.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Measured {
    /// The count of frames that the module returned.
    pub frames: u64,
    /// The count of voice bits in those frames. Low speed data does not count.
    pub voice_bits: u64,
    /// The time that the frames took, with the gaps between selects. It is the module's own time in
    /// a simulation, and wall time otherwise.
    pub elapsed: Duration,
}

impl Measured {
    /// The count of frames, divided by the elapsed time.
    pub fn frames_per_second(&self) -> f64 {
        self.frames as f64 / self.elapsed.as_secs_f64()
    }

    /// The voice bits returned, as a share of the bits that an SPI clock of `sck_hz` could have
    /// moved in the elapsed time.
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
