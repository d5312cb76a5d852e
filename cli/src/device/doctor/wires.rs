//! The checks of the wires between a Raspberry Pi and the module.

use std::num::NonZeroU32;
use std::time::Duration;

use anyhow::{Result, bail};
use p25scm_driver::spi::Spi;
use p25scm_driver::{LinkHealth, MisoEdge, Transport};

use crate::device::Connection;

/// The link test gets one round for each this much of SCK, so that every rate is tested for 20 ms.
const HZ_PER_ROUND: u32 = 500_000;

/// Ample for the module to refuse half a word.
const REFUSAL_TIME: Duration = Duration::from_millis(5);

/// With MOSI held low, every select reads the announcement, and no back-off can get through.
const UNGUARDED: &str = "If the module's keys are not guarded, as with firmware 0.1, cut its power \
    now: with MOSI held low, it erases them after 10 s";

/// An SPI device, and the options with which to reach the module on it.
pub struct Wires<'a> {
    pub connection: &'a Connection,
    pub spi: Spi,
    /// A rate so low that no delay of a wire matters.
    pub slow_hz: NonZeroU32,
}

impl Wires<'_> {
    /// Changes the rate of SCK and the edge of MISO.
    pub fn set(&mut self, hz: NonZeroU32, edge: MisoEdge) -> &mut Spi {
        self.spi.set_sck_hz(hz);
        self.spi.set_miso_edge(edge);
        &mut self.spi
    }

    /// Changes to the setting that works on any sound wiring.
    pub fn slow(&mut self) -> &mut Spi {
        self.set(self.slow_hz, MisoEdge::Falling)
    }

    /// Sends test traffic. After damage, it closes the authentication window at the slow rate: a
    /// damaged select may have passed for a DATA_LOAD, and so have opened that window.
    pub fn test(&mut self, hz: NonZeroU32, edge: MisoEdge) -> Result<LinkHealth> {
        let (connection, rounds) = (self.connection, hz.get().div_ceil(HZ_PER_ROUND));
        let health = connection.opener(self.set(hz, edge))?.test_link(rounds);
        if !matches!(health, Ok(LinkHealth::Clean)) {
            connection.opener(self.slow())?.back_off();
        }
        Ok(health?)
    }

    /// The rate that SCK really has at the present setting. None if the calls are too short to time.
    pub fn measure_hz(&mut self) -> Result<Option<u32>> {
        Ok(self.connection.opener(&mut self.spi)?.measure_sck_hz()?)
    }

    /// Checks that the gateware answers at the slow rate.
    pub fn check(&mut self) -> Result<((), String)> {
        let rate = megahertz(self.slow_hz.get());
        match self.test(self.slow_hz, MisoEdge::Falling)? {
            LinkHealth::Clean => Ok(((), format!("the gateware answers at {rate} MHz"))),
            LinkHealth::AllZeros => bail!(
                "MISO is all zeros. Check the board's power and ground, the four SPI wires, that \
                 tamper_n is not low, and that `p25scm flash` has been run. If another program \
                 has used the SPI pins as GPIO, reboot"
            ),
            LinkHealth::AllOnes => bail!(
                "MISO is all ones, so nothing drives it. Check the MISO and select wires, and \
                 that `p25scm flash` has been run"
            ),
            _ => bail!(
                "bit errors even at {rate} MHz. Check the ground wire, that MOSI and MISO are \
                 neither loose nor swapped, and that the module is on SPI0. Ringing on SCK causes \
                 errors at every rate; 33 to 68 ohms in series at the Pi's SCK pin stop it. {UNGUARDED}"
            ),
        }
    }

    /// Checks the `req_n` wire. The module must be open, with no reply queued.
    pub fn check_req_n(&mut self) -> Result<((), &'static str)> {
        const CURE: &str = "Check its wire and its GPIO number, or leave req_n out";
        let spi = self.slow();
        match spi.reply_waits()? {
            None => return Ok(((), "not in use, so the driver polls")),
            Some(true) => bail!("stuck low while no reply waits. {CURE}"),
            Some(false) => {}
        }
        // Half a word gets a refusal, and no damage can turn it into a command.
        spi.exchange(&[0], &mut [0])?;
        spi.wait(REFUSAL_TIME)?;
        if spi.reply_waits()? == Some(false) {
            bail!("stuck high while a reply waits. {CURE}");
        }
        Ok(((), "falls when a reply waits"))
    }
}

/// A rate for a message, to the nearest kHz.
pub fn megahertz(hz: u32) -> f64 {
    (f64::from(hz) / 1e3).round() / 1e3
}
