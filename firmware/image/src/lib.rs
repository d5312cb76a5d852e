//! What the boot ROM and the firmware share on the RV32I core. Both also compile for the host, but
//! only so that the lints see them.
#![no_std]
#![allow(unsafe_code, reason = "this is the register boundary")]

use p25scm_firmware::Hardware;

/// The gateware's registers.
#[derive(Clone, Copy)]
pub struct Registers(());

impl Registers {
    /// # Safety
    /// Only on the module's own CPU.
    pub unsafe fn new() -> Self {
        Self(())
    }
}

impl Hardware for Registers {
    fn read(self, address: u32) -> u32 {
        // SAFETY: the firmware only names addresses above RAM, where no Rust object lives.
        unsafe { (address as *const u32).read_volatile() }
    }

    fn write(self, address: u32, value: u32) {
        // SAFETY: as for `read`.
        unsafe { (address as *mut u32).write_volatile(value) }
    }
}

/// Stops the CPU, and with it the burst path.
#[cfg(target_os = "none")]
#[panic_handler]
fn halt(_: &core::panic::PanicInfo<'_>) -> ! {
    // SAFETY: the core halts on this instruction.
    unsafe { core::arch::asm!("ebreak", options(noreturn)) }
}

/// Defines the entry point: the lines of assembly, and then `$run` with the stack set up.
#[macro_export]
macro_rules! entry {
    ($run:ident $(, $line:literal)*) => {
        #[cfg(target_os = "none")]
        core::arch::global_asm!(
            ".section .text.start, \"ax\"",
            ".global _start",
            "_start: la sp, _stack_top",
            $($line,)*
            "j {}",
            sym $run,
        );

        #[cfg(not(target_os = "none"))]
        fn main() {
            let _ = $run;
            eprintln!("This program is for the module's CPU: `make build` builds it.");
            std::process::exit(1);
        }
    };
}
