//! A link to the gateware that damages burst selects on demand.

use std::io;
use std::time::Duration;

use p25scm_driver::{Link, Transport};
use p25scm_testkit::gateware::{Simulator, booted};
use p25scm_testkit::voice::rng;
use rand::Rng;
use rand_chacha::ChaCha8Rng;

#[derive(Clone, Copy, Debug)]
pub enum Fault {
    /// Within this many octets of the start, where the headers are.
    FlipMosi(usize),
    FlipMiso,
    /// The first word, so that the burst is taken for commands.
    Mistake,
    /// The parity of the first header.
    Garble,
    Cut,
    /// The kernel reports a failure though all was sent.
    Timeout,
}

pub struct Faulty {
    pub module: Simulator,
    rng: ChaCha8Rng,
    /// For the next so many burst selects.
    pub fault: Option<(Fault, u32)>,
    /// The count of burst selects that pass unharmed before the fault begins.
    pub spared: u32,
    /// The count of burst selects so far, and their octets.
    pub burst_selects: usize,
    pub burst_octets: usize,
}

impl Transport for Faulty {
    fn link(&self) -> Link {
        self.module.link()
    }

    fn exchange(&mut self, mosi: &[u8], miso: &mut [u8]) -> io::Result<()> {
        let is_burst = mosi.starts_with(&[0x3C, 0]);
        let armed = self.fault.take_if(|_| is_burst && self.spared == 0);
        if is_burst {
            self.spared = self.spared.saturating_sub(1);
            self.burst_selects += 1;
            self.burst_octets += mosi.len();
        }
        let Some((fault, times)) = armed else {
            return self.module.exchange(mosi, miso);
        };
        self.fault = (times > 1).then_some((fault, times - 1));
        let (mut mosi, bit) = (mosi.to_vec(), 1 << self.rng.random_range(0..8));
        let anywhere = self.rng.random_range(0..mosi.len());
        match fault {
            Fault::FlipMosi(reach) => mosi[anywhere % reach] ^= bit,
            Fault::Mistake => mosi[0] ^= 1,
            Fault::Garble => mosi[2] ^= 0x10,
            Fault::Cut => mosi.truncate(anywhere),
            _ => {}
        }
        miso.fill(0);
        self.module.exchange(&mosi, &mut miso[..mosi.len()])?;
        match fault {
            Fault::FlipMiso => miso[anywhere] ^= bit,
            Fault::Timeout => return Err(io::ErrorKind::TimedOut.into()),
            _ => {}
        }
        Ok(())
    }

    fn wait(&mut self, time: Duration) -> io::Result<()> {
        self.module.wait(time)
    }

    fn now(&self) -> Duration {
        self.module.now()
    }
}

pub fn faulty() -> Faulty {
    Faulty {
        module: booted(),
        rng: rng(1),
        fault: None,
        spared: 0,
        burst_selects: 0,
        burst_octets: 0,
    }
}
