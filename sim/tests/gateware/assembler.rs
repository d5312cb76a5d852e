//! RV32I encodings, for programs that boot in place of the firmware.

use p25scm_sim::{Config, Simulator};
use p25scm_wire::image;

pub const LOAD: u32 = 0x03;
pub const OP_IMM: u32 = 0x13;
pub const AUIPC: u32 = 0x17;
pub const LUI: u32 = 0x37;
pub const JALR: u32 = 0x67;
pub const FENCE: u32 = 0x0FF0_000F;
pub const EBREAK: u32 = 0x0010_0073;

pub fn r(funct7: u32, funct3: u32, rd: u32, rs1: u32, rs2: u32) -> u32 {
    funct7 << 25 | rs2 << 20 | rs1 << 15 | funct3 << 12 | rd << 7 | 0x33
}

pub fn i(opcode: u32, funct3: u32, rd: u32, rs1: u32, immediate: i32) -> u32 {
    (immediate as u32) << 20 | rs1 << 15 | funct3 << 12 | rd << 7 | opcode
}

pub fn u(opcode: u32, rd: u32, value: u32) -> u32 {
    value & !0xFFF | rd << 7 | opcode
}

pub fn store(funct3: u32, rs2: u32, base: u32, offset: i32) -> u32 {
    let offset = offset as u32;
    offset >> 5 << 25 | rs2 << 20 | base << 15 | funct3 << 12 | (offset & 31) << 7 | 0x23
}

/// Jumps count instructions.
pub fn branch(funct3: u32, rs1: u32, rs2: u32, jump: i32) -> u32 {
    let to = (4 * jump) as u32;
    let offset = to & 1 << 31 | (to >> 5 & 63) << 25 | (to >> 1 & 15) << 8 | (to >> 11 & 1) << 7;
    offset | rs2 << 20 | rs1 << 15 | funct3 << 12 | 0x63
}

pub fn jal(rd: u32, jump: i32) -> u32 {
    let to = (4 * jump) as u32;
    to & 1 << 31 | (to >> 1 & 1023) << 21 | (to >> 11 & 1) << 20 | to & 0xF_F000 | rd << 7 | 0x6F
}

pub fn addi(rd: u32, rs1: u32, immediate: i32) -> u32 {
    i(OP_IMM, 0, rd, rs1, immediate)
}

pub fn slli(rd: u32, rs1: u32, bits: i32) -> u32 {
    i(OP_IMM, 1, rd, rs1, bits)
}

pub fn srli(rd: u32, rs1: u32, bits: i32) -> u32 {
    i(OP_IMM, 5, rd, rs1, bits)
}

pub fn li(rd: u32, value: u32) -> [u32; 2] {
    [
        u(LUI, rd, value.wrapping_add(0x800)),
        addi(rd, rd, value as i32),
    ]
}

/// Queues `value` as two reply words, low one first, and spoils it and `spare`. `reply` holds the
/// register's address.
pub fn send(value: u32, spare: u32, reply: u32) -> [u32; 5] {
    [
        slli(spare, value, 16),
        srli(spare, spare, 16),
        store(2, spare, reply, 0),
        srli(value, value, 16),
        store(2, value, reply, 0),
    ]
}

/// Ends the reply with a word of zero.
pub fn end_reply(spare: u32, reply: u32) -> [u32; 2] {
    [
        u(LUI, spare, 1 << p25scm_wire::map::REPLY_LAST_AT),
        store(2, spare, reply, 0),
    ]
}

pub fn image(code: &[u32]) -> Vec<u8> {
    let words = image::header(code).into_iter().chain(code.iter().copied());
    words.flat_map(u32::to_le_bytes).collect()
}

pub fn boot(image: Vec<u8>) -> Simulator {
    let mut config = Config::seeded(1);
    config.firmware = Some(image);
    Simulator::new(&config).unwrap()
}
