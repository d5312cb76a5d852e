//! A small multi-cycle RV32IC core, with 18-bit addresses and no interrupts.
//!
//! | Instruction | Clocks |
//! |---|---|
//! | Arithmetic, logic, jump, branch not taken | 3 |
//! | Load, store, branch taken | 4, and whatever the bus makes it wait |
//! | Shift | 3, and one for each octet and each further bit |
//!
//! A 32-bit instruction that lies across two words takes one clock more.
//!
//! The CPU halts at an unknown instruction, a misaligned access, and any fetch or access that the
//! bus forbids. It stays halted until its reset.

mod alu;
mod bus;
mod decode;
mod expander;
mod port;
mod register_file;

use rust_hdl::prelude::*;

use alu::Alu;
pub use bus::Bus;
use decode::{Decoder, Kind};
use expander::Expander;
use port::Port;
use register_file::RegisterFile;

/// Memory answers in the next clock. A load or store holds its request steady until `ready`.
#[derive(LogicInterface, Default)]
#[join = "BusTarget"]
pub struct BusController {
    pub address: Signal<Out, Bits<18>>,
    /// The request is a load or a store, and not a fetch.
    pub access: Signal<Out, Bit>,
    /// A bit for each octet to write.
    pub write: Signal<Out, Bits<4>>,
    pub write_data: Signal<Out, Bits<32>>,
    pub ready: Signal<In, Bit>,
    /// In place of `ready`: the load or store is not allowed.
    pub refused: Signal<In, Bit>,
    pub read_data: Signal<In, Bits<32>>,
    /// The word that was read, as in `read_data`, but only from ROM or RAM. This keeps the devices
    /// out of the expander's path.
    pub fetched: Signal<In, Bits<32>>,
    /// `fetched` may be run.
    pub executable: Signal<In, Bit>,
}

#[derive(LogicInterface, Default)]
#[join = "BusController"]
pub struct BusTarget {
    pub address: Signal<In, Bits<18>>,
    pub access: Signal<In, Bit>,
    pub write: Signal<In, Bits<4>>,
    pub write_data: Signal<In, Bits<32>>,
    pub ready: Signal<Out, Bit>,
    pub refused: Signal<Out, Bit>,
    pub read_data: Signal<Out, Bits<32>>,
    pub fetched: Signal<Out, Bits<32>>,
    pub executable: Signal<Out, Bit>,
}

/// The last clock of most instructions also fetches the next one.
#[derive(LogicState, Clone, Copy, Debug, PartialEq)]
enum Step {
    Fetch,
    /// The instruction arrives and addresses the registers.
    Decode,
    /// The second half of an instruction that lies across two words arrives.
    Join,
    Operands,
    Compute,
    Compare,
    Jump,
    Access,
    Load,
    Halted,
}

#[derive(LogicBlock, Default)]
pub struct Cpu {
    pub clock: Signal<In, Clock>,
    pub reset: Signal<In, Bit>,
    pub bus: BusController,
    pub halted: Signal<Out, Bit>,
    expander: Expander,
    decoder: Decoder,
    registers: RegisterFile,
    alu: Alu,
    port: Port,
    step: DFF<Step>,
    /// The address of the current instruction, in half words.
    pc: DFF<Bits<17>>,
    /// The current instruction has 32 bits. This is low until the length is known.
    long: DFF<Bit>,
    instruction: DFF<Bits<32>>,
    a: DFF<Bits<32>>,
    /// The second operand, which is inverted for a subtraction.
    b: DFF<Bits<32>>,
    subtracting: DFF<Bit>,
    /// `funct3` of the operation on `a` and `b`.
    operation: DFF<Bits<3>>,
    shifts_left: DFF<Bits<5>>,
    decoding: Signal<Local, Bit>,
    kind: Signal<Local, Kind>,
    funct3: Signal<Local, Bits<3>>,
    arithmetic: Signal<Local, Bit>,
    subtract: Signal<Local, Bit>,
    operand: Signal<Local, Bits<32>>,
    shifting: Signal<Local, Bit>,
    fill: Signal<Local, Bits<32>>,
    fetch: Signal<Local, Bit>,
}

impl Logic for Cpu {
    #[hdl_gen]
    fn update(&mut self) {
        clock!(self, clock, registers);
        dff_setup!(
            self,
            clock,
            step,
            pc,
            long,
            instruction,
            a,
            b,
            subtracting,
            operation,
            shifts_left
        );
        self.halted.next = self.step.q.val() == Step::Halted;
        self.decoder.instruction.next = self.instruction.q.val();
        self.kind.next = self.decoder.kind.val();
        self.funct3.next = self.instruction.q.val().get_bits::<3>(12);
        self.arithmetic.next = self.kind.val().op || self.kind.val().op_imm;

        self.expander.low.next = self.bus.fetched.val().get_bits::<16>(0);
        self.expander.high.next = self.bus.fetched.val().get_bits::<16>(16);
        if self.pc.q.val().get_bit(0) {
            self.expander.low.next = self.bus.fetched.val().get_bits::<16>(16);
            self.expander.high.next = self.bus.fetched.val().get_bits::<16>(0);
        }
        if self.step.q.val() == Step::Join {
            self.expander.low.next = self.instruction.q.val().get_bits::<16>(0);
        }

        self.decoding.next =
            (self.step.q.val() == Step::Decode) || (self.step.q.val() == Step::Join);
        self.registers.source[0].next = self.expander.source[0].val();
        self.registers.source[1].next = self.instruction.q.val().get_bits::<5>(20);
        self.registers.destination.next = self.instruction.q.val().get_bits::<5>(7);
        if self.decoding.val() {
            self.instruction.d.next = self.expander.instruction.val();
            self.long.d.next = self.expander.long.val();
            self.registers.source[1].next = self.expander.source[1].val();
        }

        // Operands. A branch takes a second pair, for its target, while it compares the first.
        self.subtract.next = (self.step.q.val() == Step::Operands)
            && (self.kind.val().branch
                || (self.arithmetic.val() && (self.funct3.val().get_bits::<2>(1) == 1))
                || (self.kind.val().op
                    && (self.funct3.val() == 0)
                    && self.instruction.q.val().get_bit(30)));
        self.operand.next = self.decoder.immediate.val();
        if (self.step.q.val() == Step::Operands) && (self.kind.val().op || self.kind.val().branch) {
            self.operand.next = self.registers.value[1].val();
        }
        if (self.step.q.val() == Step::Operands) || (self.step.q.val() == Step::Compare) {
            self.a.d.next = self.registers.value[0].val();
            if self.kind.val().lui {
                self.a.d.next = 0.into();
            } else if self.kind.val().auipc
                || self.kind.val().jal
                || (self.step.q.val() == Step::Compare)
            {
                self.a.d.next = bit_cast::<32, 17>(self.pc.q.val()) << 1;
            }
            self.b.d.next = self.operand.val();
            if self.subtract.val() {
                self.b.d.next = !self.operand.val();
            }
            self.subtracting.d.next = self.subtract.val();
            self.operation.d.next = 0.into();
            self.shifts_left.d.next = 0.into();
            if self.arithmetic.val() {
                self.operation.d.next = self.funct3.val();
                if self.funct3.val().get_bits::<2>(0) == 1 {
                    self.shifts_left.d.next = self.operand.val().get_bits::<5>(0);
                }
            }
        }

        self.shifting.next = self.shifts_left.q.val().any();
        self.fill.next = 0.into();
        if self.a.q.val().get_bit(31) && self.instruction.q.val().get_bit(30) {
            self.fill.next = 0xFFFF_FFFF_u64.into();
        }
        if self.shifts_left.q.val().get_bits::<2>(3).any() {
            self.shifts_left.d.next = self.shifts_left.q.val() - 8;
            if self.funct3.val().get_bit(2) {
                self.a.d.next = (self.a.q.val() >> 8) | (self.fill.val() << 24);
            } else {
                self.a.d.next = self.a.q.val() << 8;
            }
        } else if self.shifting.val() {
            self.shifts_left.d.next = self.shifts_left.q.val() - 1;
            if self.funct3.val().get_bit(2) {
                self.a.d.next = (self.a.q.val() >> 1) | (self.fill.val() << 31);
            } else {
                self.a.d.next = self.a.q.val() << 1;
            }
        }

        self.alu.a.next = self.a.q.val();
        self.alu.b.next = self.b.q.val();
        self.alu.subtracting.next = self.subtracting.q.val();
        self.alu.operation.next = self.operation.q.val();
        self.alu.branch.next = self.decoder.kind.val().branch;
        self.alu.funct3.next = self.instruction.q.val().get_bits::<3>(12);

        self.port.pc.next = self.pc.q.val();
        self.port.long.next = self.long.q.val();
        self.port.sum.next = self.alu.sum.val();
        self.port.accessing.next = self.step.q.val() == Step::Access;
        self.port.jumping.next = self.step.q.val() == Step::Jump;
        self.port.store.next = self.decoder.kind.val().store;
        self.port.width.next = self.instruction.q.val().get_bits::<3>(12);
        self.port.register.next = self.registers.value[1].val();
        self.port.read_data.next = self.bus.read_data.val();
        self.bus.address.next = self.port.address.val();
        self.bus.access.next = self.port.access.val();
        self.bus.write.next = self.port.write.val();
        self.bus.write_data.next = self.port.stored.val();

        if self.step.q.val() == Step::Load {
            self.registers.write_data.next = self.port.loaded.val();
        } else if self.step.q.val() == Step::Jump {
            self.registers.write_data.next = bit_cast::<32, 18>(self.port.next_pc.val());
        } else {
            self.registers.write_data.next = self.alu.result.val();
        }

        self.registers.write.next = false;
        self.fetch.next = false;
        match self.step.q.val() {
            Step::Fetch => self.fetch.next = true,
            Step::Decode => {
                self.step.d.next = Step::Operands;
                if self.expander.long.val() && self.pc.q.val().get_bit(0) {
                    self.step.d.next = Step::Join;
                }
            }
            Step::Join => self.step.d.next = Step::Operands,
            Step::Operands => {
                if !self.decoder.legal.val() {
                    self.step.d.next = Step::Halted;
                } else if self.kind.val().load || self.kind.val().store {
                    self.step.d.next = Step::Access;
                } else if self.kind.val().branch {
                    self.step.d.next = Step::Compare;
                } else if self.kind.val().jal || self.kind.val().jalr {
                    self.step.d.next = Step::Jump;
                } else if self.kind.val().fence {
                    self.step.d.next = Step::Fetch;
                } else {
                    self.step.d.next = Step::Compute;
                }
            }
            Step::Compute => {
                self.registers.write.next = true;
                self.fetch.next = !self.shifting.val();
            }
            Step::Compare => {
                self.step.d.next = Step::Jump;
                self.fetch.next = !self.alu.taken.val();
            }
            Step::Jump => {
                self.registers.write.next = !self.kind.val().branch;
                self.fetch.next = true;
            }
            Step::Access => {
                if self.port.misaligned.val() || self.bus.refused.val() {
                    self.step.d.next = Step::Halted;
                } else if self.bus.ready.val() && self.kind.val().load {
                    self.step.d.next = Step::Load;
                } else if self.bus.ready.val() {
                    self.step.d.next = Step::Fetch;
                }
            }
            Step::Load => {
                self.registers.write.next = true;
                self.fetch.next = true;
            }
            _ => {}
        }
        if self.decoding.val() && !self.bus.executable.val() {
            self.step.d.next = Step::Halted;
        }
        if self.fetch.val() {
            self.pc.d.next = self.port.address.val().get_bits::<17>(1);
            self.long.d.next = false;
            self.step.d.next = Step::Decode;
        }
        if self.reset.val() {
            self.pc.d.next = 0x1_FFFF.into();
            self.long.d.next = false;
            self.shifts_left.d.next = 0.into();
            self.step.d.next = Step::Fetch;
        }
    }
}
