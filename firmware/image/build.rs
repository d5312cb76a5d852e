//! Writes each program's linker script from the memory map.

use std::{env, fs, io, path::PathBuf};

use p25scm_wire::map::{RAM, RAM_OCTETS, ROM, ROM_OCTETS};

/// The least room that the firmware's stack is left. A zeroize by key fill goes deepest.
const STACK_OCTETS: u32 = 4608;

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    if env::var_os("CARGO_CFG_TARGET_OS").is_none_or(|os| os != "none") {
        return Ok(());
    }
    let out = PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default());
    let stack_top = RAM + RAM_OCTETS;
    for (program, origin, octets) in [
        ("rom", ROM, ROM_OCTETS),
        ("firmware", RAM, RAM_OCTETS - STACK_OCTETS),
    ] {
        let script = out.join(program).with_extension("ld");
        let text = format!(
            "MEMORY {{ ALL : ORIGIN = {origin}, LENGTH = {octets} }}
ENTRY(_start)
SECTIONS {{
  .text : {{ KEEP(*(.text.start)) *(.text .text.*) }} > ALL
  .data : {{ *(.rodata .rodata.* .srodata .srodata.* .data .data.* .sdata .sdata.*) . = ALIGN(4); }} > ALL
  .bss (NOLOAD) : {{ _bss = .; *(.sbss .sbss.* .bss .bss.*) }} > ALL
  /DISCARD/ : {{ *(.eh_frame .eh_frame_hdr) }}
}}
_stack_top = {stack_top};
"
        );
        fs::write(&script, text)?;
        println!("cargo::rustc-link-arg-bin={program}=-T{}", script.display());
        println!("cargo::rustc-link-arg-bin={program}=--icf=all");
        println!("cargo::rustc-link-arg-bin={program}=--oformat=binary");
    }
    Ok(())
}
