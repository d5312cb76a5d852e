//! Writes each program's linker script from the memory map.

use std::{env, fs, io, path::PathBuf};

use p25scm_wire::image::{OVERLAY_OCTETS, OVERLAY_TABLE, OVERLAY_WINDOW, Overlay};
use p25scm_wire::map::{RAM, RAM_OCTETS, ROM, ROM_OCTETS};

/// An overlay's section, and patterns for the names of its functions.
fn contents(overlay: Overlay) -> (&'static str, &'static [&'static str]) {
    match overlay {
        Overlay::KeyFill => (".key_fill", &["15p25scm_firmware8key_fill"]),
        Overlay::Otar => (".otar", &["15p25scm_firmware4otar"]),
        Overlay::Service => (
            ".service",
            &["15p25scm_firmware6module7service", "AmCalculate"],
        ),
    }
}

/// The firmware's overlays, their table, and the rule that only its `overlay` module calls them.
/// They follow the data in the image, so the ROM loads them where the zeroed data will be.
fn overlays() -> [String; 4] {
    let [mut segments, mut sections, mut table, mut checks] = [const { String::new() }; 4];
    let (all, mut at) = (Overlay::ALL.map(contents), "ADDR(.bss)".to_owned());
    for (index, (name, patterns)) in all.into_iter().enumerate() {
        let code = patterns.join("* .text.*");
        let others = all.map(|(other, _)| if other == name { ".text" } else { other });
        segments += &format!("overlay{index} PT_LOAD; ");
        sections += &format!(
            "{name} {OVERLAY_WINDOW} : AT({at}) {{ *(.text.*{code}*) }} :overlay{index}\n"
        );
        table += &format!("LONG(LOADADDR({name}) - {RAM}) LONG(SIZEOF({name})) QUAD(0) ");
        checks += &format!(
            "NOCROSSREFS_TO({name} {})
ASSERT(SIZEOF({name}) <= {OVERLAY_OCTETS}, \"{name} outgrows the window\")\n",
            others.join(" ")
        );
        at = format!("LOADADDR({name}) + SIZEOF({name})");
    }
    let gates = format!(
        ".gates {RAM} : AT({RAM}) {{
  KEEP(*(.text.start)) . = {RAM} + {OVERLAY_TABLE}; {table} *(.text.*15p25scm_firmware7overlay*)
}} :resident"
    );
    [segments, sections, gates, checks]
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    if env::var_os("CARGO_CFG_TARGET_OS").is_none_or(|os| os != "none") {
        return Ok(());
    }
    let out = PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default());
    let stack_top = RAM + RAM_OCTETS;
    for (program, origin, octets, [segments, overlays, gates, checks]) in [
        ("rom", ROM, ROM_OCTETS, Default::default()),
        ("firmware", RAM, OVERLAY_WINDOW - RAM, overlays()),
    ] {
        let script = out.join(program).with_extension("ld");
        let text = format!(
            "ENTRY(_start)
PHDRS {{ {segments} resident PT_LOAD; }}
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
        // They tell the check of the stack which overlay a call goes to.
        println!("cargo::rustc-link-arg-bin={program}=--emit-relocs");
    }
    Ok(())
}
