//! A module on Linux's spidev, as on a Raspberry Pi.
//!
//! ```no_run
//! use p25scm_driver::Opener;
//! use p25scm_driver::spi::{Line, Options, Spi};
//!
//! let mut options = Options::default();
//! options.req_n = Some(Line::header(25));
//! let spi = Spi::open("/dev/spidev0.0".as_ref(), &options)?;
//! let mut module = Opener::new(spi).with_esn_file("esn".as_ref())?;
//! println!("{} keys", module.info()?.keys);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod error;
mod req_n;
mod uri;

use std::fs::{self, TryLockError};
use std::num::NonZeroU32;
use std::path::Path;
use std::time::{Duration, Instant};
use std::{hint, io, thread};

use spidev::{SpiModeFlags, Spidev, SpidevOptions, SpidevTransfer};

use crate::transport::POLL_INTERVAL;
use crate::{Link, MisoEdge, Transport};
pub use error::OpenError;
pub use req_n::Line;
use req_n::ReqN;
pub use uri::Uri;

/// The rate of SCK unless another is asked for. Every Pi's divider gives this or a little less.
pub const DEFAULT_SCK_HZ: NonZeroU32 = NonZeroU32::new(12_500_000).unwrap();

/// The fewest octets in a call that the driver can work with.
pub const MIN_CHUNK_OCTETS: usize = 16;

/// The longest transfer that a Pi's DMA takes in one piece.
pub const MAX_CHUNK_OCTETS: usize = 65_532;

const BUFSIZ_FILE: &str = "/sys/module/spidev/parameters/bufsiz";
const DEFAULT_BUFSIZ: usize = 4096;

/// The kernel rounds a transfer up to this before it compares it with `bufsiz`; less on 32 bits.
const DMA_ALIGNMENT: usize = 128;

/// A sleep overshoots by about this much, so a shorter wait spins.
const SLEEP_SLACK: Duration = Duration::from_micros(100);

/// Polls thin out to this while the module has nothing to say. It also bounds a wait on `req_n`,
/// so that a loose wire only costs time.
const SLOWEST_POLL: Duration = Duration::from_millis(5);

/// How to drive the link.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// The rate of SCK to ask for. The controller rounds it down.
    pub sck_hz: NonZeroU32,
    /// The GPIO line that `req_n` is wired to. Without it the driver polls.
    pub req_n: Option<Line>,
    /// The most octets in one call. The default is the most that the kernel takes.
    pub chunk_octets: Option<usize>,
    /// The edge of SCK on which the module changes MISO. The rising edge allows a faster SCK.
    pub miso_edge: MisoEdge,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            sck_hz: DEFAULT_SCK_HZ,
            req_n: None,
            chunk_octets: None,
            miso_edge: MisoEdge::Falling,
        }
    }
}

/// A spidev device, locked against other users of this driver until it is dropped.
///
/// Each exchange is one call with one transfer, and so one select. A failed one is never repeated:
/// its data may have gone out.
#[derive(Debug)]
pub struct Spi {
    device: Spidev,
    link: Link,
    req_n: Option<ReqN>,
    next_poll: Duration,
    opened: Instant,
}

impl Spi {
    /// Opens and locks the spidev device at `path`. Nothing is sent, so a running module stays as it is.
    pub fn open(path: &Path, options: &Options) -> Result<Self, OpenError> {
        let failed = |cause| OpenError::of_device(path, cause);
        let mut device = Spidev::open(path).map_err(failed)?;
        device.inner().try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => OpenError::InUse(path.into()),
            TryLockError::Error(cause) => failed(cause),
        })?;
        // The kernel keeps whatever mode the last user set. A Pi 4 has only 8-bit words.
        let mode = SpidevOptions::new()
            .mode(SpiModeFlags::SPI_MODE_0)
            .bits_per_word(8)
            .build();
        device.configure(&mode).map_err(failed)?;

        let most = kernel_limit();
        let chunk = options.chunk_octets.unwrap_or(most);
        if !(MIN_CHUNK_OCTETS..=most).contains(&chunk) {
            return Err(OpenError::Chunk { chunk, most });
        }
        let mut link = Link::new(options.sck_hz.get(), chunk);
        link.miso_edge = options.miso_edge;
        Ok(Self {
            device,
            link,
            req_n: options.req_n.as_ref().map(ReqN::request).transpose()?,
            next_poll: POLL_INTERVAL,
            opened: Instant::now(),
        })
    }

    /// Changes the rate of SCK from the next exchange on.
    pub fn set_sck_hz(&mut self, hz: NonZeroU32) {
        self.link.sck_hz = hz.get();
    }

    /// Changes the edge of MISO from the next exchange on.
    pub fn set_miso_edge(&mut self, edge: MisoEdge) {
        self.link.miso_edge = edge;
    }

    /// Whether `req_n` is low. None if it is not wired.
    pub fn reply_waits(&self) -> io::Result<Option<bool>> {
        self.req_n.as_ref().map(ReqN::is_low).transpose()
    }
}

impl Transport for Spi {
    fn link(&self) -> Link {
        self.link
    }

    fn exchange(&mut self, mosi: &[u8], miso: &mut [u8]) -> io::Result<()> {
        if mosi.len() != miso.len() {
            return Err(io::ErrorKind::InvalidInput.into());
        }
        if mosi.iter().any(|&octet| octet != 0) {
            self.next_poll = POLL_INTERVAL;
        }
        let mut transfer = SpidevTransfer::read_write(mosi, miso);
        transfer.speed_hz = self.link.sck_hz;
        (self.device.transfer(&mut transfer)).map_err(|cause| error::explain(cause, mosi.len()))
    }

    fn wait(&mut self, time: Duration) -> io::Result<()> {
        let start = Instant::now();
        if time > SLEEP_SLACK {
            thread::sleep(time);
        }
        while start.elapsed() < time {
            hint::spin_loop();
        }
        Ok(())
    }

    fn wait_for_reply(&mut self, timeout: Duration) -> io::Result<()> {
        if let Some(req_n) = &self.req_n {
            return req_n.wait_until_low(timeout.min(SLOWEST_POLL));
        }
        thread::sleep(timeout.min(self.next_poll));
        self.next_poll = SLOWEST_POLL.min(self.next_poll * 9 / 8);
        Ok(())
    }

    fn now(&self) -> Duration {
        self.opened.elapsed()
    }
}

/// The longest transfer that spidev takes.
fn kernel_limit() -> usize {
    let text = fs::read_to_string(BUFSIZ_FILE).unwrap_or_default();
    let bufsiz = text.trim().parse().unwrap_or(DEFAULT_BUFSIZ);
    MAX_CHUNK_OCTETS.min(bufsiz - bufsiz % DMA_ALIGNMENT)
}
