//! The SPI target under a host whose timing is anything but regular.

use std::io;
use std::time::Duration;

use p25scm_driver::{Link, Transport};
use p25scm_sim::{Board, Config, Input, Output, Simulator};
use p25scm_testkit::gateware::power_up;
use p25scm_testkit::open;
use p25scm_testkit::voice::*;
use rand::Rng;
use rand_chacha::ChaCha8Rng;

/// A host that has no `req_n`, shares its bus, and selects at any phase of the core clock.
struct Ragged {
    module: Simulator,
    rng: ChaCha8Rng,
    top_hz: u32,
    /// Each octet has a rate of its own, from here to `top_hz`.
    bottom_hz: u32,
    max_select_octets: usize,
    min_deselect: Duration,
}

impl Ragged {
    fn pause(&mut self, up_to_ns: u64) -> io::Result<()> {
        self.module
            .wait(Duration::from_nanos(self.rng.random_range(0..=up_to_ns)))
    }

    /// Select rises while SCK is still high, as on a Pi 4 near 1 MHz.
    fn last_octet(&mut self, mosi: u8) -> io::Result<u8> {
        let half_period = Duration::from_secs(1) / 2 / self.top_hz;
        (0..8).rev().try_fold(0, |miso, bit| {
            self.module.set(Input::Sck, false);
            self.module.set(Input::Mosi, mosi >> bit & 1 == 1);
            self.module.wait(half_period)?;
            let level = self.module.get(Output::Miso);
            self.module.set(Input::Sck, true);
            self.module
                .wait(half_period)
                .map(|()| miso << 1 | u8::from(level))
        })
    }
}

impl Transport for Ragged {
    fn link(&self) -> Link {
        Link::new(self.top_hz, self.max_select_octets)
    }

    fn exchange(&mut self, mosi: &[u8], miso: &mut [u8]) -> io::Result<()> {
        assert!(mosi.len() <= self.max_select_octets);
        let (early_release, gaps): (bool, bool) = self.rng.random();
        self.pause(100)?;
        self.module.set(Input::CsN, false);
        for (n, (&octet, miso)) in mosi.iter().zip(miso).enumerate() {
            self.module
                .set_sck_hz(self.rng.random_range(self.bottom_hz..=self.top_hz));
            self.pause(if gaps { 200 } else { 0 })?;
            *miso = match early_release && n + 1 == mosi.len() {
                true => self.last_octet(octet)?,
                false => self.module.shift(octet)?,
            };
        }
        self.module.set(Input::CsN, true);
        self.module.set(Input::Sck, false);
        self.module.wait(self.min_deselect)?;
        match self.rng.random_range(0..4) {
            // Another device's traffic, and a select with no clocks.
            0 => self.module.shift(0xA5).map(drop),
            1 => self.module.exchange(&[], &mut []),
            _ => Ok(()),
        }
    }

    fn wait(&mut self, time: Duration) -> io::Result<()> {
        self.module.wait(time)
    }

    fn now(&self) -> Duration {
        self.module.now()
    }
}

fn at_every_rate(board: Board) {
    let mut config = Config::seeded(1);
    config.board = board;
    let (core_hz, sck_hz) = (board.core_hz(), board.sck_hz());
    let mut module = open(Ragged {
        module: Simulator::new(&config).unwrap(),
        rng: rng(1),
        top_hz: sck_hz,
        bottom_hz: sck_hz,
        max_select_octets: 4096,
        min_deselect: Duration::from_secs(8) / core_hz,
    });
    let rng = &mut rng(2);
    let mut twins = open_twins(&mut module, 18, rng);
    for (bottom_hz, top_hz, max_select_octets, entries) in [
        (100_000, 100_000, 4096, 1),
        (100_000, 2_000_000, 4096, 4),
        (1_000_000, 1_000_000, 64, 4),
        (core_hz / 3, core_hz / 3, 4096, 20),
        (core_hz - 1000, core_hz - 1000, 4096, 100),
        (sck_hz / 2, sck_hz, 4096, 100),
        (sck_hz, sck_hz, 16, 20),
        (sck_hz, sck_hz, 4096, 100),
        (2 * core_hz, 2 * core_hz, 4096, 100),
    ] {
        let host = module.transport_mut();
        (host.bottom_hz, host.top_hz, host.max_select_octets) =
            (bottom_hz, top_hz, max_select_octets);
        run_and_check(&mut module, &mut twins, entries, rng);
        for _ in 0..entries.min(10) {
            assert_eq!(module.info().unwrap().core_khz, (core_hz / 1000) as u16);
        }
        assert_eq!(
            module.damaged_transfers(),
            0,
            "from {bottom_hz} to {top_hz} Hz"
        );
    }
}

#[test]
fn icebreaker() {
    at_every_rate(Board::Icebreaker);
}

#[test]
fn ulx3s() {
    at_every_rate(Board::Ulx3s);
}

#[test]
fn a_module_that_is_just_leaving_reset_can_be_opened() {
    let mut pins = power_up();
    pins.set(Input::ResetN, false);
    pins.wait(Duration::from_micros(1)).unwrap();
    pins.set(Input::ResetN, true);
    assert_eq!(open(pins).info().unwrap().keys, 0);
}
