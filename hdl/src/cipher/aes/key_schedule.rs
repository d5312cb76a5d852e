//! AES key expansion (FIPS 197, 5.2), one word a clock.
//!
//! Every word made is kept in block RAM: the expansion needs the word from one key length back,
//! and decryption needs them all in reverse. `recall` addresses that RAM, `control` follows a clock
//! later, and `round_key` a clock after that. The RAM keeps the last key until the next job,
//! or until `wipe`.

use rust_hdl::prelude::*;

/// Where the next word comes from. With none of the first three, it is zero.
#[derive(LogicStruct, Clone, Copy, Debug, Default, PartialEq)]
pub struct KeyControl {
    /// It is `key_word`.
    pub load: Bit,
    /// It is the recalled word.
    pub recall: Bit,
    /// It is the recalled word plus the last one.
    pub expand: Bit,
    /// With `expand`: the last word has been through the S-boxes.
    pub substitute: Bit,
    /// With `substitute`: also rotate it and add the round constant.
    pub rotate: Bit,
}

#[derive(LogicBlock, Default)]
pub struct KeySchedule {
    pub clock: Signal<In, Clock>,
    /// Starts the count of words and the round constant afresh.
    pub idle: Signal<In, Bit>,
    /// With `idle`: writes zero to one word of the RAM after another.
    pub wipe: Signal<In, Bit>,
    pub recall: Signal<In, Bits<6>>,
    pub control: Signal<In, KeyControl>,
    /// From the context, with `control.load`.
    pub key_word: Signal<In, Bits<32>>,
    /// From the S-boxes, with `control.substitute`.
    pub substituted: Signal<In, Bits<32>>,
    pub round_key: Signal<Out, Bits<32>>,
    words: RAM<Bits<32>, 6>,
    word: DFF<Bits<32>>,
    is_new: DFF<Bit>,
    made: DFF<Bits<6>>,
    round_constant: DFF<Bits<8>>,
    last: Signal<Local, Bits<32>>,
}

impl Logic for KeySchedule {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, word, is_new, made, round_constant);
        self.words.read_clock.next = self.clock.val();
        self.words.read_address.next = self.recall.val();
        self.words.write_clock.next = self.clock.val();
        self.words.write_address.next = self.made.q.val();
        self.words.write_data.next = self.word.q.val();
        self.words.write_enable.next = self.is_new.q.val();
        self.round_key.next = self.word.q.val();

        if !self.control.val().substitute {
            self.last.next = self.word.q.val();
        } else if !self.control.val().rotate {
            self.last.next = self.substituted.val();
        } else {
            self.last.next = ((self.substituted.val() >> 8) | (self.substituted.val() << 24))
                ^ bit_cast::<32, 8>(self.round_constant.q.val());
            self.round_constant.d.next = self.round_constant.q.val() << 1;
            if self.round_constant.q.val().get_bit(7) {
                self.round_constant.d.next = 0x1B.into();
            }
        }

        if self.control.val().load {
            self.word.d.next = self.key_word.val();
        } else if self.control.val().expand {
            self.word.d.next = self.words.read_data.val() ^ self.last.val();
        } else {
            self.word.d.next = self.words.read_data.val();
        }
        self.is_new.d.next =
            self.control.val().load || self.control.val().expand || self.wipe.val();
        if !(self.control.val().load || self.control.val().expand || self.control.val().recall) {
            self.word.d.next = 0.into();
        }

        if self.is_new.q.val() {
            self.made.d.next = self.made.q.val() + 1;
        }
        if self.idle.val() && !self.wipe.val() {
            self.made.d.next = 0.into();
            self.round_constant.d.next = 1.into();
        }
    }
}
