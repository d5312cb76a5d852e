//! Running openFPGALoader.

use std::io::{self, Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail};

/// Words that show a failure. On an iCE40, openFPGALoader's exit status is 0 even after a write or a
/// verification has failed.
const FAILURES: [&str; 4] = ["Error", "FAIL", "Fail", "Verification failed"];

/// What openFPGALoader may say, and what the user should then do.
const CURES: [(&str, &str); 5] = [
    (
        "unable to open ftdi",
        "check the USB cable, and that you may open the device: its udev rules, or sudo",
    ),
    (
        "cannot find board",
        "this version does not know the board; install a newer one",
    ),
    (
        "mismatch between target's idcode",
        "the FPGA is another size; check --board",
    ),
    (
        "block protection is set",
        "the flash is write-protected; on a ULX3S with a DFU boot loader, give --keep-bootloader",
    ),
    (
        "Verification failed",
        "the flash does not hold what was written; try again, or with another cable",
    ),
];

/// The options with which to run openFPGALoader.
pub struct Loader {
    /// openFPGALoader's name for the board.
    pub board: &'static str,
    /// Lifts the flash's write protection during the write, in case it covers more than the boot
    /// loader. openFPGALoader restores the protection afterwards.
    pub unprotect: bool,
}

impl Loader {
    /// Erases only the blocks that `file` goes into, writes it and reads it back.
    pub fn write(&self, file: &Path, offset: u32) -> Result<()> {
        let (mut output, pipe) = io::pipe()?;
        let mut child = Command::new("openFPGALoader")
            .args(["--board", self.board, "--write-flash", "--verify"])
            .args(["--offset", &offset.to_string()])
            .args(self.unprotect.then_some("--unprotect-flash"))
            .arg(file)
            .stdin(Stdio::null())
            .stdout(pipe.try_clone()?)
            .stderr(pipe)
            .spawn()
            .context(
                "cannot run openFPGALoader, which `sudo apt install openfpgaloader` installs",
            )?;

        // The loader's progress goes to standard error as it comes, which leaves standard output to the report.
        let (mut said, mut buffer) = (Vec::new(), [0; 512]);
        while let count @ 1.. = output.read(&mut buffer)? {
            let _ = io::stderr().write_all(&buffer[..count]);
            said.extend(&buffer[..count]);
        }
        let (status, said) = (child.wait()?, String::from_utf8_lossy(&said));
        if status.success() && !FAILURES.iter().any(|word| said.contains(word)) {
            return Ok(());
        }
        let cure = CURES.iter().find(|(words, _)| said.contains(words));
        bail!(
            "openFPGALoader did not write {}: {}",
            file.display(),
            cure.map_or("its own words are above", |(_, cure)| cure)
        )
    }
}
