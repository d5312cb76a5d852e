//! SPI wires that can be damaged bit by bit, to the simulated gateware or to the software board.

pub mod errand;
#[cfg(feature = "sim")]
mod gateware;
mod soft;

use std::io;
use std::time::Duration;

use p25scm_driver::{Link, Transport};

pub use soft::{SoftWires, blank_flash};

/// A transport that can end a select after any bit.
pub trait Wires: Transport {
    /// One select of `bits` clocks. The rest of `miso` is left as it is.
    fn clock(&mut self, mosi: &[u8], miso: &mut [u8], bits: usize);
}

impl<W: Wires> Wires for &mut W {
    fn clock(&mut self, mosi: &[u8], miso: &mut [u8], bits: usize) {
        (**self).clock(mosi, miso, bits);
    }
}

/// What goes wrong at one bit of a select.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    FlipMosi,
    FlipMiso,
    /// Select rises ahead of the bit and stays high. The host reads zeros from there on.
    Cut,
    /// Select rises ahead of the bit and falls again, so the module sees a second select.
    Bounce,
}

impl Fault {
    pub const ALL: [Self; 4] = [Self::FlipMosi, Self::FlipMiso, Self::Cut, Self::Bounce];
}

/// Wires with a fault, at a bit that is counted from the start of the first select.
pub struct Faulty<W> {
    pub wires: W,
    pub fault: Option<(Fault, usize)>,
    /// The fault comes again after so many bits.
    pub repeat_after: Option<usize>,
    /// How often the fault has come.
    pub struck: usize,
    /// The host's side of every select so far.
    pub sent: Vec<Vec<u8>>,
    /// The most octets that the host may move in one select.
    pub select_octets: usize,
    /// Makes the driver treat the module as one of version 0.1.
    pub plain_frames_only: bool,
    bits: usize,
}

impl<W: Wires> Faulty<W> {
    pub fn new(wires: W, fault: Option<(Fault, usize)>) -> Self {
        Self {
            select_octets: wires.link().max_select_octets,
            wires,
            fault,
            repeat_after: None,
            struck: 0,
            sent: Vec::new(),
            plain_frames_only: false,
            bits: 0,
        }
    }

    /// Bits clocked so far.
    pub fn bits(&self) -> usize {
        self.bits
    }
}

impl<W: Wires> Transport for Faulty<W> {
    fn link(&self) -> Link {
        let mut link = self.wires.link();
        link.max_select_octets = self.select_octets;
        link.plain_frames_only |= self.plain_frames_only;
        link
    }

    fn exchange(&mut self, mosi: &[u8], miso: &mut [u8]) -> io::Result<()> {
        let (start, bits) = (self.bits, 8 * mosi.len());
        self.bits += bits;
        self.sent.push(mosi.into());
        let Some((fault, at)) = self.fault.take_if(|(_, at)| *at < start + bits) else {
            return self.wires.exchange(mosi, miso);
        };
        self.struck += 1;
        self.fault = (self.repeat_after).map(|gap| (fault, self.bits.max(at + gap)));
        let at = at - start;
        let mut mosi = mosi.to_vec();
        miso.fill(0);
        match fault {
            Fault::FlipMosi => {
                flip(&mut mosi, at);
                self.wires.clock(&mosi, miso, bits);
            }
            Fault::FlipMiso => {
                self.wires.clock(&mosi, miso, bits);
                flip(miso, at);
            }
            Fault::Cut => self.wires.clock(&mosi, miso, at),
            Fault::Bounce => {
                self.wires.clock(&mosi, miso, at);
                let (mut rest, mut answer) = (vec![0; mosi.len()], vec![0; mosi.len()]);
                (at..bits)
                    .filter(|&n| bit(&mosi, n))
                    .for_each(|n| flip(&mut rest, n - at));
                self.wires.clock(&rest, &mut answer, bits - at);
                (at..bits)
                    .filter(|&n| bit(&answer, n - at))
                    .for_each(|n| flip(miso, n));
            }
        }
        Ok(())
    }

    fn wait(&mut self, time: Duration) -> io::Result<()> {
        self.wires.wait(time)
    }

    fn wait_for_reply(&mut self, timeout: Duration) -> io::Result<()> {
        self.wires.wait_for_reply(timeout)
    }

    fn now(&self) -> Duration {
        self.wires.now()
    }
}

/// Bits are counted in the order in which they are sent, top bit first.
fn bit(octets: &[u8], number: usize) -> bool {
    octets[number / 8] & 0x80 >> (number % 8) != 0
}

fn flip(octets: &mut [u8], number: usize) {
    octets[number / 8] ^= 0x80 >> (number % 8);
}
