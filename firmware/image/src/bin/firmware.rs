//! The firmware, which the boot ROM copies from flash to RAM.
#![cfg_attr(target_os = "none", no_std, no_main)]
#![allow(unsafe_code, reason = "this is the register boundary")]

use p25scm_firmware::{KeyTable, Module};
use p25scm_image::{Registers, entry};

// RAM outlasts a reset, so all of it beyond the code is zeroed, the old stack included.
entry!(
    run,
    "la t0, _bss",
    "1: sw zero, 0(t0)",
    "addi t0, t0, 4",
    "bltu t0, sp, 1b"
);

extern "C" fn run() -> ! {
    static mut KEYS: KeyTable = KeyTable::EMPTY;
    let keys = &raw mut KEYS;
    // SAFETY: this runs once, on the module's CPU, which has no interrupts.
    let (registers, keys) = unsafe { (Registers::new(), &mut *keys) };
    let mut module = Module::start(registers, keys);
    loop {
        module.poll();
    }
}
