//! Four S-boxes with their inverses, a block RAM each. The result follows by one clock.

use rust_hdl::prelude::*;

#[derive(LogicBlock)]
pub struct SubWord {
    pub clock: Signal<In, Clock>,
    pub inverse: Signal<In, Bit>,
    pub word: Signal<In, Bits<32>>,
    pub substituted: Signal<Out, Bits<32>>,
    boxes: [SyncROM<Bits<8>, 9>; 4],
    octet: Signal<Local, Bits<8>>,
}

impl Default for SubWord {
    fn default() -> Self {
        let mut table = [0; 512];
        for x in 0..=255 {
            let y = substitute(x);
            table[usize::from(x)] = y;
            table[256 + usize::from(y)] = x;
        }
        Self {
            clock: Signal::default(),
            inverse: Signal::default(),
            word: Signal::default(),
            substituted: Signal::default(),
            octet: Signal::default(),
            boxes: [(); 4].map(|()| table.iter().map(|entry| entry.to_bits()).into()),
        }
    }
}

impl Logic for SubWord {
    #[hdl_gen]
    fn update(&mut self) {
        for row in 0..4 {
            self.boxes[row].clock.next = self.clock.val();
            self.octet.next = self.word.val().get_bits::<8>(8 * row);
            self.boxes[row].address.next =
                bit_cast::<9, 8>(self.octet.val()).replace_bit(8, self.inverse.val());
        }
        self.substituted.next = bit_cast::<32, 8>(self.boxes[0].data.val())
            | (bit_cast::<32, 8>(self.boxes[1].data.val()) << 8)
            | (bit_cast::<32, 8>(self.boxes[2].data.val()) << 16)
            | (bit_cast::<32, 8>(self.boxes[3].data.val()) << 24);
    }
}

/// FIPS 197, 5.1.1: the inverse in GF(2^8), then an affine map.
fn substitute(x: u8) -> u8 {
    let inverse = (1..=255).find(|&y| multiply(x, y) == 1).unwrap_or(0);
    (0..5).fold(0x63, |sum, n| sum ^ inverse.rotate_left(n))
}

fn multiply(a: u8, b: u8) -> u8 {
    (0..8).rev().fold(0, |sum: u8, bit| {
        (sum << 1) ^ ((sum >> 7) * 0x1B) ^ ((b >> bit & 1) * a)
    })
}
