//! The boot ROM: it wakes the flash, copies the firmware to RAM, checks it and starts it.
#![cfg_attr(target_os = "none", no_std, no_main)]
#![allow(unsafe_code, reason = "this is the register boundary")]

use p25scm_firmware::Hardware;
use p25scm_image::{Registers, entry};
use p25scm_wire::image::{Checksum, FLASH_OFFSET, MAGIC, MAX_WORDS};
use p25scm_wire::map::{
    RAM, REG_FLASH, REG_FLASH_SELECT, REG_REPLY, REG_TIMER, REPLY_LAST_AT, register,
};
use p25scm_wire::{Header, Opcode, SelfTest};

const WAKE: u8 = 0xAB;
const READ_STATUS: u8 = 0x05;
const READ: u8 = 0x03;

/// The slowest flash needs 30 us after [`WAKE`]; this is 40 us at the fastest core clock.
const WAKE_CLOCKS: u32 = 2048;
/// A reset can land in an erase. This is 0.6 s at the fastest core clock.
const BUSY_CLOCKS: u32 = 1 << 25;

entry!(run);

extern "C" fn run() -> ! {
    // SAFETY: this runs on the module's CPU.
    let registers = unsafe { Registers::new() };
    if load(registers) {
        // SAFETY: RAM now starts with the firmware's entry point, which never returns.
        let firmware: extern "C" fn() -> ! = unsafe { core::mem::transmute(RAM as usize) };
        firmware();
    }
    let header = Header::new(Opcode::SELF_TEST_DONE, 1);
    registers.write(register(REG_REPLY), header.0.into());
    let status = u32::from(SelfTest::FIRMWARE.0) | 1 << REPLY_LAST_AT;
    registers.write(register(REG_REPLY), status);
    panic!("no firmware");
}

fn load(registers: Registers) -> bool {
    let clocks = || registers.read(register(REG_TIMER));
    let exchange = |octet: u8| {
        registers.write(register(REG_FLASH), octet.into());
        registers.read(register(REG_FLASH))
    };
    let deselect = || registers.write(register(REG_FLASH_SELECT), 0);
    let begin = |command| {
        deselect();
        registers.write(register(REG_FLASH_SELECT), 1);
        exchange(command);
    };
    let word = || exchange(0) | exchange(0) << 8 | exchange(0) << 16 | exchange(0) << 24;

    begin(WAKE);
    deselect();
    let woken = clocks();
    while clocks() - woken < WAKE_CLOCKS {}
    begin(READ_STATUS);
    while exchange(0) & 1 == 1 && clocks() < BUSY_CLOCKS {}

    begin(READ);
    for octet in &FLASH_OFFSET.to_be_bytes()[1..] {
        exchange(*octet);
    }
    let (magic, words, expected) = (word(), word(), Checksum(word(), word()));
    let plausible = magic == MAGIC && (1..=MAX_WORDS).contains(&words);
    let mut sum = Checksum::default();
    for index in 0..if plausible { words } else { 0 } {
        let code = word();
        // SAFETY: `MAX_WORDS` keeps this inside RAM and below the stack.
        unsafe { (RAM as *mut u32).add(index as usize).write_volatile(code) };
        sum = sum.with(code);
    }
    deselect();
    plausible && sum == expected
}
