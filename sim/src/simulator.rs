//! The module on its board: clocks, pins and power.

use std::ffi::CString;
use std::fs::OpenOptions;
use std::io;
use std::os::unix::{ffi::OsStrExt, fs::OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use p25scm_driver::{Link, Transport};
use rand::Rng;

use crate::flash::{Cells, Flash};
use crate::noise::NoiseSource;
use crate::verilated::{Design, input, output};
use crate::{Board, Config, FIRMWARE, Noise};

/// Time is kept in femtoseconds, so that the clocks' periods are all but exact.
const PER_SECOND: u128 = 1_000_000_000_000_000;
const PER_NANOSECOND: u128 = 1_000_000;

/// The link model: select stays high this long after each call, which moves at most this much.
const GAP: Duration = Duration::from_micros(20);
const MAX_SELECT_OCTETS: usize = 4096;

/// The noise pin changes several times between two of the gateware's samples.
const NOISE_EDGES: u32 = 128;

const FLASH_PINS: u32 = output::FLASH_CS_N | output::FLASH_SCK | output::FLASH_MOSI;

/// Why a simulator could not start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The flash file or the waveform file.
    #[error("{}: {cause}", path.display())]
    File {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        cause: io::Error,
    },
    /// Anything else.
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// A pin that the host drives. All start high, but for `Sck` and `Mosi`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "they are the pins' names")]
pub enum Input {
    ResetN,
    CsN,
    Sck,
    Mosi,
    TamperN,
    WakeupN,
    KfdSenseN,
    /// Open drain: high releases the wire.
    KfdData,
}

impl Input {
    fn bit(self) -> u32 {
        match self {
            Self::ResetN => input::RESET_N,
            Self::CsN => input::CS_N,
            Self::Sck => input::SCK,
            Self::Mosi => input::MOSI,
            Self::TamperN => input::TAMPER_N,
            Self::WakeupN => input::WAKEUP_N,
            Self::KfdSenseN => input::KFD_SENSE_N,
            Self::KfdData => input::KFD_DATA,
        }
    }
}

/// A pin that the module drives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "they are the pins' names")]
pub enum Output {
    ReqN,
    Busy,
    Miso,
    /// The red LED: the CPU has stopped.
    Halted,
    BeatShift,
    /// The level on the shared wire.
    KfdData,
}

/// A powered module. As a [`Transport`] it follows the link model.
///
/// The only errors after start-up come from writing the flash file.
pub struct Simulator {
    design: Design,
    flash: Flash,
    noise: NoiseSource,
    board: Board,
    sck_hz: u32,
    inputs: u32,
    outputs: u32,
    now: u128,
    next_edge: u128,
    edges: u32,
}

impl Simulator {
    /// Powers up. The firmware has yet to boot.
    pub fn new(config: &Config) -> Result<Self, Error> {
        let about = |path: &Path| {
            let path = path.to_owned();
            move |cause| Error::File { path, cause }
        };
        let mut cells = match &config.flash {
            Some(path) => Cells::open(path).map_err(about(path))?,
            None => Cells::blank(),
        };
        cells.install(config.firmware.as_deref().unwrap_or(FIRMWARE))?;
        let waveform = (config.waveform.as_deref())
            .map(|path| create_private(path).map_err(about(path)))
            .transpose()?;

        let mut noise = NoiseSource::new(config.noise)?;
        let board = config.board;
        let mut simulator = Self {
            design: Design::new(core_khz(board), noise.rng.random(), waveform.as_deref()),
            flash: Flash::new(cells),
            noise,
            board,
            sck_hz: board.sck_hz(),
            inputs: !(input::CLOCK | input::SCK | input::MOSI),
            outputs: 0,
            now: 0,
            next_edge: 1,
            edges: 0,
        };
        simulator.leave_reset()?;
        Ok(simulator)
    }

    /// Cuts the power and restores it. RAM is lost, and a flash write under way is torn.
    pub fn cycle_power(&mut self) -> io::Result<()> {
        self.flash.cut_power(self.now(), &mut self.noise.rng)?;
        self.design = Design::new(core_khz(self.board), self.noise.rng.random(), None);
        self.leave_reset()
    }

    /// Changes the rate of SCK.
    pub fn set_sck_hz(&mut self, hz: u32) {
        self.sck_hz = hz.max(1);
    }

    /// Changes the noise source.
    pub fn set_noise(&mut self, noise: Noise) -> io::Result<()> {
        NoiseSource::new(noise).map(|noise| self.noise = noise)
    }

    /// The content of the flash.
    pub fn flash(&self) -> &[u8] {
        self.flash.cells.octets()
    }

    /// Flips the bits of `mask` in the flash, as a failing cell would.
    pub fn damage_flash(&mut self, address: usize, mask: u8) -> io::Result<()> {
        let octet = self.flash().get(address).map_or(0, |octet| octet ^ mask);
        self.flash.cells.write(address, &[octet])
    }

    /// Every RAM and register of the gateware, in Verilator's own layout. Pointers and padding lie
    /// among them, and stay as they were at power-up. **It shows the keys.**
    pub fn state(&self) -> &[u8] {
        self.design.state()
    }

    /// The CPU's RAM, to look into or to upset.
    pub fn ram(&mut self) -> &mut [u32] {
        self.design.ram()
    }

    /// Drives a pin. No time passes.
    pub fn set(&mut self, pin: Input, level: bool) {
        self.drive(pin.bit(), level);
        self.step();
    }

    /// The level that the host gives a pin.
    pub fn driven(&self, pin: Input) -> bool {
        self.inputs & pin.bit() != 0
    }

    /// Reads a pin.
    pub fn get(&self, pin: Output) -> bool {
        let bit = match pin {
            Output::ReqN => output::REQ_N,
            Output::Busy => output::BUSY,
            Output::Miso => output::MISO,
            Output::Halted => output::HALTED,
            Output::BeatShift => output::BEAT_SHIFT,
            Output::KfdData => output::KFD_DATA,
        };
        self.outputs & bit != 0
    }

    /// Runs until `condition` holds and returns how long that took, or None after `timeout`.
    pub fn until(
        &mut self,
        timeout: Duration,
        condition: impl Fn(&Self) -> bool,
    ) -> io::Result<Option<Duration>> {
        let (start, end) = (self.now(), self.now + timeout.as_nanos() * PER_NANOSECOND);
        while !condition(self) {
            if self.now == end {
                return Ok(None);
            }
            self.run_to(self.next_edge.min(end))?;
        }
        Ok(Some(self.now() - start))
    }

    /// Clocks one octet at the rate of SCK, leaving select as it is.
    pub fn shift(&mut self, mosi: u8) -> io::Result<u8> {
        let half_period = PER_SECOND / 2 / u128::from(self.sck_hz);
        let mut miso = 0;
        for bit in (0..8).rev() {
            self.drive(input::MOSI, mosi >> bit & 1 == 1);
            self.run_to(self.now + half_period)?;
            miso = miso << 1 | u8::from(self.get(Output::Miso));
            self.set(Input::Sck, true);
            self.run_to(self.now + half_period)?;
            self.set(Input::Sck, false);
        }
        Ok(miso)
    }

    fn leave_reset(&mut self) -> io::Result<()> {
        self.step();
        self.wait(Duration::from_micros(10))
    }

    fn drive(&mut self, bit: u32, level: bool) {
        self.inputs = self.inputs & !bit | if level { bit } else { 0 };
    }

    fn step(&mut self) {
        self.outputs = self.design.step(self.inputs, self.now);
    }

    fn run_to(&mut self, end: u128) -> io::Result<()> {
        let half_period = u128::from(PER_SECOND as u64 / 2 / u64::from(self.board.core_hz()));
        while self.next_edge <= end {
            self.now = self.next_edge;
            self.next_edge += half_period;
            self.inputs ^= input::CLOCK;
            self.edges = self.edges.wrapping_add(1);
            if self.edges.is_multiple_of(NOISE_EDGES) {
                let level = self.noise.sample();
                self.drive(input::NOISE, level);
            }
            let before = self.outputs;
            self.step();
            if (before ^ self.outputs) & FLASH_PINS != 0 {
                let [deselected, sck, mosi] =
                    [output::FLASH_CS_N, output::FLASH_SCK, output::FLASH_MOSI]
                        .map(|pin| self.outputs & pin != 0);
                let miso = self.flash.pins(!deselected, sck, mosi, self.now())?;
                self.drive(input::FLASH_MISO, miso);
            }
        }
        self.now = end;
        Ok(())
    }
}

impl Transport for Simulator {
    fn link(&self) -> Link {
        Link::new(self.sck_hz, MAX_SELECT_OCTETS).simulated(GAP)
    }

    fn exchange(&mut self, mosi: &[u8], miso: &mut [u8]) -> io::Result<()> {
        self.set(Input::CsN, false);
        for (mosi, miso) in mosi.iter().zip(miso) {
            *miso = self.shift(*mosi)?;
        }
        self.set(Input::CsN, true);
        self.wait(GAP)
    }

    fn wait(&mut self, time: Duration) -> io::Result<()> {
        self.run_to(self.now + time.as_nanos() * PER_NANOSECOND)
    }

    fn wait_for_reply(&mut self, timeout: Duration) -> io::Result<()> {
        self.until(timeout, |module| !module.get(Output::ReqN))
            .map(drop)
    }

    fn now(&self) -> Duration {
        Duration::from_nanos((self.now / PER_NANOSECOND) as u64)
    }
}

impl Drop for Simulator {
    /// The end of a run is a power cut.
    fn drop(&mut self) {
        let _ = self.flash.cut_power(self.now(), &mut self.noise.rng);
    }
}

fn core_khz(board: Board) -> u16 {
    (board.core_hz() / 1000) as u16
}

/// Makes an empty file that only its owner can read.
fn create_private(path: &Path) -> io::Result<CString> {
    OpenOptions::new()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(path)?;
    Ok(CString::new(path.as_os_str().as_bytes())?)
}
