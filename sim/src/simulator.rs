//! The module on its board: clocks, pins and power.

use std::ffi::CString;
use std::fs::OpenOptions;
use std::io;
use std::os::unix::{ffi::OsStrExt, fs::OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use p25scm_driver::{Link, MisoEdge, Transport};
use p25scm_model::{Cells, Design, PER_NANOSECOND, PER_SECOND, Rig, input, output};
use rand::Rng;

use crate::delays::Event;
use crate::noise::NoiseSource;
use crate::{Board, Config, Delays, FIRMWARE, Noise};

/// The link model: select stays high this long after each call, which moves at most this much.
const GAP: Duration = Duration::from_micros(20);
const MAX_SELECT_OCTETS: usize = 4096;

/// The build script made these, each at the boot ROM's jump to [`FIRMWARE`].
const AT_JUMP_24_MHZ: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/24000000.snapshot"));
const AT_JUMP_50_MHZ: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/50000000.snapshot"));

/// Why a simulator could not start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The flash file or the waveform file.
    #[error("{}: {cause}", path.display())]
    File {
        /// The file.
        path: PathBuf,
        /// What is wrong with the file.
        cause: io::Error,
    },
    /// Any other failure of the operating system.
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
    rig: Rig,
    noise: NoiseSource,
    board: Board,
    sck_hz: u32,
    chunk_octets: usize,
    miso_edge: MisoEdge,
    delays: Option<Delays>,
    lockstep: bool,
}

impl Simulator {
    /// Powers up. The firmware has yet to boot.
    pub fn new(config: &Config) -> Result<Self, Error> {
        Self::power_up(config, cells(config)?)
    }

    /// As [`new`](Self::new), for a host that arrives a little later: the boot ROM may have copied
    /// the firmware already. That saves most of the time that a boot takes to simulate.
    ///
    /// The module then starts from a snapshot that the build took at the ROM's jump to RAM. The
    /// firmware has not run by then, so its random numbers still come from the configured noise.
    pub fn started(config: &Config) -> Result<Self, Error> {
        let cells = cells(config)?;
        let snapshot = match config.board {
            Board::Icebreaker => AT_JUMP_24_MHZ,
            Board::Ulx3s => AT_JUMP_50_MHZ,
        };
        // The snapshot's noise has passed the start-up test.
        let is_usual = config.waveform.is_none()
            && !config.lockstep
            && !matches!(config.noise, Noise::Biased(_));
        if !is_usual || !Rig::snapshot_suits(snapshot, &cells) {
            return Self::power_up(config, cells);
        }
        let rig = Rig::from_snapshot(snapshot, config.board.core_hz(), cells);
        Ok(Self::on(rig, NoiseSource::new(config.noise)?, config))
    }

    /// A second module in the same state, whose flash no file keeps. For tests, which can then
    /// share one boot.
    ///
    /// The two would draw the same message indicators, and so use the same keystream. So this is
    /// None if the noise is [`Noise::System`]. It is also None with a waveform or in lockstep.
    pub fn duplicate(&mut self) -> Option<Self> {
        let noise = Some(&self.noise).filter(|noise| noise.repeats)?.clone();
        let rig = self.rig.duplicate()?;
        Some(Self {
            rig,
            noise,
            ..*self
        })
    }

    /// Cuts the power and restores it. RAM is lost, and a flash write under way is torn.
    pub fn cycle_power(&mut self) -> io::Result<()> {
        self.rig.flash.cut_power(self.now(), &mut self.noise.rng)?;
        let designs = designs(self.board, &mut self.noise, None, self.lockstep);
        self.rig.replace(designs);
        self.leave_reset()
    }

    fn power_up(config: &Config, cells: Cells) -> Result<Self, Error> {
        let waveform = (config.waveform.as_deref())
            .map(|path| create_private(path).map_err(about(path)))
            .transpose()?;
        let mut noise = NoiseSource::new(config.noise)?;
        let designs = designs(config.board, &mut noise, waveform, config.lockstep);
        let rig = Rig::new(designs, config.board.core_hz(), cells);
        let mut simulator = Self::on(rig, noise, config);
        simulator.leave_reset()?;
        Ok(simulator)
    }

    fn on(rig: Rig, noise: NoiseSource, config: &Config) -> Self {
        Self {
            rig,
            noise,
            board: config.board,
            sck_hz: config.sck_hz.unwrap_or(config.board.sck_hz()).max(1),
            chunk_octets: config.chunk_octets.unwrap_or(MAX_SELECT_OCTETS),
            miso_edge: MisoEdge::Falling,
            delays: None,
            lockstep: config.lockstep,
        }
    }

    /// Changes the rate of SCK.
    pub fn set_sck_hz(&mut self, hz: u32) {
        self.sck_hz = hz.max(1);
    }

    /// Changes the most octets in one call of the driver.
    pub fn set_chunk_octets(&mut self, octets: usize) {
        self.chunk_octets = octets;
    }

    /// Changes the edge of MISO that a driver asks for over this transport.
    pub fn set_miso_edge(&mut self, edge: MisoEdge) {
        self.miso_edge = edge;
    }

    /// Gives the link the delays of pads and wires, or with None makes it ideal again. They apply to
    /// [`shift_all`](Self::shift_all) and to [`exchange`](Transport::exchange).
    pub fn set_delays(&mut self, delays: Option<Delays>) {
        self.delays = delays;
    }

    /// Changes the noise source.
    pub fn set_noise(&mut self, noise: Noise) -> io::Result<()> {
        // What the firmware has drawn from real noise must still never be duplicated.
        let repeats = self.noise.repeats;
        self.noise = NoiseSource::new(noise)?;
        self.noise.repeats &= repeats;
        Ok(())
    }

    /// The content of the flash.
    pub fn flash(&self) -> &[u8] {
        self.rig.flash.cells.octets()
    }

    /// Flips the bits of `mask` in the flash, as a failing cell would.
    pub fn damage_flash(&mut self, address: usize, mask: u8) -> io::Result<()> {
        let octet = self.flash().get(address).map_or(0, |octet| octet ^ mask);
        self.rig.flash.cells.write(address, &[octet])
    }

    /// Sets or clears the flash's write protection, which then covers every address.
    pub fn protect_flash(&mut self, is_protected: bool) {
        self.rig.flash.write_protected = is_protected;
    }

    /// Has the flash miss the next `count` commands that would wake it.
    pub fn miss_flash_wakes(&mut self, count: u32) {
        self.rig.flash.wakes_to_miss = count;
    }

    /// Every RAM and register of the gateware, in Verilator's own layout. Pointers and padding lie
    /// among them, and stay as they were at power-up. **It shows the keys.**
    pub fn state(&self) -> &[u8] {
        self.rig.design.state()
    }

    /// The CPU's RAM, to look into or to upset.
    pub fn ram(&mut self) -> &mut [u32] {
        self.rig.design.ram()
    }

    /// Drives a pin. No time passes.
    pub fn set(&mut self, pin: Input, level: bool) {
        self.rig.drive(pin.bit(), level);
        self.rig.step();
    }

    /// The level that the host gives a pin.
    pub fn driven(&self, pin: Input) -> bool {
        self.rig.inputs() & pin.bit() != 0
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
        self.rig.outputs() & bit != 0
    }

    /// Runs until `condition` holds and returns how long that took, or None after `timeout`.
    pub fn until(
        &mut self,
        timeout: Duration,
        condition: impl Fn(&Self) -> bool,
    ) -> io::Result<Option<Duration>> {
        let (start, end) = (
            self.now(),
            self.rig.time() + timeout.as_nanos() * PER_NANOSECOND,
        );
        while !condition(self) {
            if self.rig.time() == end {
                return Ok(None);
            }
            self.run_to(self.rig.next_edge().min(end))?;
        }
        Ok(Some(self.now() - start))
    }

    /// Clocks one octet at the rate of SCK, leaving select as it is.
    pub fn shift(&mut self, mosi: u8) -> io::Result<u8> {
        let half_period = PER_SECOND / 2 / u128::from(self.sck_hz);
        let mut miso = 0;
        for bit in (0..8).rev() {
            self.rig.drive(input::MOSI, mosi >> bit & 1 == 1);
            self.run_to(self.rig.time() + half_period)?;
            miso = miso << 1 | u8::from(self.get(Output::Miso));
            self.set(Input::Sck, true);
            self.run_to(self.rig.time() + half_period)?;
            self.set(Input::Sck, false);
        }
        Ok(miso)
    }

    /// Clocks the octets of `mosi` without a pause, leaving select as it is.
    pub fn shift_all(&mut self, mosi: &[u8], miso: &mut [u8]) -> io::Result<()> {
        let Some(delays) = self.delays else {
            for (mosi, miso) in mosi.iter().zip(miso) {
                *miso = self.shift(*mosi)?;
            }
            return Ok(());
        };
        let start = self.rig.time();
        for (time, event) in delays.events(&mosi[..mosi.len().min(miso.len())], self.sck_hz) {
            self.run_to(start + time)?;
            match event {
                Event::Sck(level) => self.set(Input::Sck, level),
                Event::Mosi(level) => self.rig.drive(input::MOSI, level),
                Event::Sample(at) => miso[at] = miso[at] << 1 | u8::from(self.get(Output::Miso)),
            }
        }
        Ok(())
    }

    fn leave_reset(&mut self) -> io::Result<()> {
        self.rig.step();
        self.wait(Duration::from_micros(10))
    }

    fn run_to(&mut self, end: u128) -> io::Result<()> {
        self.rig.run_to(end, || self.noise.sample())
    }
}

impl Transport for Simulator {
    fn link(&self) -> Link {
        let mut link = Link::new(self.sck_hz, self.chunk_octets).simulated(GAP);
        link.miso_edge = self.miso_edge;
        link
    }

    fn exchange(&mut self, mosi: &[u8], miso: &mut [u8]) -> io::Result<()> {
        self.set(Input::CsN, false);
        self.shift_all(mosi, miso)?;
        self.set(Input::CsN, true);
        self.wait(GAP)
    }

    fn wait(&mut self, time: Duration) -> io::Result<()> {
        self.run_to(self.rig.time() + time.as_nanos() * PER_NANOSECOND)
    }

    fn wait_for_reply(&mut self, timeout: Duration) -> io::Result<()> {
        self.until(timeout, |module| !module.get(Output::ReqN))
            .map(drop)
    }

    fn now(&self) -> Duration {
        self.rig.now()
    }
}

impl Drop for Simulator {
    /// The end of a run is a power cut.
    fn drop(&mut self) {
        let _ = self.rig.flash.cut_power(self.now(), &mut self.noise.rng);
    }
}

fn about(path: &Path) -> impl FnOnce(io::Error) -> Error {
    let path = path.to_owned();
    move |cause| Error::File { path, cause }
}

fn cells(config: &Config) -> Result<Cells, Error> {
    let mut cells = match &config.flash {
        Some(path) => Cells::open(path, config.accept_cut_flash).map_err(about(path))?,
        None => Cells::blank(),
    };
    cells.install(config.firmware.as_deref().unwrap_or(FIRMWARE))?;
    Ok(cells)
}

/// The design to run, and one to compare it with.
fn designs(
    board: Board,
    noise: &mut NoiseSource,
    waveform: Option<CString>,
    lockstep: bool,
) -> (Design, Option<Design>) {
    let (khz, seed) = ((board.core_hz() / 1000) as u16, Some(noise.rng.random()));
    match (waveform.as_deref(), lockstep) {
        (waveform, true) => (
            Design::fast(khz, None),
            Some(Design::plain(khz, None, waveform)),
        ),
        (None, false) => (Design::fast(khz, seed), None),
        (waveform, false) => (Design::plain(khz, seed, waveform), None),
    }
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
