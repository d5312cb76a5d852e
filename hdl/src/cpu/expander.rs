//! Expands each compressed instruction of RV32C to the RV32I instruction that it stands for.
//!
//! The block has no clock: its output follows its inputs at once.

use rust_hdl::prelude::*;

use crate::names::names;

// RV32I instructions whose immediate, and any register that is not named here, is zero.
const ADDI: u32 = 0x0013;
const ADDI_FROM_SP: u32 = 0x1_0013;
const ADDI_SP_SP: u32 = 0x1_0113;
const ANDI: u32 = 0x7013;
const SLLI: u32 = 0x1013;
const SRLI: u32 = 0x5013;
const SRAI: u32 = 0x4000_5013;
const ADD: u32 = 0x0033;
const SUB: u32 = 0x4000_0033;
const XOR: u32 = 0x4033;
const OR: u32 = 0x6033;
const AND: u32 = 0x7033;
const LUI: u32 = 0x0037;
const LW: u32 = 0x2003;
const LW_FROM_SP: u32 = 0x1_2003;
const SW: u32 = 0x2023;
const SW_TO_SP: u32 = 0x1_2023;
const BEQ: u32 = 0x0063;
const BNE: u32 = 0x1063;
const J: u32 = 0x006F;
const JAL_RA: u32 = 0x00EF;
const JR: u32 = 0x0067;
const JALR_RA: u32 = 0x00E7;

names!(Names: ADDI, ADDI_FROM_SP, ADDI_SP_SP, ANDI, SLLI, SRLI, SRAI, ADD, SUB, XOR, OR, AND, LUI,
    LW, LW_FROM_SP, SW, SW_TO_SP, BEQ, BNE, J, JAL_RA, JR, JALR_RA);

/// A 32-bit instruction passes through unchanged. A compressed instruction that the CPU lacks
/// becomes zero, which the decoder refuses. Reserved operands are not looked for.
#[derive(LogicBlock, Default)]
pub struct Expander {
    pub low: Signal<In, Bits<16>>,
    /// The instruction's upper half, which is ignored unless `long`.
    pub high: Signal<In, Bits<16>>,
    pub instruction: Signal<Out, Bits<32>>,
    /// The instruction has 32 bits.
    pub long: Signal<Out, Bit>,
    /// The registers that the instruction reads; anything where it reads none. They take fewer gates
    /// than the fields of `instruction`, and must reach the register file in the same clock.
    pub source: [Signal<Out, Bits<5>>; 2],
    c: Signal<Local, Bits<32>>,
    /// The quadrant, and below it `funct3`.
    form: Signal<Local, Bits<5>>,
    // Fields, each at its place in the 32-bit instruction. A short one names x8 to x15.
    rd: Signal<Local, Bits<32>>,
    rs1: Signal<Local, Bits<32>>,
    rs2: Signal<Local, Bits<32>>,
    short_rd: Signal<Local, Bits<32>>,
    short_rs1: Signal<Local, Bits<32>>,
    short_rs2: Signal<Local, Bits<32>>,
    sign: Signal<Local, Bits<32>>,
    immediate: Signal<Local, Bits<32>>,
    jump: Signal<Local, Bits<32>>,
    branch: Signal<Local, Bits<32>>,
    names: Names,
}

#[allow(clippy::collapsible_match, reason = "RustHDL has no match guards")]
impl Logic for Expander {
    #[hdl_gen]
    fn update(&mut self) {
        self.c.next = bit_cast::<32, 16>(self.low.val());
        self.long.next = self.low.val().get_bits::<2>(0).all();
        self.form.next = (bit_cast::<5, 2>(self.low.val().get_bits::<2>(0)) << 3)
            | bit_cast::<5, 3>(self.low.val().get_bits::<3>(13));
        self.rd.next = self.c.val() & 0xF80;
        self.rs1.next = self.rd.val() << 8;
        self.rs2.next = (self.c.val() & 0x7C) << 18;
        self.short_rd.next = ((self.c.val() & 0x1C) << 5) | 0x400;
        self.short_rs1.next = ((self.c.val() & 0x380) << 8) | 0x4_0000;
        self.short_rs2.next = self.short_rd.val() << 13;
        self.sign.next = 0.into();
        if self.low.val().get_bit(12) {
            self.sign.next = 0xFFFF_FFFF_u64.into();
        }
        self.immediate.next = (self.sign.val() << 25) | self.rs2.val();
        self.jump.next = (self.sign.val() & 0x801F_F000_u64)
            | ((self.c.val() & 0x800) << 13)
            | ((self.c.val() & 0x680) << 19)
            | ((self.c.val() & 0x100) << 22)
            | ((self.c.val() & 0x40) << 21)
            | ((self.c.val() & 0x38) << 18)
            | ((self.c.val() & 4) << 23);
        self.branch.next = (self.sign.val() & 0xF000_0080_u64)
            | ((self.c.val() & 0x60) << 21)
            | ((self.c.val() & 4) << 23)
            | (self.c.val() & 0xC00)
            | ((self.c.val() & 0x18) << 5)
            | self.short_rs1.val();

        self.instruction.next = 0.into();
        match self.form.val().index() {
            // c.addi4spn. With no immediate it is the word of zeros, which must fault.
            0 => {
                if self.low.val().get_bits::<8>(5).any() {
                    self.instruction.next = ((self.c.val() & 0x1800) << 13)
                        | ((self.c.val() & 0x780) << 19)
                        | ((self.c.val() & 0x40) << 16)
                        | ((self.c.val() & 0x20) << 18)
                        | self.short_rd.val()
                        | ADDI_FROM_SP.to_bits();
                }
            }
            // c.lw
            2 => {
                self.instruction.next = ((self.c.val() & 0x1C00) << 13)
                    | ((self.c.val() & 0x40) << 16)
                    | ((self.c.val() & 0x20) << 21)
                    | self.short_rs1.val()
                    | self.short_rd.val()
                    | LW.to_bits();
            }
            // c.sw
            6 => {
                self.instruction.next = ((self.c.val() & 0x1000) << 13)
                    | ((self.c.val() & 0x20) << 21)
                    | (self.c.val() & 0xC00)
                    | ((self.c.val() & 0x40) << 3)
                    | self.short_rs1.val()
                    | self.short_rs2.val()
                    | SW.to_bits();
            }
            // c.addi
            8 => {
                self.instruction.next =
                    self.immediate.val() | self.rs1.val() | self.rd.val() | ADDI.to_bits();
            }
            // c.jal
            9 => self.instruction.next = self.jump.val() | JAL_RA.to_bits(),
            // c.li
            10 => self.instruction.next = self.immediate.val() | self.rd.val() | ADDI.to_bits(),
            // c.addi16sp and c.lui
            11 => {
                if self.low.val().get_bits::<5>(7) == 2 {
                    self.instruction.next = (self.sign.val() << 29)
                        | ((self.c.val() & 0x40) << 18)
                        | ((self.c.val() & 0x20) << 21)
                        | ((self.c.val() & 0x18) << 24)
                        | ((self.c.val() & 4) << 23)
                        | ADDI_SP_SP.to_bits();
                } else {
                    self.instruction.next = (self.sign.val() << 17)
                        | ((self.c.val() & 0x7C) << 10)
                        | self.rd.val()
                        | LUI.to_bits();
                }
            }
            // Shifts, logic and subtraction, in place.
            12 => {
                if self.low.val().get_bits::<2>(10) == 0 {
                    self.instruction.next = self.rs2.val() | SRLI.to_bits();
                } else if self.low.val().get_bits::<2>(10) == 1 {
                    self.instruction.next = self.rs2.val() | SRAI.to_bits();
                } else if self.low.val().get_bits::<2>(10) == 2 {
                    self.instruction.next = self.immediate.val() | ANDI.to_bits();
                } else if self.low.val().get_bits::<2>(5) == 0 {
                    self.instruction.next = self.short_rs2.val() | SUB.to_bits();
                } else if self.low.val().get_bits::<2>(5) == 1 {
                    self.instruction.next = self.short_rs2.val() | XOR.to_bits();
                } else if self.low.val().get_bits::<2>(5) == 2 {
                    self.instruction.next = self.short_rs2.val() | OR.to_bits();
                } else {
                    self.instruction.next = self.short_rs2.val() | AND.to_bits();
                }
                self.instruction.next =
                    self.instruction.val() | self.short_rs1.val() | (self.short_rs1.val() >> 8);
            }
            // c.j, c.beqz and c.bnez
            13 => self.instruction.next = self.jump.val() | J.to_bits(),
            14 => self.instruction.next = self.branch.val() | BEQ.to_bits(),
            15 => self.instruction.next = self.branch.val() | BNE.to_bits(),
            // c.slli
            16 => {
                self.instruction.next =
                    self.rs2.val() | self.rs1.val() | self.rd.val() | SLLI.to_bits();
            }
            // c.lwsp
            18 => {
                self.instruction.next = ((self.c.val() & 0x1000) << 13)
                    | ((self.c.val() & 0x70) << 18)
                    | ((self.c.val() & 0xC) << 24)
                    | self.rd.val()
                    | LW_FROM_SP.to_bits();
            }
            // c.add, c.mv, c.jalr and c.jr. What is left is c.ebreak.
            20 => {
                if self.rs2.val().any() {
                    self.instruction.next = (self.rs1.val() & self.sign.val())
                        | self.rs2.val()
                        | self.rd.val()
                        | ADD.to_bits();
                } else if self.rd.val().any() && self.low.val().get_bit(12) {
                    self.instruction.next = self.rs1.val() | JALR_RA.to_bits();
                } else if self.rd.val().any() {
                    self.instruction.next = self.rs1.val() | JR.to_bits();
                }
            }
            // c.swsp
            22 => {
                self.instruction.next = ((self.c.val() & 0x1000) << 13)
                    | ((self.c.val() & 0x180) << 19)
                    | (self.c.val() & 0xE00)
                    | self.rs2.val()
                    | SW_TO_SP.to_bits();
            }
            _ => {}
        }

        self.source[0].next = self.short_rs1.val().get_bits::<5>(15);
        self.source[1].next = self.short_rs2.val().get_bits::<5>(20);
        if self.long.val() {
            self.instruction.next = (bit_cast::<32, 16>(self.high.val()) << 16) | self.c.val();
            self.source[0].next =
                (self.high.val().get_bits::<5>(0) << 1).replace_bit(0, self.low.val().get_bit(15));
            self.source[1].next = self.high.val().get_bits::<5>(4);
        } else if self.low.val().get_bit(1) {
            self.source[0].next = self.low.val().get_bits::<5>(7);
            self.source[1].next = self.low.val().get_bits::<5>(2);
            if self.low.val().get_bit(14) {
                // c.lwsp and c.swsp
                self.source[0].next = 2.into();
            } else if self.low.val().get_bit(15)
                && !self.low.val().get_bit(12)
                && self.rs2.val().any()
            {
                // c.mv
                self.source[0].next = 0.into();
            }
        } else if self.low.val().get_bit(0) {
            if self.low.val().get_bits::<3>(13) == 2 {
                // c.li
                self.source[0].next = 0.into();
            } else if !self.low.val().get_bit(15) {
                self.source[0].next = self.low.val().get_bits::<5>(7);
            }
            if self.low.val().get_bit(14) {
                // c.beqz and c.bnez
                self.source[1].next = 0.into();
            }
        } else if !self.low.val().get_bit(14) {
            // c.addi4spn
            self.source[0].next = 2.into();
        }
    }
}
