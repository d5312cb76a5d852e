//! The order of AES's five-clock passes.
//!
//! Encryption is a pass that fetches the first round key, a pass that fetches the block, and a
//! pass for each round.
//!
//! Decryption first does all that without output, to expand the key. It then runs the rounds
//! backwards on the columns in reverse order. MixColumns has order four, so its inverse is three
//! more of itself; each needs a pass through the inverse S-boxes first, to cancel the forward ones
//! in its way. That makes seven passes a round, and decryption costs no logic in the data path.
//!
//! A column takes three clocks: its key word is addressed (steps 0 to 3), then it leaves for the
//! S-boxes, then its result is ready. Control signals are delayed to match.

use rust_hdl::prelude::*;

use super::key_schedule::KeyControl;
use super::round::RoundControl;

#[derive(LogicState, Clone, Copy, Debug, PartialEq)]
enum Pass {
    /// Also the idle state, at step 0.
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

/// `start` to `done` are those of [`CipherPort`](crate::cipher::CipherPort). `idle`, `recall` and
/// `key_control` drive the key schedule, and `round_control` the round, each with its own timing.
#[derive(LogicBlock, Default)]
pub struct Sequencer {
    pub clock: Signal<In, Clock>,
    pub reset: Signal<In, Bit>,
    pub start: Signal<In, Bit>,
    pub decrypt: Signal<In, Bit>,
    pub long_key: Signal<In, Bit>,
    pub in_key: Signal<Out, Bit>,
    pub word: Signal<Out, Bits<3>>,
    pub write: Signal<Out, Bit>,
    pub done: Signal<Out, Bit>,
    pub idle: Signal<Out, Bit>,
    pub recall: Signal<Out, Bits<6>>,
    pub key_control: Signal<Out, KeyControl>,
    pub round_control: Signal<Out, RoundControl>,
    /// The S-boxes serve the key schedule in this clock.
    pub key_turn: Signal<Out, Bit>,
    pub inverse_sbox: Signal<Out, Bit>,
    pass: DFF<Pass>,
    step: DFF<Bits<3>>,
    round: DFF<Bits<4>>,
    mixes: DFF<Bits<2>>,
    key_1: DFF<KeyControl>,
    column_1: DFF<Bits<2>>,
    column_2: DFF<Bits<2>>,
    column_valid_1: DFF<Bit>,
    inverse_1: DFF<Bit>,
    load_1: DFF<Bit>,
    round_2: DFF<RoundControl>,
    write_2: DFF<Bit>,
    done_2: DFF<Bit>,
    running: Signal<Local, Bit>,
    backwards: Signal<Local, Bit>,
    last_round: Signal<Local, Bit>,
    /// The second half of a long key is round key 1.
    second_half: Signal<Local, Bit>,
    expanding: Signal<Local, Bit>,
    output_pass: Signal<Local, Bit>,
    column: Signal<Local, Bits<2>>,
    recall_round: Signal<Local, Bits<4>>,
}

impl Logic for Sequencer {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(
            self, clock, pass, step, round, mixes, key_1, column_1, column_2
        );
        dff_setup!(
            self,
            clock,
            column_valid_1,
            inverse_1,
            load_1,
            round_2,
            write_2,
            done_2
        );

        self.idle.next = (self.pass.q.val() == Pass::FetchKey) && (self.step.q.val() == 0);
        self.running.next = self.start.val() || !self.idle.val();
        self.backwards.next = (self.pass.q.val() == Pass::FetchBackwards)
            || (self.pass.q.val() == Pass::InverseRound);
        self.last_round.next =
            (self.round.q.val() == 14) || ((self.round.q.val() == 10) && !self.long_key.val());
        self.second_half.next =
            (self.pass.q.val() == Pass::Round) && (self.round.q.val() == 1) && self.long_key.val();
        self.expanding.next = (self.pass.q.val() == Pass::Round) && !self.second_half.val();
        self.output_pass.next =
            ((self.pass.q.val() == Pass::Round) && self.last_round.val() && !self.decrypt.val())
                || ((self.pass.q.val() == Pass::InverseRound) && (self.round.q.val() == 0));

        // First clock of a column.
        self.column.next = self.step.q.val().get_bits::<2>(0);
        self.recall_round.next = self.round.q.val();
        if self.backwards.val() {
            self.column.next = !self.step.q.val().get_bits::<2>(0);
        } else if self.long_key.val() && self.expanding.val() {
            self.recall_round.next = self.round.q.val() - 2;
        } else if self.expanding.val() {
            self.recall_round.next = self.round.q.val() - 1;
        }
        self.recall.next =
            (bit_cast::<6, 4>(self.recall_round.val()) << 2) | bit_cast::<6, 2>(self.column.val());
        self.column_valid_1.d.next = self.running.val() && (self.step.q.val() != 4);
        self.column_1.d.next = self.column.val();
        self.key_1.d.next.load = self.running.val()
            && (self.step.q.val() != 4)
            && ((self.pass.q.val() == Pass::FetchKey) || self.second_half.val());
        self.key_1.d.next.recall = (self.pass.q.val() == Pass::FetchBlock) || self.backwards.val();
        self.key_1.d.next.expand = self.expanding.val() && (self.step.q.val() != 4);
        self.key_1.d.next.substitute = self.expanding.val() && (self.step.q.val() == 0);
        self.key_1.d.next.rotate = !(self.long_key.val() && self.round.q.val().get_bit(0));
        self.inverse_1.d.next = (self.step.q.val() != 4)
            && ((self.pass.q.val() == Pass::InverseRound)
                || (self.pass.q.val() == Pass::Unsubstitute));
        self.load_1.d.next = (self.step.q.val() != 4)
            && ((self.pass.q.val() == Pass::FetchBlock)
                || (self.pass.q.val() == Pass::FetchBackwards));

        // Second clock. It still lies inside the pass.
        self.key_control.next = self.key_1.q.val();
        self.key_turn.next = !self.column_valid_1.q.val();
        self.inverse_sbox.next = self.inverse_1.q.val();
        self.column_2.d.next = self.column_1.q.val();
        self.round_2.d.next.load = self.load_1.q.val();
        self.round_2.d.next.mix = (self.pass.q.val() == Pass::Mix)
            || ((self.pass.q.val() == Pass::Round) && !self.last_round.val());
        self.round_2.d.next.shift_rows = (self.step.q.val() == 4)
            && (self.load_1.q.val()
                || (self.pass.q.val() == Pass::Round)
                || ((self.pass.q.val() == Pass::Mix) && (self.mixes.q.val() == 2)));
        self.write_2.d.next = self.column_valid_1.q.val() && self.output_pass.val();
        self.done_2.d.next = (self.step.q.val() == 4) && self.output_pass.val();

        // Third clock.
        self.round_control.next = self.round_2.q.val();
        self.write.next = self.write_2.q.val();
        self.done.next = self.done_2.q.val();

        self.in_key.next = !(self.write_2.q.val() || self.load_1.q.val());
        if self.write_2.q.val() {
            self.word.next = bit_cast::<3, 2>(self.column_2.q.val());
        } else if self.load_1.q.val() {
            self.word.next = bit_cast::<3, 2>(self.column_1.q.val());
        } else {
            self.word.next = self
                .step
                .q
                .val()
                .replace_bit(2, self.round.q.val().get_bit(0));
        }

        if self.step.q.val() != 4 {
            self.step.d.next = self.step.q.val() + self.running.val();
        } else {
            self.step.d.next = 0.into();
            match self.pass.q.val() {
                Pass::FetchKey => self.pass.d.next = Pass::FetchBlock,
                Pass::FetchBlock => {
                    self.pass.d.next = Pass::Round;
                    self.round.d.next = self.round.q.val() + 1;
                }
                Pass::Round => {
                    if self.last_round.val() {
                        self.pass.d.next = Pass::Turn;
                    } else {
                        self.round.d.next = self.round.q.val() + 1;
                    }
                }
                Pass::Turn => self.pass.d.next = Pass::FetchBackwards,
                Pass::FetchBackwards => {
                    self.pass.d.next = Pass::InverseRound;
                    self.round.d.next = self.round.q.val() - 1;
                }
                Pass::InverseRound => {
                    self.pass.d.next = Pass::Unsubstitute;
                    self.mixes.d.next = 0.into();
                }
                Pass::Unsubstitute => self.pass.d.next = Pass::Mix,
                Pass::Mix => {
                    self.mixes.d.next = self.mixes.q.val() + 1;
                    if self.mixes.q.val() == 2 {
                        self.pass.d.next = Pass::InverseRound;
                        self.round.d.next = self.round.q.val() - 1;
                    } else {
                        self.pass.d.next = Pass::Unsubstitute;
                    }
                }
            }
        }
        if self.reset.val() || ((self.step.q.val() == 4) && self.output_pass.val()) {
            self.pass.d.next = Pass::FetchKey;
            self.step.d.next = 0.into();
            self.round.d.next = 0.into();
        }
    }
}
