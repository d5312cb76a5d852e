//! What the burst path knows of each stream between its records.
//!
//! A read takes one clock. The CPU's write waits until the engine is at rest, and is then done at once.

use p25scm_wire::map::{BLOCK_AT, CIPHER_AT, INDEX_AT, LAYOUT_AT, STATE_AT};
use rust_hdl::prelude::*;

use crate::names::names;

names!(Names: BLOCK_AT, CIPHER_AT, INDEX_AT, LAYOUT_AT, STATE_AT);

/// `p25scm_wire::map` gives the meanings.
#[derive(LogicStruct, Clone, Copy, Debug, Default, PartialEq)]
pub struct Descriptor {
    pub state: Bits<2>,
    pub cipher: Bits<2>,
    pub layout: Bits<2>,
    pub index: Bits<5>,
    pub block: Bits<5>,
}

/// The CPU holds its request steady until `done`.
#[derive(LogicInterface, Default)]
#[join = "DescriptorUser"]
pub struct DescriptorPort {
    pub request: Signal<In, Bit>,
    pub stream: Signal<In, Bits<8>>,
    pub word: Signal<In, Bits<16>>,
    pub done: Signal<Out, Bit>,
}

#[derive(LogicInterface, Default)]
#[join = "DescriptorPort"]
pub struct DescriptorUser {
    pub request: Signal<Out, Bit>,
    pub stream: Signal<Out, Bits<8>>,
    pub word: Signal<Out, Bits<16>>,
    pub done: Signal<In, Bit>,
}

#[derive(LogicBlock, Default)]
pub struct Descriptors {
    pub clock: Signal<In, Clock>,
    pub cpu: DescriptorPort,
    /// The CPU may write.
    pub at_rest: Signal<In, Bit>,
    pub stream: Signal<In, Bits<8>>,
    /// The descriptor of `stream`, a clock later.
    pub current: Signal<Out, Descriptor>,
    pub store: Signal<In, Bit>,
    pub updated: Signal<In, Descriptor>,
    ram: RAM<Descriptor, 8>,
    names: Names,
}

impl Logic for Descriptors {
    #[hdl_gen]
    fn update(&mut self) {
        self.ram.read_clock.next = self.clock.val();
        self.ram.read_address.next = self.stream.val();
        self.current.next = self.ram.read_data.val();

        self.cpu.done.next = self.cpu.request.val() && self.at_rest.val();
        self.ram.write_clock.next = self.clock.val();
        self.ram.write_enable.next = self.store.val() || self.cpu.done.val();
        self.ram.write_address.next = self.stream.val();
        self.ram.write_data.next = self.updated.val();
        if self.at_rest.val() {
            self.ram.write_address.next = self.cpu.stream.val();
            self.ram.write_data.next.state = self.cpu.word.val().get_bits::<2>(STATE_AT.into());
            self.ram.write_data.next.cipher = self.cpu.word.val().get_bits::<2>(CIPHER_AT.into());
            self.ram.write_data.next.layout = self.cpu.word.val().get_bits::<2>(LAYOUT_AT.into());
            self.ram.write_data.next.index = self.cpu.word.val().get_bits::<5>(INDEX_AT.into());
            self.ram.write_data.next.block = self.cpu.word.val().get_bits::<5>(BLOCK_AT.into());
        }
    }
}
