//! DES (FIPS 46-3), a whole round at a time.
//!
//! The key register only rotates left, by one place every clock, and a round fires whenever it
//! has reached that round's key. Decryption reaches its keys by going nearly all the way round.
//!
//! From `start` to `done` takes 36 clocks to encrypt and 401 to decrypt, whatever the key and the
//! data. OFB only ever encrypts.

mod tables;

use rust_hdl::prelude::*;

use super::CipherPort;
use crate::wiring::Wiring;

#[derive(LogicState, Clone, Copy, Debug, PartialEq)]
enum Step {
    /// Addresses the first key word.
    Idle,
    TakeKey0,
    TakeKey1,
    TakeBlock0,
    TakeBlock1,
    Rounds,
    Store0,
    Store1,
}

/// The cipher function f, placed at the bits of the block's right half. It has no clock.
#[derive(LogicBlock)]
struct Feistel {
    pub block: Signal<In, Bits<64>>,
    pub key: Signal<In, Bits<64>>,
    pub f: Signal<Out, Bits<64>>,
    pub rotated_key: Signal<Out, Bits<64>>,
    expansion: Wiring,
    round_key: Wiring,
    rotation: Wiring,
    permutation: Wiring,
    boxes: [ROM<Bits<4>, 6>; 8],
    keyed: Signal<Local, Bits<64>>,
    substituted: Signal<Local, Bits<64>>,
}

impl Default for Feistel {
    fn default() -> Self {
        Self {
            block: Signal::default(),
            key: Signal::default(),
            f: Signal::default(),
            rotated_key: Signal::default(),
            expansion: tables::expansion(),
            round_key: tables::round_key(),
            rotation: tables::rotation(),
            permutation: tables::permutation(),
            boxes: tables::sboxes(),
            keyed: Signal::default(),
            substituted: Signal::default(),
        }
    }
}

impl Logic for Feistel {
    #[hdl_gen]
    fn update(&mut self) {
        self.rotation.from.next = self.key.val();
        self.rotated_key.next = self.rotation.to.val();
        self.expansion.from.next = self.block.val();
        self.round_key.from.next = self.key.val();
        self.keyed.next = self.expansion.to.val() ^ self.round_key.to.val();
        for n in 0..8 {
            self.boxes[n].address.next = self.keyed.val().get_bits::<6>(6 * n);
        }
        self.substituted.next = bit_cast::<64, 4>(self.boxes[0].data.val())
            | (bit_cast::<64, 4>(self.boxes[1].data.val()) << 4)
            | (bit_cast::<64, 4>(self.boxes[2].data.val()) << 8)
            | (bit_cast::<64, 4>(self.boxes[3].data.val()) << 12)
            | (bit_cast::<64, 4>(self.boxes[4].data.val()) << 16)
            | (bit_cast::<64, 4>(self.boxes[5].data.val()) << 20)
            | (bit_cast::<64, 4>(self.boxes[6].data.val()) << 24)
            | (bit_cast::<64, 4>(self.boxes[7].data.val()) << 28);
        self.permutation.from.next = self.substituted.val();
        self.f.next = self.permutation.to.val();
    }
}

#[derive(LogicBlock, Default)]
pub struct Des {
    pub clock: Signal<In, Clock>,
    pub reset: Signal<In, Bit>,
    pub port: CipherPort,
    feistel: Feistel,
    step: DFF<Step>,
    key: DFF<Bits<64>>,
    block: DFF<Bits<64>>,
    round: DFF<Bits<4>>,
    /// Rotations still to go before the next round.
    rotations: DFF<Bits<5>>,
    /// The block with its halves exchanged. IP takes them from neighbouring bits.
    exchanged: Signal<Local, Bits<64>>,
    incoming: Signal<Local, Bits<64>>,
    single_shift: Signal<Local, Bit>,
}

impl Logic for Des {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, step, key, block, round, rotations);
        self.feistel.block.next = self.block.q.val();
        self.feistel.key.next = self.key.q.val();
        self.exchanged.next = ((self.block.q.val() & 0x5555_5555_5555_5555_u64) << 1)
            | ((self.block.q.val() >> 1) & 0x5555_5555_5555_5555_u64);
        self.incoming.next = bit_cast::<64, 32>(self.port.read_data.val()) << 32;
        self.single_shift.next =
            (self.round.q.val() == 0) || (self.round.q.val() == 7) || (self.round.q.val() == 14);

        self.port.in_key.next =
            (self.step.q.val() == Step::Idle) || (self.step.q.val() == Step::TakeKey0);
        self.port.word.next = 0.into();
        self.port.write.next = false;
        self.port.write_data.next = self.exchanged.val().get_bits::<32>(0);
        self.port.done.next = false;

        match self.step.q.val() {
            Step::Idle => {
                if self.port.start.val() {
                    self.step.d.next = Step::TakeKey0;
                }
            }
            Step::TakeKey0 => {
                self.port.word.next = 1.into();
                self.step.d.next = Step::TakeKey1;
            }
            Step::TakeKey1 => self.step.d.next = Step::TakeBlock0,
            Step::TakeBlock0 => {
                self.port.word.next = 1.into();
                self.step.d.next = Step::TakeBlock1;
            }
            Step::TakeBlock1 => {
                self.round.d.next = 0.into();
                self.rotations.d.next = 1.into();
                if self.port.decrypt.val() {
                    self.rotations.d.next = 0.into();
                }
                self.step.d.next = Step::Rounds;
            }
            Step::Rounds => {
                if self.rotations.q.val().any() {
                    self.rotations.d.next = self.rotations.q.val() - 1;
                } else {
                    // One of the rotations happens in this clock.
                    if self.port.decrypt.val() && self.single_shift.val() {
                        self.rotations.d.next = 26.into();
                    } else if self.port.decrypt.val() {
                        self.rotations.d.next = 25.into();
                    } else if !self.single_shift.val() {
                        self.rotations.d.next = 1.into();
                    }
                    self.round.d.next = self.round.q.val() + 1;
                    if self.round.q.val().all() {
                        self.step.d.next = Step::Store0;
                    }
                }
            }
            Step::Store0 => {
                self.port.write.next = true;
                self.step.d.next = Step::Store1;
            }
            Step::Store1 => {
                self.port.word.next = 1.into();
                self.port.write.next = true;
                self.port.done.next = true;
                self.step.d.next = Step::Idle;
            }
        }

        if self.step.q.val() == Step::Rounds {
            self.key.d.next = self.feistel.rotated_key.val();
            if !self.rotations.q.val().any() {
                self.block.d.next = self.exchanged.val() ^ self.feistel.f.val();
            }
        } else {
            self.block.d.next = self.incoming.val() | (self.block.q.val() >> 32);
            if (self.step.q.val() == Step::TakeKey0) || (self.step.q.val() == Step::TakeKey1) {
                self.key.d.next = self.incoming.val() | (self.key.q.val() >> 32);
            }
        }
        // Nothing is left behind, and `write_data` is zero between jobs.
        if (self.step.q.val() == Step::Idle) || (self.step.q.val() == Step::Store1) {
            self.key.d.next = 0.into();
            self.block.d.next = 0.into();
        }
        if self.reset.val() {
            self.step.d.next = Step::Idle;
        }
    }
}
