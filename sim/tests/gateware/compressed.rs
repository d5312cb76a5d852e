//! The CPU's compressed instructions against `rvsim`.

use p25scm_testkit::gateware::Pins;
use p25scm_testkit::voice::rng;
use p25scm_wire::map::{RAM, RAM_OCTETS, REG_REPLY, register};
use rand::Rng;
use rand::seq::IndexedRandom;
use rvsim::{CpuError, CpuState, Interp, Memory, MemoryAccess, SimpleClock};

use crate::assembler::*;
use crate::cpu::{run_to_halt, value};

const SP: u32 = 2;
/// Registers that random instructions only read. The first has a short name.
const BASE: u32 = 15;
const SIGNATURE: u32 = 30;

/// Programs work on 256 octets from here, and leave their registers behind those.
const SCRATCH: u32 = RAM + 0xC000;
const SCRATCH_OCTETS: i32 = 256;

const C_EBREAK: u16 = 0x9002;

/// Half words, so that a 32-bit instruction can start in the middle of a word.
type Code = Vec<u16>;

fn long(words: &[u32]) -> Code {
    (words
        .iter()
        .flat_map(|&word| [word as u16, (word >> 16) as u16]))
    .collect()
}

/// Puts the bits of `offset`, from the top one down to bit 1, at `places`.
fn scatter(offset: i32, places: &[u16]) -> u16 {
    let bits =
        (places.iter().rev().zip(1..)).map(|(at, bit)| (offset >> bit & 1) as u16 * (1 << at));
    bits.sum()
}

/// `c.j`, or `c.jal`. Jumps count half words.
fn jump(links: bool, halves: i32) -> u16 {
    let opcode = if links { 0x2001 } else { 0xA001 };
    opcode | scatter(2 * halves, &[12, 8, 10, 9, 6, 7, 2, 11, 5, 4, 3])
}

/// `c.beqz`, or `c.bnez`.
fn branch_on(is_zero: bool, register: u32, halves: i32) -> u16 {
    let opcode = if is_zero { 0xC001 } else { 0xE001 };
    opcode | (register as u16 - 8) << 7 | scatter(2 * halves, &[12, 6, 5, 2, 11, 10, 4, 3])
}

/// A few instructions, and then their result folded into the signature. The bits that an
/// instruction leaves free are random, so `rvsim` alone says what they mean.
fn piece(rng: &mut impl Rng) -> Code {
    let any = (1..32).filter(|rd| ![SP, BASE, SIGNATURE].contains(rd));
    let (rd, short) = (
        *any.collect::<Vec<_>>().choose(rng).unwrap(),
        rng.random_range(8..BASE),
    );
    let (at_rd, low, high) = (
        (rd as u16) << 7,
        (short as u16 - 8) << 2,
        (short as u16 - 8) << 7,
    );
    let base = (BASE as u16 - 8) << 7;
    let not_zero = rng.random_range(1..32u16) << 2;
    let (bits, gap, reach) = (
        rng.random::<u16>(),
        rng.random_range(0..1020),
        rng.random_range(0..124),
    );
    let filler = |halves: i32| vec![C_EBREAK; halves as usize];
    let (mut code, result) = match rng.random_range(0..40) {
        0..=2 => (long(&li(rd, value(rng))), rd),
        3 | 4 => (long(&li(short, value(rng))), short),
        // c.addi4spn, c.lw, c.sw
        5 | 6 => (vec![(rng.random_range(1..256) << 5) | low], short),
        7 | 8 => (vec![0x4000 | bits & 0x1C60 | base | low], short),
        9 | 10 => (vec![0xC000 | bits & 0x1C7C | base], 0),
        // c.addi, c.li, c.lui
        11 | 12 => (vec![0x0001 | bits & 0x1000 | not_zero | at_rd], rd),
        13 | 14 => (vec![0x4001 | bits & 0x107C | at_rd], rd),
        15 | 16 => (vec![0x6001 | bits & 0x1000 | not_zero | at_rd], rd),
        // c.addi16sp
        17 | 18 => {
            let restore = long(&[addi(rd, SP, 0), addi(SP, BASE, 0)]);
            (
                [vec![0x6101 | bits & 0x1000 | not_zero], restore].concat(),
                rd,
            )
        }
        // c.srli and c.srai; c.andi; c.sub, c.xor, c.or and c.and
        19 | 20 => (vec![0x8001 | bits & 0x0400 | not_zero | high], short),
        21 => (vec![0x8801 | bits & 0x107C | high], short),
        22..=25 => (vec![0x8C01 | bits & 0x007C | high], short),
        // c.slli, c.lwsp, c.swsp; c.mv and c.add
        26 => (vec![0x0002 | not_zero | at_rd], rd),
        27 | 28 => (vec![0x4002 | bits & 0x107C | at_rd], rd),
        29 | 30 => (vec![0xC002 | bits & 0x1FFC], 0),
        31..=33 => (vec![0x8002 | bits & 0x1000 | not_zero | at_rd], rd),
        // c.jr and c.jalr
        34 | 35 => {
            let target = long(&[u(AUIPC, rd, 0), addi(rd, rd, 12)]);
            (
                [target, vec![0x8002 | bits & 0x1000 | at_rd, C_EBREAK]].concat(),
                1,
            )
        }
        // Out over a gap, back into it, and out again.
        36 => {
            let gap = if rng.random_ratio(1, 3) { gap } else { gap % 8 };
            let out = vec![jump(rng.random(), gap + 2), jump(false, gap + 2)];
            (
                [out, filler(gap), vec![jump(rng.random(), -gap - 1)]].concat(),
                1,
            )
        }
        // A branch forwards that may be taken, over an addition and a gap.
        37 | 38 => {
            let maybe_zero = long(&[i(OP_IMM, 7, short, short, 1)]);
            let over = vec![
                branch_on(rng.random(), short, reach + 3),
                0x0005 | at_rd,
                jump(false, reach + 1),
            ];
            ([maybe_zero, over, filler(reach)].concat(), rd)
        }
        // A branch backwards that is taken.
        _ => {
            let out = vec![
                0x4005 | (short as u16) << 7,
                jump(false, reach + 2),
                jump(false, reach + 2),
            ];
            (
                [
                    out,
                    filler(reach),
                    vec![branch_on(false, short, -reach - 1)],
                ]
                .concat(),
                0,
            )
        }
    };
    code.extend(long(&[r(
        0,
        *[0, 4].choose(rng).unwrap(),
        SIGNATURE,
        SIGNATURE,
        result,
    )]));
    code
}

/// A random program, which ends by sending its memory and its registers to the host.
fn program(rng: &mut impl Rng) -> Vec<u32> {
    let mut start: Vec<_> = (1..32).flat_map(|rd| li(rd, value(rng))).collect();
    start.extend([li(BASE, SCRATCH), li(SP, SCRATCH)].concat());
    let scratch = (0..SCRATCH_OCTETS).step_by(4);
    start.extend(scratch.map(|offset| store(2, rng.random_range(0..32), BASE, offset)));
    let mut end: Vec<_> = (0..32)
        .map(|n| store(2, n, BASE, SCRATCH_OCTETS + 4 * n as i32))
        .collect();
    end.extend(li(3, register(REG_REPLY)));
    for offset in (0..SCRATCH_OCTETS + 4 * 32).step_by(4) {
        end.push(i(LOAD, 2, 1, BASE, offset));
        end.extend(send(1, 2, 3));
    }
    end.extend(end_reply(2, 3));
    let middle = (0..700).flat_map(|_| piece(rng)).collect();
    let halves = [long(&start), middle, long(&end), vec![C_EBREAK; 2]].concat();
    let pairs = halves.as_chunks().0.iter();
    pairs
        .map(|&[low, high]| u32::from(high) << 16 | u32::from(low))
        .collect()
}

struct ReferenceMemory {
    ram: Vec<u8>,
    sent: Vec<u16>,
}

impl Memory for ReferenceMemory {
    fn access<T: Copy>(&mut self, address: u32, access: MemoryAccess<T>) -> bool {
        if address != register(REG_REPLY) {
            return Memory::access(&mut self.ram[..], address - RAM, access);
        }
        let mut word = [0; 8];
        let is_done = Memory::access(&mut word[..], 0, access);
        self.sent.push(u16::from_le_bytes([word[0], word[1]]));
        is_done
    }
}

fn on_reference(code: &[u32]) -> Vec<u16> {
    let mut ram: Vec<_> = code.iter().flat_map(|word| word.to_le_bytes()).collect();
    assert!(RAM + (ram.len() as u32) < SCRATCH);
    ram.resize(RAM_OCTETS as usize, 0);
    let (mut memory, mut state) = (
        ReferenceMemory {
            ram,
            sent: Vec::new(),
        },
        CpuState::new(RAM),
    );
    let (error, _) = Interp::new(&mut state, &mut memory, &mut SimpleClock::new()).run();
    assert_eq!(
        (error, memory.sent.len()),
        (CpuError::Ebreak, 2 * (64 + 32) + 1)
    );
    memory.sent
}

#[test]
fn random_programs_end_as_on_rvsim() {
    for seed in 0..24 {
        let code = program(&mut rng(seed));
        let expected = on_reference(&code);
        let found = run_to_halt(image(&code)).words(&vec![0; 1 + expected.len()]);
        assert_eq!(found[1..], expected, "seed {seed}");
    }
}
