//! The firmware, which the boot ROM copies from flash to RAM.
#![cfg_attr(target_os = "none", no_std, no_main)]
#![allow(unsafe_code, reason = "this is the register boundary")]

use p25scm_firmware::{Memory, Module};
use p25scm_image::{Registers, entry, restart};

// RAM outlasts a reset, so all of it beyond the code is zeroed, the old stack included.
entry!(
    run,
    "la t0, _bss",
    "1: sw zero, 0(t0)",
    "addi t0, t0, 4",
    "bltu t0, sp, 1b"
);

const CANARY: u32 = 0xC0DE_CA4E;

/// The last thing below the stack.
#[repr(C)]
struct Statics {
    memory: Memory,
    canary: u32,
}

extern "C" fn run(slot: u32) -> ! {
    static mut STATICS: Statics = Statics {
        memory: Memory::EMPTY,
        canary: 0,
    };
    let statics = &raw mut STATICS;
    // SAFETY: this runs once, on the module's CPU, which has no interrupts.
    let (registers, Statics { memory, canary }) = unsafe { (Registers::new(), &mut *statics) };
    *canary = CANARY;
    let mut module = Module::start(registers, slot, memory);
    while module.poll().is_continue() {
        // A stack that has grown into the tables must not get to write them to the flash.
        assert!(*core::hint::black_box(&mut *canary) == CANARY);
    }
    restart()
}

/// Wipes the gateware on a fresh stack, then RAM and the registers, and restarts or halts.
#[cfg(target_os = "none")]
#[panic_handler]
fn wipe(_: &core::panic::PanicInfo<'_>) -> ! {
    extern "C" fn wipe_gateware() -> bool {
        // SAFETY: this runs on the module's CPU.
        p25scm_firmware::panic::wipe_gateware(unsafe { Registers::new() })
    }
    // SAFETY: nothing that it overwrites is used again, since it never returns.
    unsafe {
        core::arch::asm!(
            "la sp, _stack_top",
            "call {wipe_gateware}",
            "la t0, _bss",
            "1: sw zero, 0(t0)",
            "addi t0, t0, 4",
            "bltu t0, sp, 1b",
            ".irp n, 6,7,8,9,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31",
            "li x\\n, 0",
            ".endr",
            "bnez a0, 2f",
            "ebreak",
            "2: jalr zero, {rom}(zero)",
            wipe_gateware = sym wipe_gateware,
            rom = const p25scm_wire::map::ROM,
            options(noreturn)
        )
    }
}
