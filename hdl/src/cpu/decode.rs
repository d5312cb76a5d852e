//! The decoder of the RV32I instruction formats.
//!
//! The block has no clock: its outputs follow its inputs at once.

use rust_hdl::prelude::*;

use crate::names::names;

// Major opcodes, without their two low bits.
const LOAD: u8 = 0b00000;
const FENCE: u8 = 0b00011;
const OP_IMM: u8 = 0b00100;
const AUIPC: u8 = 0b00101;
const STORE: u8 = 0b01000;
const OP: u8 = 0b01100;
const LUI: u8 = 0b01101;
const BRANCH: u8 = 0b11000;
const JALR: u8 = 0b11001;
const JAL: u8 = 0b11011;

names!(Names: LOAD, FENCE, OP_IMM, AUIPC, STORE, OP, LUI, BRANCH, JALR, JAL);

/// The kind of an instruction. If no field is set, the CPU does not have the instruction.
#[derive(LogicStruct, Clone, Copy, Debug, Default, PartialEq)]
pub struct Kind {
    pub load: Bit,
    pub store: Bit,
    pub op: Bit,
    pub op_imm: Bit,
    pub lui: Bit,
    pub auipc: Bit,
    pub branch: Bit,
    pub jal: Bit,
    pub jalr: Bit,
    pub fence: Bit,
}

#[derive(LogicBlock, Default)]
pub struct Decoder {
    pub instruction: Signal<In, Bits<32>>,
    pub kind: Signal<Out, Kind>,
    pub legal: Signal<Out, Bit>,
    pub immediate: Signal<Out, Bits<32>>,
    opcode: Signal<Local, Bits<5>>,
    sign: Signal<Local, Bits<32>>,
    word: Signal<Local, Bits<32>>,
    names: Names,
}

impl Logic for Decoder {
    #[hdl_gen]
    fn update(&mut self) {
        self.word.next = self.instruction.val();
        self.opcode.next = self.word.val().get_bits::<5>(2);
        self.kind.next.load = self.opcode.val() == LOAD.to_bits();
        self.kind.next.store = self.opcode.val() == STORE.to_bits();
        self.kind.next.op = self.opcode.val() == OP.to_bits();
        self.kind.next.op_imm = self.opcode.val() == OP_IMM.to_bits();
        self.kind.next.lui = self.opcode.val() == LUI.to_bits();
        self.kind.next.auipc = self.opcode.val() == AUIPC.to_bits();
        self.kind.next.branch = self.opcode.val() == BRANCH.to_bits();
        self.kind.next.jal = self.opcode.val() == JAL.to_bits();
        self.kind.next.jalr = self.opcode.val() == JALR.to_bits();
        self.kind.next.fence = self.opcode.val() == FENCE.to_bits();
        // Bit 25 marks the multiply extension. Other reserved encodings are not looked for.
        self.legal.next = self.word.val().get_bits::<2>(0).all()
            && (self.kind.val().load
                || self.kind.val().store
                || (self.kind.val().op && !self.word.val().get_bit(25))
                || self.kind.val().op_imm
                || self.kind.val().lui
                || self.kind.val().auipc
                || self.kind.val().branch
                || self.kind.val().jal
                || self.kind.val().jalr
                || self.kind.val().fence);

        self.sign.next = 0.into();
        if self.word.val().get_bit(31) {
            self.sign.next = 0xFFFF_FFFF_u64.into();
        }
        if self.kind.val().lui || self.kind.val().auipc {
            self.immediate.next = self.word.val() & 0xFFFF_F000_u64;
        } else if self.kind.val().jal {
            self.immediate.next = (self.sign.val() << 20)
                | (self.word.val() & 0xF_F000)
                | ((self.word.val() >> 9) & 0x800)
                | ((self.word.val() >> 20) & 0x7FE);
        } else if self.kind.val().branch {
            self.immediate.next = (self.sign.val() << 12)
                | ((self.word.val() << 4) & 0x800)
                | ((self.word.val() >> 20) & 0x7E0)
                | ((self.word.val() >> 7) & 0x1E);
        } else if self.kind.val().store {
            self.immediate.next = (self.sign.val() << 11)
                | ((self.word.val() >> 20) & 0x7E0)
                | ((self.word.val() >> 7) & 0x1F);
        } else {
            self.immediate.next = (self.sign.val() << 11) | ((self.word.val() >> 20) & 0x7FF);
        }
    }
}
