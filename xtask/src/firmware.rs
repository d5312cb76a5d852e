//! Builds the boot ROM and the firmware for the RV32IC core.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fmt, fs};

use anyhow::{Context, Result, ensure};
use elf::ElfBytes;
use elf::abi::PT_LOAD;
use elf::endian::LittleEndian;
use p25scm_wire::{image, map};

use crate::{root, run, stack};

const TARGET: &str = "riscv32i-unknown-none-elf";

const FLAGS: [&str; 2] = [
    // Compressed instructions, since Rust has no RV32IC target; short calls; and shared prologues.
    "-Ctarget-feature=+c,+relax,+save-restore",
    // Nothing reads the place of a panic, and its path would make the image depend on the machine.
    "-Zlocation-detail=none",
];

/// The two programs.
pub struct Firmware {
    /// The boot ROM's words, which become part of the gateware.
    pub rom: Vec<u32>,
    /// The firmware under its header, as it goes into flash.
    pub image: Vec<u8>,
}

/// How much of each memory the two programs take, in octets.
pub struct Sizes {
    /// The boot ROM's code.
    pub rom: u32,
    /// The firmware's code and constants.
    pub code: u32,
    /// The most stack that the firmware can need.
    pub stack: u32,
    /// The firmware's tables, in the context RAM.
    pub tables: u32,
    /// What is left of the CPU's RAM for more code or data.
    pub free: u32,
}

impl fmt::Display for Sizes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Firmware: {} octets of RAM free. Code {}, stack at most {} of {}, tables {} of {}, \
             boot ROM {} of {}.",
            self.free,
            self.code,
            self.stack,
            image::STACK_OCTETS,
            self.tables,
            map::TABLE_OCTETS,
            self.rom,
            map::ROM_OCTETS
        )
    }
}

/// Builds in the folder `work`.
pub fn build(work: &Path) -> Result<Firmware> {
    build_with_sizes(work).map(|(firmware, _)| firmware)
}

/// Also gives the most stack that the firmware can need, in octets.
pub fn build_and_measure(work: &Path) -> Result<(Firmware, u32)> {
    build_with_sizes(work).map(|(firmware, sizes)| (firmware, sizes.stack))
}

/// Builds in the folder `work`, and also gives the sizes, which every build should show.
pub fn build_with_sizes(work: &Path) -> Result<(Firmware, Sizes)> {
    let mut cargo = cargo()?;
    // A build script inherits flags and wrappers that are meant for the host.
    cargo.env_remove("RUSTC_WORKSPACE_WRAPPER");
    run(cargo
        .env("CARGO_ENCODED_RUSTFLAGS", FLAGS.join("\x1F"))
        .env("RUSTC_BOOTSTRAP", "1")
        .current_dir(root())
        .args(["--package", "p25scm-image", "--profile", "firmware"])
        .args(["--target", TARGET, "--target-dir"])
        .arg(work))?;

    let read = |program| fs::read(work.join(TARGET).join("firmware").join(program));
    let (rom, firmware) = (read("rom")?, read("firmware")?);
    let firmware = ElfBytes::minimal_parse(&firmware)?;
    let stack = stack::deepest(&firmware).context("the firmware's stack has no known bound")?;
    ensure!(
        stack.octets <= image::STACK_OCTETS,
        "the firmware's stack does not fit: {stack:#?}"
    );
    let rom = ElfBytes::minimal_parse(&rom)?;
    let rom_stack = stack::deepest(&rom).context("the boot ROM's stack has no known bound")?;
    ensure!(
        rom_stack.octets <= map::ROM_STACK_OCTETS,
        "the boot ROM's stack does not fit: {rom_stack:#?}"
    );
    let (code, rom) = (flatten(&firmware)?, flatten(&rom)?);
    let sizes = Sizes {
        rom: 4 * rom.len() as u32,
        code: 4 * code.len() as u32,
        stack: stack.octets,
        tables: symbol(&firmware, "_tables_end")? - map::TABLES,
        free: map::KEPT - symbol(&firmware, "_end")?,
    };
    let image = image::header(&code).into_iter().chain(code);
    let image = image.flat_map(u32::to_le_bytes).collect();
    Ok((Firmware { rom, image }, sizes))
}

fn symbol(elf: &ElfBytes<'_, LittleEndian>, name: &str) -> Result<u32> {
    let (symbols, names) = elf.symbol_table()?.context("it has no symbols")?;
    let is_named = |at: u32| names.get(at as usize).is_ok_and(|found| found == name);
    let symbol = symbols.iter().find(|symbol| is_named(symbol.st_name));
    Ok(symbol.with_context(|| format!("it lacks {name}"))?.st_value as u32)
}

/// The segments at their load addresses, from the entry point on.
fn flatten(elf: &ElfBytes<'_, LittleEndian>) -> Result<Vec<u32>> {
    let mut flat = Vec::new();
    let segments = elf.segments().context("the program has no segments")?;
    for segment in segments
        .iter()
        .filter(|s| s.p_type == PT_LOAD && s.p_filesz > 0)
    {
        let start = (segment.p_paddr.checked_sub(elf.ehdr.e_entry)).context("it starts late")?;
        let (start, octets) = (start as usize, elf.segment_data(&segment)?);
        flat.resize(flat.len().max(start + octets.len()), 0);
        flat[start..][..octets.len()].copy_from_slice(octets);
    }
    Ok(flat
        .as_chunks()
        .0
        .iter()
        .copied()
        .map(u32::from_le_bytes)
        .collect())
}

/// `cargo build` from the usual toolchain if that has the target. Otherwise it is Debian's, which
/// can build `core` from source but has no linker for the target.
fn cargo() -> Result<Command> {
    let rustc = env::var_os("RUSTC").unwrap_or("rustc".into());
    let libraries = |target: &[&str]| -> Result<PathBuf> {
        let mut command = Command::new(&rustc);
        Ok(
            run(command.args(["--print", "target-libdir"]).args(target))?
                .trim()
                .into(),
        )
    };
    if libraries(&["--target", TARGET])?.is_dir() {
        let mut cargo = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
        cargo.arg("build");
        return Ok(cargo);
    }

    let debian = Path::new("/usr/bin");
    let linker = Some(libraries(&[])?.with_file_name("bin").join("rust-lld"))
        .filter(|linker| linker.exists() && debian.join("cargo").exists())
        .with_context(|| {
            format!("Rust lacks the {TARGET} target; `rustup target add {TARGET}` installs it")
        })?;
    let mut cargo = Command::new(debian.join("cargo"));
    cargo
        .env("RUSTC", debian.join("rustc"))
        .env("CARGO_TARGET_RISCV32I_UNKNOWN_NONE_ELF_LINKER", linker)
        .args(["build", "-Zbuild-std=core"]);
    Ok(cargo)
}
