//! The arithmetic and logic unit (ALU): sums, logic and comparisons. Shifts happen in the operand
//! register, and only pass through here.
//!
//! The block has no clock: its outputs follow its inputs at once.

use rust_hdl::prelude::*;

#[derive(LogicBlock, Default)]
pub struct Alu {
    pub a: Signal<In, Bits<32>>,
    /// The second operand, which is inverted for a subtraction.
    pub b: Signal<In, Bits<32>>,
    pub subtracting: Signal<In, Bit>,
    /// `funct3` of an arithmetic instruction, and zero for any other.
    pub operation: Signal<In, Bits<3>>,
    pub branch: Signal<In, Bit>,
    pub funct3: Signal<In, Bits<3>>,
    pub sum: Signal<Out, Bits<18>>,
    pub result: Signal<Out, Bits<32>>,
    pub taken: Signal<Out, Bit>,
    wide_sum: Signal<Local, Bits<33>>,
    bitwise: Signal<Local, Bits<32>>,
    less: Signal<Local, Bit>,
}

impl Logic for Alu {
    #[hdl_gen]
    fn update(&mut self) {
        self.wide_sum.next = bit_cast::<33, 32>(self.a.val())
            + bit_cast::<33, 32>(self.b.val())
            + self.subtracting.val();
        self.sum.next = self.wide_sum.val().get_bits::<18>(0);
        match self.operation.val().get_bits::<2>(0).index() {
            0 => self.bitwise.next = self.a.val() ^ self.b.val(),
            1 => self.bitwise.next = self.a.val(),
            2 => self.bitwise.next = self.a.val() | self.b.val(),
            _ => self.bitwise.next = self.a.val() & self.b.val(),
        }

        // With `b` inverted, equal top bits mean that the signs differ.
        self.less.next = !self.wide_sum.val().get_bit(32);
        if (self.a.val().get_bit(31) == self.b.val().get_bit(31))
            && ((self.branch.val() && !self.funct3.val().get_bit(1))
                || (!self.branch.val() && !self.funct3.val().get_bit(0)))
        {
            self.less.next = self.wide_sum.val().get_bit(32);
        }
        if self.funct3.val().get_bit(2) {
            self.taken.next = self.less.val() ^ self.funct3.val().get_bit(0);
        } else {
            self.taken.next = self.bitwise.val().all() ^ self.funct3.val().get_bit(0);
        }

        if self.operation.val() == 0 {
            self.result.next = self.wide_sum.val().get_bits::<32>(0);
        } else if self.subtracting.val() {
            self.result.next = bits::<32>(0).replace_bit(0, self.less.val());
        } else {
            self.result.next = self.bitwise.val();
        }
    }
}
