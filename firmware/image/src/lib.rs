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
        // SAFETY: the firmware only names addresses above RAM, and the overlays' table and window,
        // where no Rust object lives.
        unsafe { (address as *const u32).read_volatile() }
    }

    fn write(self, address: u32, value: u32) {
        // SAFETY: as for `read`.
        unsafe { (address as *mut u32).write_volatile(value) }
    }

    #[cfg(target_os = "none")]
    fn scrub_stack(self) {
        use p25scm_wire::image::STACK_OCTETS;
        use p25scm_wire::map::{RAM, RAM_OCTETS};
        // SAFETY: nothing lives below `sp` without interrupts. Both ends are multiples of 16, and
        // the build checks that the stack fits.
        unsafe {
            core::arch::asm!(
                "1: sw zero, 0({at})",
                "sw zero, 4({at})",
                "addi {at}, {at}, 8",
                "bltu {at}, sp, 1b",
                at = inout(reg) RAM + RAM_OCTETS - STACK_OCTETS => _,
            )
        }
    }
}

// With `save-restore`, the compiler calls these instead of saving registers in each function, which
// makes the firmware a tenth smaller. Function N keeps `ra` and at least N of the `s` registers, in
// a frame of whole 16 octets. C toolchains have them in libgcc.
#[cfg(target_os = "none")]
core::arch::global_asm!(
    r#"
.macro save_restore size, names, registers
  .section .text.save_restore_\size, "ax"
  .irp n, \names
    .global __riscv_save_\n
    .type __riscv_save_\n, @function
    .size __riscv_save_\n, 4
    __riscv_save_\n:
  .endr
  addi sp, sp, -\size
  .set offset, \size
  .irp register, \registers
    .set offset, offset - 4
    sw \register, offset(sp)
  .endr
  jr t0
  .irp n, \names
    .global __riscv_restore_\n
    __riscv_restore_\n:
  .endr
  .set offset, \size
  .irp register, \registers
    .set offset, offset - 4
    lw \register, offset(sp)
  .endr
  addi sp, sp, \size
  ret
.endm
save_restore 16, "0,1,2,3", "ra,s0,s1,s2"
save_restore 32, "4,5,6,7", "ra,s0,s1,s2,s3,s4,s5,s6"
save_restore 48, "8,9,10,11", "ra,s0,s1,s2,s3,s4,s5,s6,s7,s8,s9,s10"
save_restore 64, "12", "ra,s0,s1,s2,s3,s4,s5,s6,s7,s8,s9,s10,s11"
"#,
    options(raw)
);

/// Enters the boot ROM, as a reset does. The gateware's queues stay as they are.
pub fn restart() -> ! {
    #[cfg(target_os = "none")]
    // SAFETY: the ROM sets up its own stack, and never returns.
    unsafe {
        core::arch::asm!("jalr zero, {}(zero)", const p25scm_wire::map::ROM, options(noreturn))
    }
    #[cfg(not(target_os = "none"))]
    unreachable!("only the module's CPU has a boot ROM")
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
