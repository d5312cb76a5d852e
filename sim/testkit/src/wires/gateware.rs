//! The wires to the simulated gateware.

use std::time::Duration;

use p25scm_driver::Transport;
use p25scm_sim::{Input, Output, Simulator};

use super::{Wires, bit, flip};

const HALF_PERIOD: Duration = Duration::from_nanos(20);

impl Wires for Simulator {
    fn clock(&mut self, mosi: &[u8], miso: &mut [u8], bits: usize) {
        self.set(Input::CsN, false);
        for number in 0..bits {
            self.set(Input::Mosi, bit(mosi, number));
            self.wait(HALF_PERIOD).unwrap();
            if self.get(Output::Miso) != bit(miso, number) {
                flip(miso, number);
            }
            self.set(Input::Sck, true);
            self.wait(HALF_PERIOD).unwrap();
            self.set(Input::Sck, false);
        }
        self.set(Input::CsN, true);
        self.wait(self.link().gap).unwrap();
    }
}
