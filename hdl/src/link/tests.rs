//! The SPI target and the framer, each alone.

use rust_hdl::prelude::*;

use super::{Framer, SpiTarget};
use crate::bench::{settle, tick};

/// The word that the core has staged for the second word of each select.
const STAGED: u16 = 0xA5C3;

/// Clocks a select of two words, and returns the second word of MISO twice: as it stands before
/// each falling edge of SCK, and as it stands before the rising edge that follows.
fn second_word(spi: &mut SpiTarget, first: u16) -> (u16, u16) {
    (spi.pins.cs_n.next, spi.stage.next) = (true, true);
    spi.next_word.next = STAGED.to_bits();
    tick(spi, |spi| &mut spi.clock);
    (spi.pins.cs_n.next, spi.stage.next) = (false, false);
    let (mut early, mut late) = (0, 0);
    for bit in (0..32).rev() {
        early = early << 1 | u16::from(spi.pins.miso.val());
        spi.pins.mosi.next = u32::from(first) << 16 >> bit & 1 == 1;
        spi.pins.sck.next = false.into();
        settle(spi);
        late = late << 1 | u16::from(spi.pins.miso.val());
        spi.pins.sck.next = true.into();
        settle(spi);
    }
    (early, late)
}

#[test]
fn the_first_word_chooses_the_edge_of_miso_for_one_select() {
    let mut spi = SpiTarget::default();
    for (first, is_rising) in [
        (0x0000, false),
        (0x3C02, true),
        (0x3C00, false),
        (0x3C0E, true),
        (0x0000, false),
        (0x2C02, false),
    ] {
        let early = if is_rising { STAGED } else { STAGED >> 1 };
        assert_eq!(second_word(&mut spi, first), (early, STAGED), "{first:04X}");
    }
}

#[test]
fn a_silenced_target_holds_miso_low_on_both_edges() {
    let mut spi = SpiTarget::default();
    spi.silenced.next = true;
    for first in [0x3C00, 0x3C02] {
        assert_eq!(second_word(&mut spi, first), (0, 0), "{first:04X}");
    }
}

#[test]
fn the_first_word_gives_the_purpose_of_a_select() {
    let purpose = |first: u16| {
        let mut framer = Framer::default();
        (framer.word_done.next, framer.received.next) = (true, first.to_bits());
        settle(&mut framer);
        let at_once = [
            ("load", framer.loading.val()),
            ("restart", framer.restart.val()),
            ("command", framer.command_word.val()),
        ];
        tick(&mut framer, |framer| &mut framer.clock);
        let all = at_once
            .into_iter()
            .chain([("burst", framer.in_burst.val())]);
        Vec::from_iter(all.filter_map(|(name, is_so)| is_so.then_some(name)))
    };
    for (first, expected) in [
        (0x0000, "load"),
        (0x3C0E, "load"),
        (0x3C00, "burst"),
        (0x3C02, "burst"),
        (0x3C06, "burst"),
        (0x3C0A, "burst"),
        (0x3C01, "restart"),
        (0x3C0F, "restart"),
        (0x2C0E, "command"),
    ] {
        assert_eq!(purpose(first), [expected], "{first:04X}");
    }
}
