//! The order of AES's passes. A pass sends the four columns through the data path, one a clock.
//!
//! Encryption is a pass that fetches the block, and a pass for each round. Under a new key, six
//! clocks go first, which copy the key's first five words into the key schedule's RAM. That keeps
//! the context's one port free for the block.
//!
//! Decryption first does all that without output, to expand the key. It then runs the rounds
//! backwards on the columns in reverse order. MixColumns has order four, so its inverse is three
//! more of itself; each needs a pass through the inverse S-boxes first, to cancel the forward ones
//! in its way. That makes seven passes a round, and decryption costs no logic in the data path.
//!
//! A column takes three clocks:
//!
//! 1. Its key word is addressed, by `next_index`.
//! 2. The column leaves for the S-boxes, and its key word is made. `pass` and `index` stand here.
//! 3. Its result is ready.

use rust_hdl::prelude::*;

use super::key_schedule::KeyControl;
use super::round::RoundControl;

#[derive(LogicState, Clone, Copy, Debug, PartialEq)]
enum Pass {
    Idle,
    FetchKey,
    FetchBlock,
    Round,
    /// Lets the last round key reach its RAM.
    Turn,
    FetchBackwards,
    InverseRound,
    Unsubstitute,
    Mix,
}

/// `start` to `done` are those of [`CipherPort`](crate::cipher::CipherPort). `recall`, `key_index`
/// and `key_control` drive the key schedule, and `round_control` the round, each with its own timing.
#[derive(LogicBlock, Default)]
pub struct Sequencer {
    pub clock: Signal<In, Clock>,
    pub reset: Signal<In, Bit>,
    pub start: Signal<In, Bit>,
    pub decrypt: Signal<In, Bit>,
    pub long_key: Signal<In, Bit>,
    pub same_key: Signal<In, Bit>,
    pub in_key: Signal<Out, Bit>,
    pub word: Signal<Out, Bits<3>>,
    pub write: Signal<Out, Bit>,
    pub done: Signal<Out, Bit>,
    pub idle: Signal<Out, Bit>,
    pub recall: Signal<Out, Bits<6>>,
    pub key_index: Signal<Out, Bits<6>>,
    pub key_control: Signal<Out, KeyControl>,
    pub round_control: Signal<Out, RoundControl>,
    pub inverse_sbox: Signal<Out, Bit>,
    pass: DFF<Pass>,
    /// The round in the top four bits, and the clock of the pass below them.
    index: DFF<Bits<6>>,
    mixes: DFF<Bits<2>>,
    column_3: DFF<Bits<2>>,
    round_3: DFF<RoundControl>,
    write_3: DFF<Bit>,
    done_3: DFF<Bit>,
    round: Signal<Local, Bits<4>>,
    column: Signal<Local, Bits<2>>,
    pass_ends: Signal<Local, Bit>,
    fetching: Signal<Local, Bit>,
    backwards: Signal<Local, Bit>,
    last_round: Signal<Local, Bit>,
    /// The second half of a long key is round key 1.
    second_half: Signal<Local, Bit>,
    expanding: Signal<Local, Bit>,
    output_pass: Signal<Local, Bit>,
    next_pass: Signal<Local, Pass>,
    next_index: Signal<Local, Bits<6>>,
}

impl Logic for Sequencer {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(
            self, clock, pass, index, mixes, column_3, round_3, write_3, done_3
        );
        self.idle.next = self.pass.q.val() == Pass::Idle;
        self.round.next = self.index.q.val().get_bits::<4>(2);
        self.pass_ends.next = self.index.q.val().get_bits::<2>(0) == 3;
        // Under the same key, the clock of `start` is already the block's first.
        self.fetching.next =
            (self.pass.q.val() == Pass::FetchBlock) || (self.start.val() && self.same_key.val());
        self.backwards.next = (self.pass.q.val() == Pass::FetchBackwards)
            || (self.pass.q.val() == Pass::InverseRound);
        self.last_round.next =
            (self.round.val() == 14) || ((self.round.val() == 10) && !self.long_key.val());
        self.second_half.next =
            (self.pass.q.val() == Pass::Round) && (self.round.val() == 1) && self.long_key.val();
        self.expanding.next = (self.pass.q.val() == Pass::Round) && !self.second_half.val();
        self.output_pass.next =
            ((self.pass.q.val() == Pass::Round) && self.last_round.val() && !self.decrypt.val())
                || ((self.pass.q.val() == Pass::InverseRound) && (self.round.val() == 0));

        self.next_pass.next = self.pass.q.val();
        self.next_index.next = self.index.q.val() + 1;
        if self.reset.val() || (self.pass_ends.val() && self.output_pass.val()) {
            self.next_pass.next = Pass::Idle;
            self.next_index.next = 0.into();
        } else if self.fetching.val() && self.pass_ends.val() {
            self.next_pass.next = Pass::Round;
        } else if self.fetching.val() {
            self.next_pass.next = Pass::FetchBlock;
        } else if self.pass.q.val() == Pass::Idle {
            self.next_index.next = 0.into();
            if self.start.val() {
                self.next_pass.next = Pass::FetchKey;
            }
        } else if self.pass.q.val() == Pass::FetchKey {
            if self.index.q.val().get_bit(2) {
                self.next_pass.next = Pass::FetchBlock;
                self.next_index.next = 0.into();
            }
        } else if self.pass_ends.val()
            && ((self.pass.q.val() != Pass::Round) || self.last_round.val())
        {
            self.next_index.next = bit_cast::<6, 4>(self.round.val()) << 2;
            match self.pass.q.val() {
                Pass::Round => self.next_pass.next = Pass::Turn,
                Pass::Turn => self.next_pass.next = Pass::FetchBackwards,
                Pass::FetchBackwards => self.next_pass.next = Pass::InverseRound,
                Pass::InverseRound => {
                    self.next_pass.next = Pass::Unsubstitute;
                    self.mixes.d.next = 0.into();
                }
                Pass::Unsubstitute => self.next_pass.next = Pass::Mix,
                _ => {
                    self.mixes.d.next = self.mixes.q.val() + 1;
                    self.next_pass.next = Pass::Unsubstitute;
                    if self.mixes.q.val() == 2 {
                        self.next_pass.next = Pass::InverseRound;
                    }
                }
            }
            if self.next_pass.val() == Pass::InverseRound {
                self.next_index.next = self.next_index.val() - 4;
            }
        }
        self.pass.d.next = self.next_pass.val();
        self.index.d.next = self.next_index.val();

        // First clock of a column.
        self.recall.next = self.next_index.val();
        if (self.next_pass.val() == Pass::FetchBackwards)
            || (self.next_pass.val() == Pass::InverseRound)
        {
            self.recall.next = self.next_index.val() ^ 3;
        } else if self.long_key.val() && (self.next_index.val() >= 8) {
            self.recall.next = self.next_index.val() - 8;
        } else if !self.long_key.val() && (self.next_index.val() >= 4) {
            self.recall.next = self.next_index.val() - 4;
        }

        // Second clock.
        self.column.next = self.index.q.val().get_bits::<2>(0);
        if self.backwards.val() {
            self.column.next = !self.column.val();
        }
        self.key_index.next = self.index.q.val();
        self.key_control.next.load = (self.pass.q.val() == Pass::FetchKey)
            || (self.second_half.val() && (self.column.val() != 0));
        self.key_control.next.recall =
            self.fetching.val() || self.backwards.val() || (self.pass.q.val() == Pass::Round);
        self.key_control.next.chain = self.expanding.val() && (self.column.val() != 0);
        self.key_control.next.substitute = self.expanding.val() && (self.column.val() == 0);
        self.key_control.next.rotate = !(self.long_key.val() && self.round.val().get_bit(0));
        self.key_control.next.keep =
            (self.pass.q.val() == Pass::FetchKey) || (self.pass.q.val() == Pass::Round);
        self.inverse_sbox.next =
            (self.pass.q.val() == Pass::InverseRound) || (self.pass.q.val() == Pass::Unsubstitute);
        self.column_3.d.next = self.column.val();
        self.round_3.d.next.load =
            self.fetching.val() || (self.pass.q.val() == Pass::FetchBackwards);
        self.round_3.d.next.mix = (self.pass.q.val() == Pass::Mix)
            || ((self.pass.q.val() == Pass::Round) && !self.last_round.val());
        self.round_3.d.next.shift_rows = self.pass_ends.val()
            && (self.fetching.val()
                || (self.pass.q.val() == Pass::FetchBackwards)
                || (self.pass.q.val() == Pass::Round)
                || ((self.pass.q.val() == Pass::Mix) && (self.mixes.q.val() == 2)));
        self.write_3.d.next = self.output_pass.val() && !self.reset.val();
        self.done_3.d.next = self.pass_ends.val() && self.output_pass.val() && !self.reset.val();

        // Third clock.
        self.round_control.next = self.round_3.q.val();
        self.write.next = self.write_3.q.val();
        self.done.next = self.done_3.q.val();

        self.in_key.next = false;
        if self.write_3.q.val() {
            self.word.next = bit_cast::<3, 2>(self.column_3.q.val());
        } else if self.fetching.val() || (self.pass.q.val() == Pass::FetchBackwards) {
            self.word.next = bit_cast::<3, 2>(self.column.val());
        } else {
            self.in_key.next = true;
            self.word.next = 0.into();
            if self.pass.q.val() != Pass::Idle {
                self.word.next = self.index.q.val().get_bits::<3>(0) + 1;
            }
        }
    }
}
