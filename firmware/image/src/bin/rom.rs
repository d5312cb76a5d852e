//! The boot ROM: it wakes the flash, copies the firmware to RAM, checks it and starts it.
#![cfg_attr(target_os = "none", no_std, no_main)]
#![allow(unsafe_code, reason = "this is the register boundary")]

use p25scm_firmware::{Hardware, boot};
use p25scm_image::{Registers, entry};
use p25scm_wire::map::{RAM, REG_REPLY, REPLY_LAST_AT, register};
use p25scm_wire::{Header, Opcode, SelfTest};

entry!(run);

extern "C" fn run() -> ! {
    // SAFETY: this runs on the module's CPU.
    let registers = unsafe { Registers::new() };
    // SAFETY: `load` keeps the index inside RAM and below the stack.
    let keep = |index, word| unsafe { (RAM as *mut u32).add(index as usize).write_volatile(word) };
    if let Some(slot) = boot::load(registers, keep) {
        // SAFETY: RAM now starts with the firmware's entry point, which never returns.
        let firmware: extern "C" fn(u32) -> ! = unsafe { core::mem::transmute(RAM as usize) };
        firmware(slot);
    }
    let header = Header::new(Opcode::SELF_TEST_DONE, 1);
    registers.write(register(REG_REPLY), header.0.into());
    let status = u32::from(SelfTest::FIRMWARE.0) | 1 << REPLY_LAST_AT;
    registers.write(register(REG_REPLY), status);
    panic!("no firmware");
}

#[cfg(target_os = "none")]
#[panic_handler]
fn halt(_: &core::panic::PanicInfo<'_>) -> ! {
    // SAFETY: the core halts on this instruction.
    unsafe { core::arch::asm!("ebreak", options(noreturn)) }
}
