//! What the CPU asks of the bus: the address, and the lanes of octets and half words.
//!
//! The block has no clock: its outputs follow its inputs at once.

use rust_hdl::prelude::*;

/// The CPU's port to the bus. Unless the CPU is loading, storing or jumping, the port addresses the
/// next instruction.
#[derive(LogicBlock, Default)]
pub struct Port {
    /// The address of the current instruction, in half words.
    pub pc: Signal<In, Bits<17>>,
    /// The instruction at `pc` has 32 bits.
    pub long: Signal<In, Bit>,
    pub next_pc: Signal<Out, Bits<18>>,
    pub sum: Signal<In, Bits<18>>,
    pub accessing: Signal<In, Bit>,
    pub jumping: Signal<In, Bit>,
    pub store: Signal<In, Bit>,
    pub address: Signal<Out, Bits<18>>,
    pub access: Signal<Out, Bit>,
    pub write: Signal<Out, Bits<4>>,
    /// The instruction's `funct3`: the size in its low bits, and "unsigned" above.
    pub width: Signal<In, Bits<3>>,
    pub misaligned: Signal<Out, Bit>,
    pub register: Signal<In, Bits<32>>,
    pub stored: Signal<Out, Bits<32>>,
    pub read_data: Signal<In, Bits<32>>,
    pub loaded: Signal<Out, Bits<32>>,
    length: Signal<Local, Bits<18>>,
    offset: Signal<Local, Bits<2>>,
    enables: Signal<Local, Bits<4>>,
    half: Signal<Local, Bits<32>>,
    octet: Signal<Local, Bits<32>>,
}

impl Logic for Port {
    #[hdl_gen]
    fn update(&mut self) {
        self.length.next = 2.into();
        if self.long.val() {
            self.length.next = 4.into();
        }
        self.next_pc.next = (bit_cast::<18, 17>(self.pc.val()) << 1) + self.length.val();
        if self.accessing.val() || self.jumping.val() {
            self.address.next = self.sum.val();
        } else {
            self.address.next = self.next_pc.val();
        }

        self.offset.next = self.sum.val().get_bits::<2>(0);
        self.half.next = self.read_data.val() & 0xFFFF;
        if self.offset.val().get_bit(1) {
            self.half.next = self.read_data.val() >> 16;
        }
        self.octet.next = self.half.val() & 0xFF;
        if self.offset.val().get_bit(0) {
            self.octet.next = self.half.val() >> 8;
        }

        // An aligned access has no offset in the bits below its size, so the low lanes of
        // `octet` and `half` serve every size.
        if self.width.val().get_bit(1) {
            self.misaligned.next = self.offset.val().any();
            self.enables.next = 0xF.into();
            self.stored.next = self.register.val();
            self.loaded.next = (self.read_data.val() & 0xFFFF_0000_u64)
                | (self.half.val() & 0xFF00)
                | self.octet.val();
        } else if self.width.val().get_bit(0) {
            self.misaligned.next = self.offset.val().get_bit(0);
            self.enables.next = bits::<4>(3) << (self.offset.val() & 2);
            self.stored.next = (self.register.val() << 16) | (self.register.val() & 0xFFFF);
            self.loaded.next = (self.half.val() & 0xFF00) | self.octet.val();
            if self.half.val().get_bit(15) && !self.width.val().get_bit(2) {
                self.loaded.next = self.loaded.val() | 0xFFFF_0000_u64;
            }
        } else {
            self.misaligned.next = false;
            self.enables.next = bits::<4>(1) << self.offset.val();
            self.stored.next = (self.register.val() & 0xFF) | ((self.register.val() & 0xFF) << 8);
            self.stored.next = self.stored.val() | (self.stored.val() << 16);
            self.loaded.next = self.octet.val();
            if self.octet.val().get_bit(7) && !self.width.val().get_bit(2) {
                self.loaded.next = self.loaded.val() | 0xFFFF_FF00_u64;
            }
        }

        self.access.next = self.accessing.val() && !self.misaligned.val();
        self.write.next = 0.into();
        if self.access.val() && self.store.val() {
            self.write.next = self.enables.val();
        }
    }
}
