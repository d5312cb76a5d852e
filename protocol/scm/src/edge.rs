//! The edge of SCK on which the module changes MISO.

use crate::DATA_LOAD;
use crate::burst::CONTINUE;

/// The edge of SCK on which the module changes MISO. The host always samples MISO when SCK rises.
///
/// The first word of each select chooses the edge for that select alone. So the module keeps no
/// setting that one host could leave behind for the next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum MisoEdge {
    /// SPI mode 0, which every module has. The delays of pads and wires must fit in half a period.
    #[default]
    Falling,
    /// Half a period earlier, so that the delays may take a whole period. The host must sample MISO
    /// at the rising edge itself, and not after it. A module announces this edge with
    /// [`Info::rising_miso`](crate::command::Info::rising_miso).
    Rising,
}

impl MisoEdge {
    /// The first word of a select that carries burst records.
    pub const fn burst_word(self) -> u16 {
        match self {
            Self::Falling => CONTINUE,
            Self::Rising => CONTINUE | 0x02,
        }
    }

    /// The first word of a select that reads a reply. For the rising edge, the word differs in two
    /// bits or more from each burst word, so that one flipped bit cannot make a burst read a reply.
    pub const fn load_word(self) -> u16 {
        match self {
            Self::Falling => DATA_LOAD,
            Self::Rising => CONTINUE | 0x0E,
        }
    }

    /// `falling` or `rising`, as in a device address.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Falling => "falling",
            Self::Rising => "rising",
        }
    }
}
