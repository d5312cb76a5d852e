//! The AES core on one context, to measure its size and speed apart from the rest.

use p25scm_wire::map::BLOCK_WORD;
use rust_hdl::prelude::*;

use super::Aes;
use crate::names::names;
use crate::primitive::WordRam;

names!(Names: BLOCK_WORD);

/// Every path into and out of the core ends in a register or the context, so all are timed.
#[derive(LogicBlock, Default)]
pub struct AesAlone {
    pub clock: Signal<In, Clock>,
    /// Reset, start, decrypt, long key and same key, from bit 0 up.
    pub control: Signal<In, Bits<5>>,
    pub done: Signal<Out, Bit>,
    /// While `access` is high, the context is the user's.
    pub access: Signal<In, Bit>,
    pub address: Signal<In, Bits<4>>,
    pub write: Signal<In, Bit>,
    pub write_data: Signal<In, Bits<32>>,
    pub read_data: Signal<Out, Bits<32>>,
    aes: Aes,
    ram: WordRam<4, 16>,
    controls: DFF<Bits<5>>,
    names: Names,
}

impl Logic for AesAlone {
    #[hdl_gen]
    fn update(&mut self) {
        clock!(self, clock, aes, ram, controls);
        self.controls.d.next = self.control.val();
        self.aes.reset.next = self.controls.q.val().get_bit(0);
        self.aes.wipe.next = false;
        self.aes.port.start.next = self.controls.q.val().get_bit(1);
        self.aes.port.decrypt.next = self.controls.q.val().get_bit(2);
        self.aes.long_key.next = self.controls.q.val().get_bit(3);
        self.aes.same_key.next = self.controls.q.val().get_bit(4);
        self.aes.port.read_data.next = self.ram.read_data.val();
        self.read_data.next = self.ram.read_data.val();
        self.done.next = self.aes.port.done.val();

        self.ram.address.next = bit_cast::<4, 3>(self.aes.port.word.val());
        self.ram.write_data.next = self.aes.port.write_data.val();
        self.ram.write.next = 0.into();
        if self.access.val() {
            self.ram.address.next = self.address.val();
            self.ram.write_data.next = self.write_data.val();
        } else if !self.aes.port.in_key.val() {
            self.ram.address.next =
                bit_cast::<4, 3>(self.aes.port.word.val()) | BLOCK_WORD.to_bits();
        }
        if self.write.val() || self.aes.port.write.val() {
            self.ram.write.next = 0xF.into();
        }
    }
}
