//! Four S-boxes with their inverses, a block RAM each. The result follows by one clock.

use rust_hdl::prelude::*;

use super::field::substitute;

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
