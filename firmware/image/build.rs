//! Writes each program's linker script from the memory map.

use std::{env, fs, io, path::PathBuf};

use p25scm_wire::image::STACK_OCTETS;
use p25scm_wire::map::{CODE_PAGE_OCTETS, KEPT, RAM, ROM, ROM_OCTETS, TABLE_OCTETS, TABLES};

/// The code and the constants, which are all that an image holds. Neither program may have data
/// that starts as anything but zeros.
fn code(origin: u32) -> String {
    format!(
        ".text {origin} : {{ KEEP(*(.text.start)) *(.text .text.*) }}
  .rodata : {{ *(.rodata .rodata.* .srodata .srodata.*) . = ALIGN(4); _code_end = .; }}
  .data : {{ *(.data .data.* .sdata .sdata.*) }}
  ASSERT(SIZEOF(.data) == 0, \"a static must start as zeros\")"
    )
}

fn rom() -> String {
    format!(
        "{}
  _stack_top = {KEPT};
  ASSERT(_code_end <= {ROM} + {ROM_OCTETS}, \"the boot ROM is too large\")",
        code(ROM)
    )
}

fn firmware() -> String {
    format!(
        ".tables {TABLES} (NOLOAD) : {{ *(.bss.p25scm_tables) _tables_end = .; }}
  {}
  .stack ALIGN({CODE_PAGE_OCTETS}) (NOLOAD) : {{ _stack_bottom = .; . += {STACK_OCTETS}; _stack_top = .; }}
  .bss (NOLOAD) : {{ *(.sbss .sbss.* .bss .bss.*) . = ALIGN(16); _end = .; }}
  ASSERT(_tables_end <= {TABLES} + {TABLE_OCTETS}, \"the tables do not fit the context RAM\")
  ASSERT(_end <= {KEPT}, \"the firmware does not fit its RAM\")",
        code(RAM)
    )
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    if env::var_os("CARGO_CFG_TARGET_OS").is_none_or(|os| os != "none") {
        return Ok(());
    }
    let out = PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default());
    for (program, sections) in [("rom", rom()), ("firmware", firmware())] {
        let script = out.join(program).with_extension("ld");
        let discarded = "/DISCARD/ : { *(.eh_frame .eh_frame_hdr) }";
        let text = format!("ENTRY(_start)\nSECTIONS {{\n  {sections}\n  {discarded}\n}}\n");
        fs::write(&script, text)?;
        println!("cargo::rustc-link-arg-bin={program}=-T{}", script.display());
        println!("cargo::rustc-link-arg-bin={program}=--icf=all");
    }
    Ok(())
}
