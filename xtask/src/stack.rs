//! The most stack that the firmware can need, from its machine code.
//!
//! Each function is charged every decrease of `sp` in it, and the deepest of its calls. Recursion,
//! a call through a pointer and a frame of unknown size are errors.

use std::cmp::Reverse;

use anyhow::{Context, Result, bail, ensure};
use elf::ElfBytes;
use elf::abi::{SHT_RELA, STT_FUNC};
use elf::endian::LittleEndian;

const RA: u32 = 1;
const SP: u32 = 2;
/// The link register of the shared prologues.
const T0: u32 = 5;

// Opcodes.
const STORE: u32 = 0x23;
const BRANCH: u32 = 0x63;
const OP_IMM: u32 = 0x13;
const OP: u32 = 0x33;
const LUI: u32 = 0x37;
const AUIPC: u32 = 0x17;
const JAL: u32 = 0x6F;
const JALR: u32 = 0x67;

/// The shared prologues are functions here too.
struct Function<'a> {
    name: &'a str,
    section: u16,
    address: u32,
    code: Vec<u32>,
    /// The sections that it names. Overlays share their addresses, so those alone cannot tell.
    refers_to: Vec<u16>,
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
    // From a section and an address, to a section.
    let mut references = Vec::new();
    for table in sections.iter().filter(|s| s.sh_type == SHT_RELA) {
        for relocation in elf.section_data_as_relas(&table)? {
            let to = symbols.get(relocation.r_sym as usize)?.st_shndx;
            references.push((table.sh_info, relocation.r_offset, to));
        }
    }
    let mut functions = Vec::new();
    for symbol in symbols.iter().filter(|s| s.st_symtype() == STT_FUNC) {
        let section = sections.get(symbol.st_shndx.into())?;
        let start = (symbol.st_value - section.sh_addr) as usize;
        let octets = &elf.section_data(&section)?.0[start..][..symbol.st_size as usize];
        let words = octets.as_chunks().0.iter().copied();
        let extent = symbol.st_value..symbol.st_value + symbol.st_size;
        let own = (references.iter())
            .filter(|(from, at, _)| *from == u32::from(symbol.st_shndx) && extent.contains(at));
        functions.push(Function {
            refers_to: own.map(|&(.., to)| to).collect(),
            name: names.get(symbol.st_name as usize)?,
            section: symbol.st_shndx,
            address: symbol.st_value as u32,
            code: words.map(u32::from_le_bytes).collect(),
        });
    }
    // A shared prologue has several names, and must be charged once.
    functions.sort_by_key(|function| {
        (
            function.section,
            function.address,
            Reverse(function.code.len()),
        )
    });
    functions.dedup_by_key(|function| (function.section, function.address));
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
        let is_callee = |&n: &usize| {
            let Function {
                address, section, ..
            } = functions[n];
            address == target
                && (section == function.section || function.refers_to.contains(&section))
        };
        let callees: Vec<_> = (0..functions.len()).filter(is_callee).collect();
        // A plain jump may also be to a shared epilogue, or to the ROM.
        ensure!(
            link == 0 || !callees.is_empty(),
            "{} calls {target:X}, where no function starts",
            function.name
        );
        for callee in callees {
            let below = chain(functions, callee, known)?;
            if link == T0 {
                own += below.octets;
            } else if below.octets > deepest.octets {
                deepest = below;
            }
        }
    }
    if frame.starts_afresh {
        // What it calls is counted as a chain of its own.
        (own, deepest) = Default::default();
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
    /// It moves `sp` to the top of the stack.
    starts_afresh: bool,
}

impl Function<'_> {
    fn frame(&self) -> Result<Frame> {
        let extent = self.address..self.address + 4 * self.code.len() as u32;
        // Constants that registers were given, in a straight line.
        let (mut frame, mut values) = (Frame::default(), [None::<u32>; 32]);
        for (address, &word) in extent.clone().step_by(4).zip(&self.code) {
            let field = |at: u32, bits: u32| word >> at & ((1 << bits) - 1);
            let (opcode, rd, rs1) = (field(0, 7), field(7, 5), field(15, 5));
            let (immediate, upper) = (word as i32 >> 20, word & !0xFFF);
            values[0] = Some(0);
            let sum = values[rs1 as usize].map(|base| base.wrapping_add_signed(immediate));
            let mut value = None;
            match (opcode, rd, field(12, 3)) {
                (STORE | BRANCH, ..) => continue,
                (LUI | AUIPC, SP, _) => frame.starts_afresh = true,
                (OP_IMM, SP, 0) => frame.octets += immediate.min(0).unsigned_abs(),
                (OP, SP, 0) if rs1 == SP => {
                    let amount = values[field(20, 5) as usize].context("its frame varies")? as i32;
                    let change = if field(30, 1) == 1 { -amount } else { amount };
                    frame.octets += change.min(0).unsigned_abs();
                }
                (_, SP, _) => bail!("it sets sp at {address:X}"),
                (LUI, ..) => value = Some(upper),
                (AUIPC, ..) => value = Some(address.wrapping_add(upper)),
                (OP_IMM, _, 0) => value = sum,
                (JAL, ..) => {
                    let offset = field(21, 10) << 1 | field(20, 1) << 11 | field(12, 8) << 12;
                    let target = (address + offset).wrapping_sub(field(31, 1) << 20);
                    if rd != 0 || !extent.contains(&target) {
                        frame.calls.push((rd, target));
                    }
                }
                (JALR, ..) => match sum.filter(|_| self.follows_auipc(address)) {
                    Some(target) => frame.calls.push((rd, target)),
                    // A return, or a table of jumps.
                    None => ensure!(rd != RA && rd != T0, "it calls through a pointer"),
                },
                _ => {}
            }
            values[rd as usize] = value;
        }
        Ok(frame)
    }

    fn follows_auipc(&self, address: u32) -> bool {
        let before = &self.code[..(address - self.address) as usize / 4];
        before.last().is_some_and(|word| word & 0x7F == AUIPC)
    }
}

#[test]
fn frames_add_up_and_what_has_no_bound_is_refused() {
    // addi sp,sp,-16; lui a0,1; sub sp,sp,a0; jal ra,.+0x100; jal ra,.; jalr ra,a1; ret
    let [small, lui, sub, call, again, pointer, ret] = [
        0xFF01_0113,
        0x0000_1537,
        0x40A1_0133,
        0x1000_00EF,
        0x0000_00EF,
        0x0005_80E7,
        0x0000_8067,
    ];
    let bound = |callee: &[u32]| {
        let function = |address, code: &[u32]| Function {
            name: "f",
            section: 1,
            address,
            code: code.into(),
            refers_to: Vec::new(),
        };
        let functions = [function(0, &[small, call, ret]), function(0x104, callee)];
        deepest_of(&functions).map(|chain| chain.octets).ok()
    };
    assert_eq!(bound(&[small, lui, sub, ret]), Some(16 + 16 + 4096));
    for unbounded in [again, pointer, sub] {
        assert_eq!(bound(&[unbounded, ret]), None);
    }
}
