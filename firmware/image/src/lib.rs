//! The code that the boot ROM and the firmware share on the module's RISC-V CPU. Both programs also
//! compile for the host, but only so that the lints see them.
#![no_std]
#![allow(unsafe_code, reason = "this is the register boundary")]

use p25scm_firmware::Hardware;
use p25scm_wire::map::{REG_RESTART, register};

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
        // SAFETY: the firmware only names addresses above RAM and at `KEPT`, where no Rust object lives.
        unsafe { (address as *const u32).read_volatile() }
    }

    fn write(self, address: u32, value: u32) {
        // SAFETY: as for `read`.
        unsafe { (address as *mut u32).write_volatile(value) }
    }

    #[cfg(target_os = "none")]
    fn scrub_stack(self) {
        // SAFETY: nothing lives below `sp` without interrupts. Both ends are multiples of 16, and
        // the build checks that the stack fits.
        unsafe {
            core::arch::asm!(
                "la {at}, _stack_bottom",
                "1: sw zero, 0({at})",
                "sw zero, 4({at})",
                "addi {at}, {at}, 8",
                "bltu {at}, sp, 1b",
                at = out(reg) _,
            )
        }
    }

    #[cfg(target_os = "none")]
    fn protect_code(self) {
        use p25scm_wire::map::{CODE_PAGE_OCTETS, RAM, REG_PROTECT};
        unsafe extern "C" {
            /// The stack lies just above the code, so an overflow is a fault.
            static _stack_bottom: u8;
        }
        let code_octets = &raw const _stack_bottom as u32 - RAM;
        self.write(register(REG_PROTECT), code_octets / CODE_PAGE_OCTETS);
    }
}

/// Has the gateware wipe the contexts and restart the CPU in the boot ROM. Replies stay queued.
pub fn restart() -> ! {
    Registers(()).write(register(REG_RESTART), 0);
    halt()
}

/// Stops the CPU. If the firmware has protected its code, the gateware treats the halt as a fault.
pub fn halt() -> ! {
    #[cfg(target_os = "none")]
    // SAFETY: the core halts on this instruction.
    unsafe {
        core::arch::asm!("ebreak", options(noreturn))
    }
    #[cfg(not(target_os = "none"))]
    unreachable!("only the module's CPU can halt")
}

/// Zeroes the words from `start` up to `end`, four at a time.
///
/// # Safety
/// Both must be multiples of 16 in the module's RAM, and nothing between them may be in use.
pub unsafe fn wipe(start: u32, end: u32) {
    #[cfg(target_os = "none")]
    // SAFETY: the caller answers for it.
    unsafe {
        core::arch::asm!(
            "1: .irp offset, 0,4,8,12",
            "sw a2, \\offset(a0)",
            ".endr",
            "addi a0, a0, 16",
            "bltu a0, a1, 1b",
            inout("a0") start => _,
            in("a1") end,
            in("a2") 0,
        )
    }
    #[cfg(not(target_os = "none"))]
    unreachable!("only the module has RAM from {start:X} to {end:X}")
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

// The compiler's own copies of these two take 650 octets. These move words where they can, and
// otherwise octets.
#[cfg(target_os = "none")]
core::arch::global_asm!(
    r#"
.macro block_function name
  .section .text.\name, "ax"
  .global \name
  .type \name, @function
  \name:
  mv a3, a0
  add a2, a2, a0
.endm

block_function memcpy
  or a4, a0, a1
  or a4, a4, a2
  andi a4, a4, 3
  bnez a4, 4f
  j 2f
1: lw a4, 0(a1)
  sw a4, 0(a3)
  addi a1, a1, 4
  addi a3, a3, 4
2: bne a3, a2, 1b
  ret
3: lbu a4, 0(a1)
  sb a4, 0(a3)
  addi a1, a1, 1
  addi a3, a3, 1
4: bne a3, a2, 3b
  ret
.size memcpy, . - memcpy

block_function memset
  or a4, a0, a2
  andi a4, a4, 3
  or a4, a4, a1
  bnez a4, 4f
  j 2f
1: sw a1, 0(a3)
  addi a3, a3, 4
2: bne a3, a2, 1b
  ret
3: sb a1, 0(a3)
  addi a3, a3, 1
4: bne a3, a2, 3b
  ret
.size memset, . - memset
"#,
    options(raw)
);

// With `save-restore`, the compiler calls these instead of saving registers in each function, which
// makes the firmware smaller. Function N keeps `ra` and at least N of the `s` registers, in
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
