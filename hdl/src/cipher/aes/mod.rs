//! AES-128 and AES-256 (FIPS 197), one column a clock, with the key expanded on the fly.
//!
//! A round takes four clocks, because the key schedule has S-boxes of its own. See [`sequencer`] for
//! the order of the work.
//!
//! | Clocks from `start` to `done` | Encrypt | Decrypt |
//! |---|---|---|
//! | AES-128 | 45 | 309 |
//! | AES-256 | 61 | 437 |
//!
//! Without `same_key`, a job takes six clocks more. No time depends on the value of the key or of
//! the data. OFB only ever encrypts.

mod field;
mod key_schedule;
mod round;
mod sbox;
mod sequencer;
mod tower;

use rust_hdl::prelude::*;

use super::CipherPort;
use key_schedule::KeySchedule;
use round::Round;
use sbox::SubWord;
use sequencer::Sequencer;

#[derive(LogicBlock, Default)]
pub struct Aes {
    pub clock: Signal<In, Clock>,
    pub reset: Signal<In, Bit>,
    /// While idle, 64 clocks of it zero the round keys of the last job.
    pub wipe: Signal<In, Bit>,
    /// AES-256. Steady from `start` to `done`.
    pub long_key: Signal<In, Bit>,
    /// With `start`: the last job had the same key and key length, and was not cut short or wiped.
    pub same_key: Signal<In, Bit>,
    pub port: CipherPort,
    sequencer: Sequencer,
    keys: KeySchedule,
    round: Round,
    sbox: SubWord,
}

impl Logic for Aes {
    #[hdl_gen]
    fn update(&mut self) {
        clock!(self, clock, sequencer, keys, round, sbox);
        self.sequencer.reset.next = self.reset.val();
        self.sequencer.start.next = self.port.start.val();
        self.sequencer.decrypt.next = self.port.decrypt.val();
        self.sequencer.long_key.next = self.long_key.val();
        self.sequencer.same_key.next = self.same_key.val();
        self.port.in_key.next = self.sequencer.in_key.val();
        self.port.word.next = self.sequencer.word.val();
        self.port.write.next = self.sequencer.write.val();
        self.port.done.next = self.sequencer.done.val();

        self.keys.idle.next = self.sequencer.idle.val();
        self.keys.wipe.next = self.wipe.val();
        self.keys.recall.next = self.sequencer.recall.val();
        self.keys.control.next = self.sequencer.key_control.val();
        self.keys.key_word.next = self.port.read_data.val();
        self.keys.index.next = self.sequencer.key_index.val();

        self.round.idle.next = self.sequencer.idle.val();
        self.round.control.next = self.sequencer.round_control.val();
        self.round.block_word.next = self.port.read_data.val();
        self.round.substituted.next = self.sbox.substituted.val();
        self.round.round_key.next = self.keys.round_key.val();
        self.port.write_data.next = self.round.result.val();

        self.sbox.inverse.next = self.sequencer.inverse_sbox.val();
        self.sbox.word.next = self.round.head.val();
    }
}
