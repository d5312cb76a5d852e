//! The delays of pads and wires between a host and the module's shift register.

use p25scm_model::{PER_NANOSECOND, PER_SECOND};

use crate::Board;

/// How long the link's signals take, in nanoseconds. A simulator has no delays unless it is given
/// these: see [`Simulator::set_delays`](crate::Simulator::set_delays).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Delays {
    /// From the host's SCK to the shift register's clock input.
    pub sck: f64,
    /// From the host's MOSI to the shift register, with the register's set-up time.
    pub mosi: f64,
    /// From the shift register's clock input to the host's MISO, with the host's set-up time.
    pub miso: f64,
    /// How long after the rising edge of SCK the host samples MISO. This is zero for an SPI
    /// controller, and may be much more for a host that drives the pins in software.
    pub sampling: f64,
}

impl Delays {
    /// The FPGA's worst-case delays, and `outside` nanoseconds for a round trip through the wires
    /// and the host's pads. `docs/boards.md` gives the source of each figure.
    pub fn of(board: Board, outside: f64) -> Self {
        // The clock's pad and tree; the logic from the shift register to the pad; that pad.
        let (clock, logic, pad) = match board {
            Board::Icebreaker => (6.2, 7.1, 3.1),
            Board::Ulx3s => (4.1, 3.0, 2.7),
        };
        Self {
            sck: outside / 2.0 + clock,
            // MOSI has no clock tree to pass. Giving it the whole of MISO's path is cautious.
            mosi: outside / 2.0 + pad + logic,
            miso: logic + pad + outside / 2.0,
            sampling: 0.0,
        }
    }

    /// What happens at the shift register while the host clocks out `mosi`, in order of time. The
    /// times are femtoseconds from the start.
    pub(crate) fn events(&self, mosi: &[u8], sck_hz: u32) -> Vec<(u128, Event)> {
        let half_period = PER_SECOND / 2 / u128::from(sck_hz);
        let [sck_delay, mosi_delay, miso_delay, sampling] =
            [self.sck, self.mosi, self.miso, self.sampling]
                .map(|nanoseconds| (nanoseconds * PER_NANOSECOND as f64) as u128);
        let mut events = Vec::with_capacity(32 * mosi.len());
        for bit in 0..8 * mosi.len() {
            // The host starts late by MISO's delay, so that no sample lies before the start.
            let start = miso_delay + 2 * bit as u128 * half_period;
            let rise = start + half_period;
            let level = mosi[bit / 8] << (bit % 8) & 0x80 != 0;
            events.extend([
                (start + mosi_delay, Event::Mosi(level)),
                // The host sees what left the module that much earlier.
                (rise + sampling - miso_delay, Event::Sample(bit / 8)),
                (rise + sck_delay, Event::Sck(true)),
                (rise + half_period + sck_delay, Event::Sck(false)),
            ]);
        }
        events.sort_by_key(|&(time, _)| time);
        events
    }
}

/// A moment in a transfer, as the shift register sees it.
#[derive(Clone, Copy)]
pub(crate) enum Event {
    Sck(bool),
    Mosi(bool),
    /// MISO has the level that the host will take as the next bit of this octet.
    Sample(usize),
}
