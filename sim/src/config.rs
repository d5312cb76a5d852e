//! What to simulate.

use std::path::PathBuf;

/// The boards differ in their clocks; the logic is the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Board {
    /// iCE40UP5K: a 24 MHz core, and SCK at 25 MHz.
    #[default]
    Icebreaker,
    /// ECP5: both at 50 MHz.
    Ulx3s,
}

impl Board {
    /// The board that has this name in a device URI.
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "icebreaker" => Some(Self::Icebreaker),
            "ulx3s" | "icepi-zero" => Some(Self::Ulx3s),
            _ => None,
        }
    }

    /// The core clock.
    pub fn core_hz(self) -> u32 {
        match self {
            Self::Icebreaker => 24_000_000,
            Self::Ulx3s => 50_000_000,
        }
    }

    /// SCK under the link model.
    pub fn sck_hz(self) -> u32 {
        match self {
            Self::Icebreaker => 25_000_000,
            Self::Ulx3s => 50_000_000,
        }
    }
}

/// What stands in for the ring oscillators.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Noise {
    /// Seeded by the operating system.
    #[default]
    System,
    /// Noise that is the same on every run, so the module's MIs repeat too. For tests only.
    Seeded(u64),
    /// A failing source: a sample is 1 with this probability.
    Biased(f64),
}

/// The default is an iCEBreaker with a scratch flash.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Config {
    /// The board whose clocks the module has.
    pub board: Board,
    /// What stands in for the module's noise source.
    pub noise: Noise,
    /// A file that keeps the flash between runs. It is made on first use, and locked while in use.
    pub flash: Option<PathBuf>,
    /// An image to boot in place of [`FIRMWARE`](crate::FIRMWARE). A flash file that was last
    /// started with the same image keeps the updates that it has had since.
    pub firmware: Option<Vec<u8>>,
    /// A VCD file for every signal, from the first power-up to the first power cut. **It shows
    /// whatever keys the module is given.**
    pub waveform: Option<PathBuf>,
    /// Use a flash file that has been cut short, as if the rest of it were erased.
    pub accept_cut_flash: bool,
    /// Run the plain model beside the fast one, and fail as soon as a pin, a flip-flop or a RAM
    /// differs. It is slow, and RAM then starts as zeros.
    pub lockstep: bool,
    /// The most octets in one call of the driver. The default is the link model's 4,096.
    pub chunk_octets: Option<usize>,
    /// The rate of SCK. The default is the board's [`sck_hz`](Board::sck_hz).
    pub sck_hz: Option<u32>,
}

impl Config {
    /// The default, with [`Noise::Seeded`].
    pub fn seeded(seed: u64) -> Self {
        Self {
            noise: Noise::Seeded(seed),
            ..Self::default()
        }
    }
}
