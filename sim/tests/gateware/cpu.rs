//! The CPU against `rrs-lib`, and its faults.

use std::time::Duration;

use p25scm_sim::{Output, Simulator};
use p25scm_testkit::gateware::Pins;
use p25scm_testkit::voice::rng;
use p25scm_wire::map::{
    EVENT_FAULT_AT, RAM, RAM_OCTETS, REG_EVENTS, REG_PROTECT, REG_REPLY, register,
};
use rand::Rng;
use rand::seq::IndexedRandom;
use rrs_lib::instruction_executor::InstructionExecutor;
use rrs_lib::{HartState, MemAccessSize, Memory};

use crate::assembler::*;

// Registers that random instructions only read.
const COUNTER: u32 = 29;
const SIGNATURE: u32 = 30;
const BASE: u32 = 31;

/// The middle of the memory that programs work on.
const SCRATCH: u32 = RAM + 0xC000;
const SCRATCH_REACH: i32 = 64;

pub fn value(rng: &mut impl Rng) -> u32 {
    let edges = [
        0,
        1,
        0x7F,
        0x80,
        0xFFFF,
        0x8000,
        1 << 31,
        !(1 << 31),
        !0,
        !1,
    ];
    if rng.random() {
        *edges.choose(rng).unwrap()
    } else {
        rng.random()
    }
}

/// A few instructions, and then their result folded into the signature.
fn piece(rng: &mut impl Rng, nested: bool) -> Vec<u32> {
    let (rd, rs1, rs2) = (
        rng.random_range(0..COUNTER),
        rng.random_range(0..32),
        rng.random_range(0..32),
    );
    let funct3 = rng.random_range(0..8);
    let alternative = if rng.random() { 0x20 } else { 0 };
    let size = rng.random_range(0..3);
    let offset = rng.random_range(-SCRATCH_REACH..SCRATCH_REACH) >> size << size;
    let inner = |rng: &mut _| piece(rng, true);
    let mut code = match rng.random_range(0..if nested { 10 } else { 16 }) {
        0 => li(rd, value(rng)).to_vec(),
        1..=3 => vec![r(
            if matches!(funct3, 0 | 5) {
                alternative
            } else {
                0
            },
            funct3,
            rd,
            rs1,
            rs2,
        )],
        4 | 5 => vec![match funct3 {
            1 => slli(rd, rs1, rs2 as i32),
            5 => srli(rd, rs1, (alternative << 5 | rs2) as i32),
            _ => i(OP_IMM, funct3, rd, rs1, value(rng) as i32),
        }],
        6 => vec![u(*[LUI, AUIPC].choose(rng).unwrap(), rd, value(rng))],
        7 => vec![i(
            LOAD,
            if size < 2 { size | funct3 & 4 } else { size },
            rd,
            BASE,
            offset,
        )],
        8 => vec![store(size, rs2, BASE, offset)],
        9 => vec![FENCE],
        10..=12 => {
            let (skipped, condition) = (inner(rng), *[0, 1, 4, 5, 6, 7].choose(rng).unwrap());
            [
                vec![branch(condition, rs1, rs2, 1 + skipped.len() as i32)],
                skipped,
            ]
            .concat()
        }
        13 => {
            // Out over a gap, back into it, and out again.
            let gap = if rng.random_ratio(1, 40) { 600 } else { 2 };
            [
                vec![jal(rd, gap + 2), jal(0, gap + 2)],
                vec![EBREAK; gap as usize],
                vec![jal(rd, -gap - 1)],
            ]
            .concat()
        }
        // The lowest bit of the target is dropped.
        14 => vec![
            u(AUIPC, rd.max(1), 0),
            i(JALR, 0, rd, rd.max(1), 12 + (funct3 & 1) as i32),
            EBREAK,
        ],
        _ => {
            let body = [inner(rng), inner(rng), vec![addi(COUNTER, COUNTER, -1)]].concat();
            let back = branch(1, COUNTER, 0, -(body.len() as i32));
            [vec![addi(COUNTER, 0, 3)], body, vec![back]].concat()
        }
    };
    code.push(r(0, *[0, 4].choose(rng).unwrap(), SIGNATURE, SIGNATURE, rd));
    code
}

/// A random program, which ends by sending its registers and its memory to the host.
fn program(rng: &mut impl Rng) -> Vec<u32> {
    let mut code: Vec<_> = (1..BASE).flat_map(|rd| li(rd, value(rng))).collect();
    code.extend(li(BASE, SCRATCH));
    let scratch = (-SCRATCH_REACH..SCRATCH_REACH).step_by(4);
    code.extend(
        scratch
            .clone()
            .map(|offset| store(2, rng.random_range(0..32), BASE, offset)),
    );
    code.extend((0..700).flat_map(|_| piece(rng, false)));
    code.extend((0..32).map(|n| store(2, n, BASE, SCRATCH_REACH + 4 * n as i32)));
    code.extend(li(3, register(REG_REPLY)));
    for offset in (-SCRATCH_REACH..SCRATCH_REACH + 4 * 32).step_by(4) {
        code.push(i(LOAD, 2, 1, BASE, offset));
        code.extend(send(1, 2, 3));
    }
    code.extend(end_reply(2, 3));
    code.push(EBREAK);
    code
}

struct ReferenceMemory {
    ram: Vec<u8>,
    sent: Vec<u16>,
}

impl ReferenceMemory {
    fn at(&mut self, address: u32, size: MemAccessSize) -> &mut [u8] {
        let octets = match size {
            MemAccessSize::Byte => 1,
            MemAccessSize::HalfWord => 2,
            MemAccessSize::Word => 4,
        };
        &mut self.ram[(address - RAM) as usize..][..octets]
    }
}

impl Memory for ReferenceMemory {
    fn read_mem(&mut self, address: u32, size: MemAccessSize) -> Option<u32> {
        Some(
            self.at(address, size)
                .iter()
                .rev()
                .fold(0, |word, &octet| word << 8 | u32::from(octet)),
        )
    }

    fn write_mem(&mut self, address: u32, size: MemAccessSize, word: u32) -> bool {
        if address == register(REG_REPLY) {
            self.sent.push(word as u16);
        } else {
            (self.at(address, size).iter_mut().zip(word.to_le_bytes()))
                .for_each(|(to, from)| *to = from);
        }
        true
    }
}

fn on_reference(code: &[u32]) -> Vec<u16> {
    let mut ram: Vec<_> = code.iter().flat_map(|word| word.to_le_bytes()).collect();
    ram.resize(RAM_OCTETS as usize, 0);
    let (mut memory, mut hart) = (
        ReferenceMemory {
            ram,
            sent: Vec::new(),
        },
        HartState::new(),
    );
    hart.pc = RAM;
    let mut executor = InstructionExecutor {
        mem: &mut memory,
        hart_state: &mut hart,
    };
    while executor.step().is_ok() {}
    assert_eq!(
        hart.pc,
        RAM + 4 * (code.len() as u32 - 1),
        "it stops at its last instruction"
    );
    memory.sent
}

pub fn run_to_halt(image: Vec<u8>) -> Simulator {
    let mut module = boot(image);
    let halted = module.until(Duration::from_millis(100), |module| {
        module.get(Output::Halted)
    });
    assert!(halted.unwrap().is_some(), "the CPU does not halt");
    module
}

#[test]
fn random_programs_end_as_on_rrs() {
    for seed in 0..24 {
        let code = program(&mut rng(seed));
        let expected = on_reference(&code);
        let found = run_to_halt(image(&code)).words(&vec![0; 1 + expected.len()]);
        assert_eq!(found[1..], expected, "seed {seed}");
    }
}

#[test]
fn a_fault_halts_it_before_the_next_instruction() {
    let replies = |instruction| {
        let code = [
            &li(3, register(REG_REPLY))[..],
            &li(4, SCRATCH),
            &[instruction],
            &end_reply(2, 3),
            &[EBREAK],
        ];
        let mut module = run_to_halt(image(&code.concat()));
        module.spi("");
        !module.get(Output::ReqN)
    };
    assert!(replies(i(LOAD, 2, 1, 4, 0)));
    for (fault, instruction) in [
        ("zeros", 0),
        ("c.ebreak", 0x0001_9002),
        ("c.flw", 0x0001_6080),
        ("ecall", 0x73),
        ("mul", r(1, 0, 1, 1, 1)),
        ("a misaligned load", i(LOAD, 2, 1, 4, 2)),
        ("a misaligned store", store(1, 0, 4, 1)),
        ("a store to the ROM", store(2, 0, 0, 0)),
        ("a load from nowhere", i(LOAD, 2, 1, 0, 0x400)),
        ("a jump to a register", i(JALR, 0, 0, 3, 0)),
    ] {
        assert!(!replies(instruction), "it runs on after {fault}");
    }
}

#[test]
fn protected_code_cannot_be_written_and_data_cannot_be_run() {
    // A fault restarts the program, which then only reports the fault's event.
    let faults = |instructions: &[u32]| {
        let report = [&[store(2, 1, 3, 0)][..], &end_reply(2, 3), &[jal(0, 0)]].concat();
        let trial = [
            &li(4, register(REG_PROTECT))[..],
            &li(5, RAM + 256),
            // The first word of data is a return.
            &li(6, i(JALR, 0, 0, 7, 0)),
            &[addi(2, 0, 1), store(2, 2, 4, 0), store(2, 6, 5, 0)],
            instructions,
        ]
        .concat();
        let code = [
            &li(3, register(REG_REPLY))[..],
            &li(4, register(REG_EVENTS)),
            &[i(LOAD, 2, 1, 4, 0), branch(1, 1, 0, 1 + trial.len() as i32)],
            &trial,
            &report,
        ];
        let mut module = boot(image(&code.concat()));
        let replied = module.until(Duration::from_millis(20), |module| {
            !module.get(Output::ReqN)
        });
        assert!(replied.unwrap().is_some());
        module.words(&[0; 2])[1] == 1 << EVENT_FAULT_AT
    };
    assert!(!faults(&[i(LOAD, 2, 6, 5, -4), store(0, 6, 5, 0)]));
    assert!(faults(&[store(0, 6, 5, -1)]));
    assert!(faults(&[i(JALR, 0, 7, 5, 0)]));
    // The bounds cannot be taken back.
    assert!(faults(&[store(2, 0, 4, 0), store(2, 6, 5, -4)]));
}

#[test]
fn the_boot_rom_reports_a_missing_or_damaged_image() {
    let mut damaged = image(&[addi(1, 0, 1), jal(0, 0)]);
    *damaged.last_mut().unwrap() ^= 0x10;
    for image in [damaged, vec![0xFF; 64], vec![0; 64]] {
        assert_eq!(run_to_halt(image).reply(), "AA01 0002");
    }
}
