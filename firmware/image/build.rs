//! Writes each program's linker script from the memory map.

use std::{env, fs, io, path::PathBuf};

use p25scm_wire::image::{OVERLAY_OCTETS, OVERLAY_TABLE, OVERLAY_WINDOW};
use p25scm_wire::map::{RAM, RAM_OCTETS, ROM, ROM_OCTETS};

/// The firmware's overlays, their table, and the rule that only its `overlay` module calls them.
/// They follow the data in the image, so the ROM loads them where the zeroed data will be.
fn overlays() -> [String; 3] {
    let code = |module: &str| format!("*(.text.*15p25scm_firmware{}{module}*)", module.len());
    let (key_fill, otar, gates) = (code("key_fill"), code("otar"), code("overlay"));
    let row = |name| format!("LONG(LOADADDR({name}) - {RAM}) LONG(SIZEOF({name})) QUAD(0)");
    let (first, second) = (row(".key_fill"), row(".otar"));
    [
        format!(
            ".key_fill {OVERLAY_WINDOW} : AT(ADDR(.bss)) {{ {key_fill} }} :first
  .otar {OVERLAY_WINDOW} : AT(LOADADDR(.key_fill) + SIZEOF(.key_fill)) {{ {otar} }} :second"
        ),
        format!(".gates {RAM} : AT({RAM}) {{ KEEP(*(.text.start)) . = {RAM} + {OVERLAY_TABLE}; {first} {second} {gates} }} :resident"),
        format!(
            "NOCROSSREFS_TO(.key_fill .text .otar) NOCROSSREFS_TO(.otar .text .key_fill)
ASSERT(MAX(SIZEOF(.key_fill), SIZEOF(.otar)) <= {OVERLAY_OCTETS}, \"an overlay outgrows the window\")"
        ),
    ]
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    if env::var_os("CARGO_CFG_TARGET_OS").is_none_or(|os| os != "none") {
        return Ok(());
    }
    let out = PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default());
    let stack_top = RAM + RAM_OCTETS;
    for (program, origin, octets, [overlays, gates, checks]) in [
        ("rom", ROM, ROM_OCTETS, Default::default()),
        ("firmware", RAM, OVERLAY_WINDOW - RAM, overlays()),
    ] {
        let script = out.join(program).with_extension("ld");
        let text = format!(
            "ENTRY(_start)
PHDRS {{ first PT_LOAD; second PT_LOAD; resident PT_LOAD; }}
SECTIONS {{
  {overlays}
  . = {origin};
  {gates}
  .text : {{ KEEP(*(.text.start)) *(.text .text.*) }} :resident
  .data : {{ *(.rodata .rodata.* .srodata .srodata.* .data .data.* .sdata .sdata.*) . = ALIGN(4); }}
  .bss (NOLOAD) : {{ _bss = .; *(.sbss .sbss.* .bss .bss.*) _end = .; }}
  /DISCARD/ : {{ *(.eh_frame .eh_frame_hdr) }}
}}
_stack_top = {stack_top};
ASSERT(_end <= {origin} + {octets}, \"the program does not fit its memory\")
{checks}
"
        );
        fs::write(&script, text)?;
        println!("cargo::rustc-link-arg-bin={program}=-T{}", script.display());
        // The overlays overlap on purpose.
        println!("cargo::rustc-link-arg-bin={program}=--no-check-sections");
        println!("cargo::rustc-link-arg-bin={program}=--icf=all");
    }
    Ok(())
}
