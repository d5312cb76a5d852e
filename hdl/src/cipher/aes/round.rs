//! The AES state and the logic of a round, one column wide.
//!
//! The state is a ring of four columns that moves every clock. Three columns are in registers, and
//! the fourth is in the S-boxes: `head` enters them, and its `result` comes out a clock later.
//! ShiftRows happens as the last column of a pass comes out, and the first column of the next pass
//! enters in that same clock. With the columns in reverse order, the same wires give InvShiftRows.

use rust_hdl::prelude::*;

/// What to do with the column that the S-boxes are giving out.
#[derive(LogicStruct, Clone, Copy, Debug, Default, PartialEq)]
pub struct RoundControl {
    /// Take `block_word` instead.
    pub load: Bit,
    pub mix: Bit,
    pub shift_rows: Bit,
}

#[derive(LogicBlock, Default)]
pub struct Round {
    pub clock: Signal<In, Clock>,
    /// Wipes the state.
    pub idle: Signal<In, Bit>,
    pub control: Signal<In, RoundControl>,
    pub block_word: Signal<In, Bits<32>>,
    pub substituted: Signal<In, Bits<32>>,
    pub round_key: Signal<In, Bits<32>>,
    pub head: Signal<Out, Bits<32>>,
    pub result: Signal<Out, Bits<32>>,
    column: [DFF<Bits<32>>; 3],
    moved: [Signal<Local, Bits<32>>; 4],
    shifted: [Signal<Local, Bits<32>>; 4],
    next_row: Signal<Local, Bits<32>>,
    pairs: Signal<Local, Bits<32>>,
    carries: Signal<Local, Bits<32>>,
    mixed: Signal<Local, Bits<32>>,
}

impl Logic for Round {
    #[hdl_gen]
    fn update(&mut self) {
        // Row r of MixColumns is 2(a[r] + a[r+1]) + a[r+1] + (a[r+2] + a[r+3]).
        self.next_row.next = (self.substituted.val() >> 8) | (self.substituted.val() << 24);
        self.pairs.next = self.substituted.val() ^ self.next_row.val();
        self.carries.next = (self.pairs.val() >> 7) & 0x0101_0101;
        self.mixed.next = ((self.pairs.val() << 1) & 0xFEFE_FEFE_u64)
            ^ (self.carries.val() << 4)
            ^ (self.carries.val() << 3)
            ^ (self.carries.val() << 1)
            ^ self.carries.val()
            ^ self.next_row.val()
            ^ ((self.pairs.val() >> 16) | (self.pairs.val() << 16));

        if self.control.val().load {
            self.result.next = self.block_word.val() ^ self.round_key.val();
        } else if self.control.val().mix {
            self.result.next = self.mixed.val() ^ self.round_key.val();
        } else {
            self.result.next = self.substituted.val() ^ self.round_key.val();
        }

        for c in 0..3 {
            self.moved[c].next = self.column[c].q.val();
        }
        self.moved[3].next = self.result.val();
        for c in 0..4 {
            if self.control.val().shift_rows {
                self.shifted[c].next = (self.moved[c].val() & 0xFF)
                    | (self.moved[(c + 1) % 4].val() & 0xFF00)
                    | (self.moved[(c + 2) % 4].val() & 0xFF_0000)
                    | (self.moved[(c + 3) % 4].val() & 0xFF00_0000_u64);
            } else {
                self.shifted[c].next = self.moved[c].val();
            }
        }
        self.head.next = self.shifted[0].val();
        for c in 0..3 {
            self.column[c].clock.next = self.clock.val();
            self.column[c].d.next = self.shifted[c + 1].val();
            if self.idle.val() {
                self.column[c].d.next = 0.into();
            }
        }
    }
}
