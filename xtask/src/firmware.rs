//! Builds the boot ROM and the firmware for the RV32I core.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use elf::ElfBytes;
use elf::abi::PT_LOAD;
use elf::endian::LittleEndian;
use p25scm_wire::image;

use crate::{root, run, stack};

const TARGET: &str = "riscv32i-unknown-none-elf";

/// Short calls and shared prologues. Without them the firmware does not fit in RAM.
const FLAGS: &str = "-Ctarget-feature=+relax,+save-restore";

/// The two programs.
pub struct Firmware {
    /// The boot ROM's words, which become part of the gateware.
    pub rom: Vec<u32>,
    /// The firmware under its header, as it goes into flash.
    pub image: Vec<u8>,
}

/// Builds in the folder `work`.
pub fn build(work: &Path) -> Result<Firmware> {
    build_and_measure(work).map(|(firmware, _)| firmware)
}

/// Also gives the most stack that the firmware can need, in octets.
pub fn build_and_measure(work: &Path) -> Result<(Firmware, u32)> {
    let mut cargo = cargo()?;
    // A build script inherits flags and wrappers that are meant for the host.
    cargo.env_remove("RUSTC_WORKSPACE_WRAPPER");
    run(cargo
        .env("CARGO_ENCODED_RUSTFLAGS", FLAGS)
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
    let mut code = flatten(&firmware)?;
    image::seal_overlays(&mut code).context("the firmware's table of overlays is wrong")?;
    ensure!(
        code.len() <= image::MAX_WORDS as usize,
        "the firmware is too large for the boot ROM"
    );
    let image = image::header(&code).into_iter().chain(code);
    let firmware = Firmware {
        rom: flatten(&ElfBytes::minimal_parse(&rom)?)?,
        image: image.flat_map(u32::to_le_bytes).collect(),
    };
    Ok((firmware, stack.octets))
}

/// The segments at their load addresses. The linker's own flat output ignores those, and would put
/// the overlays on top of each other.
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
        .env("RUSTC_BOOTSTRAP", "1")
        .env("CARGO_TARGET_RISCV32I_UNKNOWN_NONE_ELF_LINKER", linker)
        .args(["build", "-Zbuild-std=core"]);
    Ok(cargo)
}
