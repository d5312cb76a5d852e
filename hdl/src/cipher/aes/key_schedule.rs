//! AES key expansion (FIPS 197, 5.2), one word a clock.
//!
//! Every word made is kept in block RAM. The expansion needs the word from one key length back,
//! decryption needs all words in reverse, and the next block under the same key starts from the
//! first words. `recall` addresses that RAM, `control` and `index` follow a clock later, and
//! `round_key` a clock after that. The RAM keeps the last key until a job under another key, or
//! until `wipe`.

use rust_hdl::prelude::*;

use super::tower::TowerSbox;

/// The next word is the XOR of the terms that are chosen here.
#[derive(LogicStruct, Clone, Copy, Debug, Default, PartialEq)]
pub struct KeyControl {
    /// `key_word`, with no other term.
    pub load: Bit,
    /// The recalled word.
    pub recall: Bit,
    /// The last word.
    pub chain: Bit,
    /// The last word, through the S-boxes.
    pub substitute: Bit,
    /// With `substitute`: also rotate that term and add the round constant.
    pub rotate: Bit,
    /// Keep the word in the RAM, at `index`.
    pub keep: Bit,
}

#[derive(LogicBlock, Default)]
pub struct KeySchedule {
    pub clock: Signal<In, Clock>,
    /// Starts the round constant afresh.
    pub idle: Signal<In, Bit>,
    /// With `idle`: writes zero to one word of the RAM after another.
    pub wipe: Signal<In, Bit>,
    pub recall: Signal<In, Bits<6>>,
    pub control: Signal<In, KeyControl>,
    pub index: Signal<In, Bits<6>>,
    /// From the context, with `control.load`.
    pub key_word: Signal<In, Bits<32>>,
    pub round_key: Signal<Out, Bits<32>>,
    words: RAM<Bits<32>, 6>,
    towers: [TowerSbox; 4],
    word: DFF<Bits<32>>,
    keeping: DFF<Bit>,
    keep_at: DFF<Bits<6>>,
    round_constant: DFF<Bits<8>>,
    /// The next word, less the term from the S-boxes. No word that goes into them has that term.
    linear: Signal<Local, Bits<32>>,
    substituted: Signal<Local, Bits<32>>,
}

impl Logic for KeySchedule {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, word, keeping, keep_at, round_constant);
        self.words.read_clock.next = self.clock.val();
        self.words.read_address.next = self.recall.val();
        self.words.write_clock.next = self.clock.val();
        self.words.write_address.next = self.keep_at.q.val();
        self.words.write_data.next = self.word.q.val();
        self.words.write_enable.next = self.keeping.q.val();
        self.round_key.next = self.word.q.val();

        self.linear.next = 0.into();
        if self.control.val().load {
            self.linear.next = self.key_word.val();
        } else if self.control.val().recall {
            self.linear.next = self.words.read_data.val();
        }
        if self.control.val().chain {
            self.linear.next = self.linear.val() ^ self.word.q.val();
        }
        for row in 0..4 {
            self.towers[row].clock.next = self.clock.val();
            self.towers[row].octet.next = self.linear.val().get_bits::<8>(8 * row);
        }

        self.substituted.next = bit_cast::<32, 8>(self.towers[0].substituted.val())
            | (bit_cast::<32, 8>(self.towers[1].substituted.val()) << 8)
            | (bit_cast::<32, 8>(self.towers[2].substituted.val()) << 16)
            | (bit_cast::<32, 8>(self.towers[3].substituted.val()) << 24);
        if !self.control.val().substitute {
            self.substituted.next = 0.into();
        } else if self.control.val().rotate {
            self.substituted.next = ((self.substituted.val() >> 8)
                | (self.substituted.val() << 24))
                ^ bit_cast::<32, 8>(self.round_constant.q.val());
            self.round_constant.d.next = self.round_constant.q.val() << 1;
            if self.round_constant.q.val().get_bit(7) {
                self.round_constant.d.next = 0x1B.into();
            }
        }
        self.word.d.next = self.linear.val() ^ self.substituted.val();

        self.keeping.d.next = self.control.val().keep || self.wipe.val();
        if self.wipe.val() {
            self.keep_at.d.next = self.keep_at.q.val() + 1;
        } else {
            self.keep_at.d.next = self.index.val();
        }
        if self.idle.val() {
            self.round_constant.d.next = 1.into();
        }
    }
}
