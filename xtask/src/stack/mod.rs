//! The most stack that a program can need, from its machine code.
//!
//! Each function is charged every decrease of `sp` in it, and the deepest of its calls. Recursion,
//! a call through a pointer and a frame of unknown size are errors.

mod instruction;

use anyhow::{Context, Result, bail, ensure};
use elf::ElfBytes;
use elf::abi::STT_FUNC;
use elf::endian::LittleEndian;

use instruction::{Instruction, SP, T0, decode};

struct Function<'a> {
    name: &'a str,
    address: u32,
    code: &'a [u8],
}

/// A chain of calls, outermost first, and its stack.
#[derive(Clone, Debug, Default)]
pub struct Chain {
    pub octets: u32,
    pub functions: Vec<String>,
}

/// The deepest chain from any function.
pub fn deepest(elf: &ElfBytes<'_, LittleEndian>) -> Result<Chain> {
    let (symbols, names) = elf.symbol_table()?.context("it has no symbols")?;
    let sections = elf.section_headers().context("it has no sections")?;
    let mut functions = Vec::new();
    for symbol in symbols.iter().filter(|s| s.st_symtype() == STT_FUNC) {
        let section = sections.get(symbol.st_shndx.into())?;
        let start = (symbol.st_value - section.sh_addr) as usize;
        functions.push(Function {
            name: names.get(symbol.st_name as usize)?,
            address: symbol.st_value as u32,
            code: &elf.section_data(&section)?.0[start..][..symbol.st_size as usize],
        });
    }
    deepest_of(&functions)
}

fn deepest_of(functions: &[Function<'_>]) -> Result<Chain> {
    let mut known = vec![Visit::Due; functions.len()];
    let chains = (0..functions.len()).map(|index| chain(functions, index, &mut known));
    let chains = chains.collect::<Result<Vec<_>>>()?;
    (chains.into_iter().max_by_key(|chain| chain.octets)).context("it has no functions")
}

#[derive(Clone)]
enum Visit {
    Due,
    UnderWay,
    Done(Chain),
}

fn chain(functions: &[Function<'_>], index: usize, known: &mut [Visit]) -> Result<Chain> {
    let function = &functions[index];
    match std::mem::replace(&mut known[index], Visit::UnderWay) {
        Visit::Due => {}
        Visit::UnderWay => bail!("{} is recursive", function.name),
        Visit::Done(chain) => {
            known[index] = Visit::Done(chain.clone());
            return Ok(chain);
        }
    }
    let frame = function.frame().context(function.name.to_owned())?;
    let (mut own, mut deepest) = (frame.octets, Chain::default());
    for (link, target) in frame.calls {
        let Some(callee) = functions.iter().position(|other| other.address == target) else {
            // A plain jump may also be to a shared epilogue.
            ensure!(
                link == 0,
                "{} calls {target:X}, where no function starts",
                function.name
            );
            continue;
        };
        let below = chain(functions, callee, known)?;
        if link == T0 {
            own += below.octets;
        } else if below.octets > deepest.octets {
            deepest = below;
        }
    }
    deepest.octets += own;
    deepest.functions.insert(0, function.name.into());
    known[index] = Visit::Done(deepest.clone());
    Ok(deepest)
}

#[derive(Default)]
struct Frame {
    octets: u32,
    /// Each jump that leaves the function: its link register and its target.
    calls: Vec<(u32, u32)>,
}

impl Function<'_> {
    fn frame(&self) -> Result<Frame> {
        let extent = self.address..self.address + self.code.len() as u32;
        // Constants that registers were given, in a straight line.
        let (mut frame, mut values) = (Frame::default(), [None::<u32>; 32]);
        let mut follows_upper = false;
        for (offset, instruction) in decode(self.code) {
            let address = self.address + offset;
            values[0] = Some(0);
            let sum = |rs1: u32, amount| Some(values[rs1 as usize]?.wrapping_add_signed(amount));
            let (rd, value) = match instruction {
                Instruction::Inert => (0, None),
                Instruction::AddImmediate {
                    rd: SP,
                    rs1: SP,
                    amount,
                } => {
                    frame.octets += amount.min(0).unsigned_abs();
                    (0, None)
                }
                Instruction::Add {
                    rd: SP,
                    rs1: SP,
                    rs2,
                    subtracts,
                } => {
                    let amount = values[rs2 as usize].context("its frame varies")? as i32;
                    let change = if subtracts { -amount } else { amount };
                    frame.octets += change.min(0).unsigned_abs();
                    (0, None)
                }
                Instruction::Upper { rd, value, from_pc } => (
                    rd,
                    Some(value.wrapping_add(if from_pc { address } else { 0 })),
                ),
                Instruction::AddImmediate { rd, rs1, amount } => (rd, sum(rs1, amount)),
                Instruction::Jump { rd, offset } => {
                    let target = address.wrapping_add_signed(offset);
                    if rd != 0 || !extent.contains(&target) {
                        frame.calls.push((rd, target));
                    }
                    (rd, None)
                }
                Instruction::JumpRegister { rd, rs1, offset } => {
                    match sum(rs1, offset).filter(|_| follows_upper) {
                        Some(target) => frame.calls.push((rd, target)),
                        // A return, or a table of jumps.
                        None => ensure!(rd == 0, "it calls through a pointer"),
                    }
                    (rd, None)
                }
                Instruction::Add { rd, .. } | Instruction::Other { rd } => (rd, None),
            };
            ensure!(rd != SP, "it sets sp at {address:X}");
            values[rd as usize] = value;
            follows_upper = matches!(instruction, Instruction::Upper { .. });
        }
        Ok(frame)
    }
}

#[test]
fn frames_add_up_and_what_has_no_bound_is_refused() {
    // addi sp,sp,-16; lui a0,1; sub sp,sp,a0; jal ra,.+0x100; jal ra,.; jalr ra,a1; ret
    let [small, lui, sub, call, again, pointer, ret] = [
        0xFF01_0113_u32,
        0x0000_1537,
        0x40A1_0133,
        0x1000_00EF,
        0x0000_00EF,
        0x0005_80E7,
        0x0000_8067,
    ]
    .map(|word| word.to_le_bytes().to_vec());
    // c.addi sp,-16; c.addi16sp -80; c.lui a0,1; c.jal .+0x100; c.jal .; c.jalr a1; c.mv sp,s0
    let [c_small, c_large, c_lui, c_call, c_again, c_pointer, c_move] =
        [0x1141_u16, 0x715D, 0x6505, 0x2201, 0x2001, 0x9582, 0x8122]
            .map(|half| half.to_le_bytes().to_vec());
    let bound = |caller: [&[u8]; 2], callee: &[&[u8]]| {
        let (first, second) = (caller.concat(), callee.concat());
        let functions = [(0, &first), (0x100 + caller[0].len() as u32, &second)];
        let functions = functions.map(|(address, code)| Function {
            name: "f",
            address,
            code,
        });
        deepest_of(&functions).map(|chain| chain.octets).ok()
    };
    assert_eq!(
        bound([&small, &call], &[&small, &lui, &sub, &ret]),
        Some(16 + 16 + 4096)
    );
    assert_eq!(
        bound([&c_small, &c_call], &[&c_large, &c_lui, &sub]),
        Some(16 + 80 + 4096)
    );
    for unbounded in [&again, &pointer, &sub, &c_again, &c_pointer, &c_move] {
        assert_eq!(bound([&small, &call], &[unbounded, &ret]), None);
    }
}
