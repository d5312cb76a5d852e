//! The firmware, which the boot ROM copies from flash to RAM.
#![cfg_attr(target_os = "none", no_std, no_main)]
#![allow(unsafe_code, reason = "this is the register boundary")]

use p25scm_firmware::{Buffers, Module, Tables};
use p25scm_image::{Registers, entry, restart};

// RAM outlasts a reset and a tamper, so the stack and the buffers are zeroed first.
entry!(
    run,
    "la t0, _stack_bottom",
    "la t1, _end",
    "1: sw zero, 0(t0)",
    "sw zero, 4(t0)",
    "sw zero, 8(t0)",
    "sw zero, 12(t0)",
    "addi t0, t0, 16",
    "bltu t0, t1, 1b"
);

extern "C" fn run(slot: u32) -> ! {
    // The gateware zeroes this section whenever it starts the CPU.
    #[cfg_attr(target_os = "none", unsafe(link_section = ".bss.p25scm_tables"))]
    static mut TABLES: Tables = Tables::EMPTY;
    static mut BUFFERS: Buffers = Buffers::EMPTY;
    let (tables, buffers) = (&raw mut TABLES, &raw mut BUFFERS);
    // SAFETY: this runs once for each start, on the module's CPU, which has no interrupts.
    let (registers, tables, buffers) = unsafe { (Registers::new(), &mut *tables, &mut *buffers) };
    let mut module = Module::start_in(registers, slot, tables, buffers);
    while module.poll().is_continue() {}
    restart()
}

/// Halts the CPU. `p25scm_firmware::panic` describes what happens next.
#[cfg(target_os = "none")]
#[panic_handler]
fn fault(_: &core::panic::PanicInfo<'_>) -> ! {
    p25scm_image::halt()
}
