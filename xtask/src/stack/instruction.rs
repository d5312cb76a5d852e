//! As much of an RV32IC instruction as bears on the stack and on calls.

pub const RA: u32 = 1;
pub const SP: u32 = 2;
/// The link register of the shared prologues, and of other pieces that functions share.
pub const T0: u32 = 5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Instruction {
    /// An instruction that writes no register.
    Inert,
    /// `lui`, or with `from_pc`, `auipc`.
    Upper {
        rd: u32,
        value: u32,
        from_pc: bool,
    },
    AddImmediate {
        rd: u32,
        rs1: u32,
        amount: i32,
    },
    Add {
        rd: u32,
        rs1: u32,
        rs2: u32,
        subtracts: bool,
    },
    Jump {
        rd: u32,
        offset: i32,
    },
    JumpRegister {
        rd: u32,
        rs1: u32,
        offset: i32,
    },
    /// Any other instruction that writes to `rd`.
    Other {
        rd: u32,
    },
}

use Instruction::*;

/// The instructions of `code`, each with its offset.
pub fn decode(code: &[u8]) -> impl Iterator<Item = (u32, Instruction)> {
    let mut halves = (0..).step_by(2).zip(code.as_chunks().0);
    std::iter::from_fn(move || {
        let (offset, &low) = halves.next()?;
        let low = u32::from(u16::from_le_bytes(low));
        if low & 3 != 3 {
            return Some((offset, compressed(low)));
        }
        let high = u32::from(u16::from_le_bytes(*halves.next()?.1));
        Some((offset, full(high << 16 | low)))
    })
}

fn field(word: u32, at: u32, bits: u32) -> u32 {
    word >> at & ((1 << bits) - 1)
}

/// A signed number whose bits, from the top one down, are at `places` in `word`.
fn gather(word: u32, places: &[u32]) -> i32 {
    let sign = -(field(word, places[0], 1) as i32);
    (places.iter()).fold(sign, |value, &at| value << 1 | field(word, at, 1) as i32)
}

fn full(word: u32) -> Instruction {
    let (rd, rs1, rs2) = (field(word, 7, 5), field(word, 15, 5), field(word, 20, 5));
    let immediate = word as i32 >> 20;
    match (field(word, 0, 7), field(word, 12, 3)) {
        (0x23 | 0x63, _) => Inert,
        (opcode @ (0x37 | 0x17), _) => Upper {
            rd,
            value: word & !0xFFF,
            from_pc: opcode == 0x17,
        },
        (0x13, 0) => AddImmediate {
            rd,
            rs1,
            amount: immediate,
        },
        (0x33, 0) => Add {
            rd,
            rs1,
            rs2,
            subtracts: field(word, 30, 1) == 1,
        },
        (0x6F, _) => {
            let low = field(word, 21, 10) << 1 | field(word, 20, 1) << 11 | word & 0xF_F000;
            Jump {
                rd,
                offset: immediate >> 11 << 20 | low as i32,
            }
        }
        (0x67, _) => JumpRegister {
            rd,
            rs1,
            offset: immediate,
        },
        _ => Other { rd },
    }
}

fn compressed(half: u32) -> Instruction {
    let (rd, rs2, is_high) = (
        field(half, 7, 5),
        field(half, 2, 5),
        field(half, 12, 1) == 1,
    );
    let amount = gather(half, &[12, 6, 5, 4, 3, 2]);
    let offset = gather(half, &[12, 8, 10, 9, 6, 7, 2, 11, 5, 4, 3]) << 1;
    match (field(half, 0, 2), field(half, 13, 3)) {
        (0, 0 | 2) => Other { rd: 8 + rs2 % 8 },
        (1, 0) => AddImmediate {
            rd,
            rs1: rd,
            amount,
        },
        (1, 1) => Jump { rd: RA, offset },
        (1, 2) => AddImmediate { rd, rs1: 0, amount },
        (1, 3) if rd == SP => AddImmediate {
            rd,
            rs1: rd,
            amount: gather(half, &[12, 4, 3, 5, 2, 6]) << 4,
        },
        (1, 3) => Upper {
            rd,
            value: (amount << 12) as u32,
            from_pc: false,
        },
        (1, 4) => Other { rd: 8 + rd % 8 },
        (1, 5) => Jump { rd: 0, offset },
        (2, 0 | 2) => Other { rd },
        (2, 4) if rs2 != 0 => Add {
            rd,
            rs1: if is_high { rd } else { 0 },
            rs2,
            subtracts: false,
        },
        (2, 4) if rd != 0 => JumpRegister {
            rd: is_high.into(),
            rs1: rd,
            offset: 0,
        },
        _ => Inert,
    }
}
