//! The boot ROM, where the CPU starts after a reset, a tamper, a fault and an update.
//!
//! 1. After a tamper it marks the key store, before anything else.
//! 2. If RAM still holds the checked firmware, which is so only after a tamper, it starts that
//!    firmware again.
//! 3. Otherwise, after a tamper or a fault, it wipes RAM.
//! 4. It copies the firmware from the flash to RAM, checks it and starts it.
#![cfg_attr(target_os = "none", no_std, no_main)]
#![allow(unsafe_code, reason = "this is the register boundary")]

use p25scm_firmware::{Hardware, boot};
use p25scm_image::{Registers, entry, halt, wipe};
use p25scm_wire::map::{
    EVENT_FAULT_AGAIN_AT, EVENT_FAULT_AT, EVENT_PROTECTED_AT, EVENT_TAMPER_URGENT_AT, KEPT, RAM,
    RAM_OCTETS, REG_EVENTS, REG_REPLY, REPLY_LAST_AT, ROM_STACK, register,
};
use p25scm_wire::{Header, Opcode, SelfTest};

// The registers may hold parts of keys.
entry!(
    run,
    ".irp n, 1,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31",
    "li x\\n, 0",
    ".endr"
);

const URGENT: u32 = 1 << EVENT_TAMPER_URGENT_AT;

extern "C" fn run() -> ! {
    // SAFETY: this runs on the module's CPU.
    let registers = unsafe { Registers::new() };

    let events = registers.read(register(REG_EVENTS));
    if events & URGENT != 0 {
        boot::mark_tamper(registers);
        if events & 1 << EVENT_PROTECTED_AT != 0 {
            // SAFETY: the code has been read only since it was checked.
            unsafe { start_firmware(0) }
        }
    }
    if events & (URGENT | 1 << EVENT_FAULT_AT) != 0 {
        // SAFETY: the ROM has nothing in RAM but its stack.
        unsafe {
            wipe(KEPT, RAM + RAM_OCTETS);
            wipe(RAM, ROM_STACK);
        }
        registers.write(register(REG_EVENTS), URGENT);
    }

    // If the firmware has jumped here by mistake, its code is read only, and the copy faults.
    // SAFETY: `load` keeps the index inside RAM and below the stack.
    let keep = |index, word| unsafe { (RAM as *mut u32).add(index as usize).write_volatile(word) };
    if events & 1 << EVENT_FAULT_AGAIN_AT == 0
        && let Some(slot) = boot::load(registers, keep)
    {
        // SAFETY: `load` has checked it.
        unsafe { start_firmware(slot) }
    }
    let header = Header::new(Opcode::SELF_TEST_DONE, 1);
    registers.write(register(REG_REPLY), header.0.into());
    let status = u32::from(SelfTest::FIRMWARE.0) | 1 << REPLY_LAST_AT;
    registers.write(register(REG_REPLY), status);
    halt()
}

/// # Safety
/// RAM must start with the firmware's entry point.
unsafe fn start_firmware(slot: u32) -> ! {
    #[cfg(target_os = "none")]
    // SAFETY: the firmware sets up its own stack, and never returns.
    unsafe {
        core::arch::asm!("jr {}", in(reg) RAM, in("a0") slot, options(noreturn))
    }
    #[cfg(not(target_os = "none"))]
    unreachable!("only the module's CPU can start the firmware in slot {slot:X}")
}

#[cfg(target_os = "none")]
#[panic_handler]
fn fault(_: &core::panic::PanicInfo<'_>) -> ! {
    halt()
}
