//! Build steps that the `xtask` command and the simulator's build script share.

pub mod aes_alone;
pub mod bitstream;
pub mod firmware;
pub mod formal;
pub mod netlist;
pub mod package;
mod rings;
mod stack;
pub mod verilator;

use std::path::Path;
use std::process::Command;
use std::{fs, io};

use anyhow::{Context, Result, bail};

/// The root of the source tree.
pub fn root() -> &'static Path {
    let xtask = Path::new(env!("CARGO_MANIFEST_DIR"));
    xtask.parent().unwrap_or(xtask)
}

/// Runs `command` and returns its standard output. If it fails, the error holds all that it said.
pub fn run(command: &mut Command) -> Result<String> {
    let name = command.get_program().to_string_lossy().into_owned();
    let output =
        (command.output()).with_context(|| format!("cannot run {name}; {}", how_to_get(&name)))?;
    let text = String::from_utf8_lossy(&output.stdout).into_owned();
    if !output.status.success() {
        bail!(
            "{name} failed:\n{text}{}",
            String::from_utf8_lossy(&output.stderr)
        );
    }
    Ok(text)
}

/// The build's own tools get a plain command, since `cargo install --git` leaves no Makefile.
fn how_to_get(program: &str) -> String {
    match program {
        "verilator" | "g++" | "make" | "berkeley-abc" => {
            format!("`sudo apt install {program}` installs it")
        }
        _ => "`xtask/scripts/install-tools fpga package` installs what the build needs".into(),
    }
}

/// Leaves a file that already has `content` alone, so that nothing is rebuilt from it.
pub fn write_if_changed(path: &Path, content: impl AsRef<[u8]>) -> io::Result<()> {
    if fs::read(path).is_ok_and(|old| old == content.as_ref()) {
        return Ok(());
    }
    fs::write(path, content)
}
