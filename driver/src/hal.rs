//! A module on any [`SpiDevice`] of `embedded-hal`, such as a USB bridge, or a microcontroller
//! that has `std`, as the ESP32 has under ESP-IDF. The driver needs no 64-bit atomics.
//!
//! ```
//! use embedded_hal::{delay::DelayNs, spi::SpiDevice};
//! use p25scm_driver::hal::Hal;
//! use p25scm_driver::{Error, Esn, Link, Module};
//!
//! fn count_keys(spi: impl SpiDevice, delay: impl DelayNs, esn: &Esn) -> Result<u16, Error> {
//!     let transport = Hal::new(spi, delay, Link::new(12_500_000, 4096));
//!     Ok(Module::open(transport, esn)?.info()?.keys)
//! }
//! ```

use std::io;
use std::time::{Duration, Instant};

use embedded_hal::delay::DelayNs;
use embedded_hal::spi::{Error as _, SpiDevice};

use crate::{Link, Transport};

/// The pause between transfers. The chip select must stay high for eight core clocks, which is a
/// third of this time on the slowest board.
const GAP: Duration = Duration::from_micros(1);

/// A [`Transport`] made of an SPI device and a way to wait. The device must be in mode 0, and send
/// the top bit first. The driver polls for replies.
pub struct Hal<S, D, C = Instant> {
    spi: S,
    delay: D,
    clock: C,
    link: Link,
}

/// The clock by which the driver decides that a reply is overdue.
pub trait Clock {
    /// The time since some fixed moment.
    fn now(&self) -> Duration;
}

impl Clock for Instant {
    fn now(&self) -> Duration {
        self.elapsed()
    }
}

impl<F: Fn() -> Duration> Clock for F {
    fn now(&self) -> Duration {
        self()
    }
}

impl<S: SpiDevice, D: DelayNs> Hal<S, D> {
    /// Makes a transport, and sends nothing yet. `link` gives the rate that `spi` is set to, and
    /// its longest transfer.
    pub fn new(spi: S, delay: D, link: Link) -> Self {
        Self {
            spi,
            delay,
            clock: Instant::now(),
            link,
        }
    }
}

impl<S, D, C> Hal<S, D, C> {
    /// Makes this transport use `clock` in place of the operating system's clock.
    pub fn with_clock<K: Clock>(self, clock: K) -> Hal<S, D, K> {
        Hal {
            spi: self.spi,
            delay: self.delay,
            clock,
            link: self.link,
        }
    }

    /// Gives the device and the delay back.
    pub fn release(self) -> (S, D) {
        (self.spi, self.delay)
    }
}

impl<S: SpiDevice, D: DelayNs, C: Clock> Transport for Hal<S, D, C> {
    fn link(&self) -> Link {
        self.link
    }

    fn exchange(&mut self, mosi: &[u8], miso: &mut [u8]) -> io::Result<()> {
        if mosi.len() != miso.len() {
            return Err(io::ErrorKind::InvalidInput.into());
        }
        let outcome = self.spi.transfer(miso, mosi);
        self.wait(GAP)?;
        // Only the kind: the device's own error might show what was being sent.
        outcome.map_err(|error| io::Error::other(error.kind().to_string()))
    }

    fn wait(&mut self, mut time: Duration) -> io::Result<()> {
        while !time.is_zero() {
            let nanoseconds = u32::try_from(time.as_nanos()).unwrap_or(u32::MAX);
            self.delay.delay_ns(nanoseconds);
            time -= Duration::from_nanos(nanoseconds.into());
        }
        Ok(())
    }

    fn now(&self) -> Duration {
        self.clock.now()
    }
}
