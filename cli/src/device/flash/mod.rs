//! `p25scm flash`: writes a board's bitstream and firmware, and leaves its key store alone.

mod loader;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};
use p25scm_driver::wire::image::{DFU_OFFSET, FLASH_OFFSET, MAGIC, STORE_OFFSET};

use crate::confirm::Consent;
use crate::report::Report;
use loader::Loader;

// openFPGALoader may erase up to the next 64 KiB boundary after what it writes.
const _: () = assert!(FLASH_OFFSET.is_multiple_of(1 << 16) && STORE_OFFSET.is_multiple_of(1 << 16));

/// A bitstream's preamble follows a short comment.
const PREAMBLE_WITHIN: usize = 1024;

#[derive(Args)]
pub struct Flash {
    /// The board on the USB port
    #[arg(long)]
    board: Board,
    /// The folder with p25scm.bit and firmware.bin [default: target/fpga/BOARD, or else the package's]
    #[arg(long, value_name = "DIR")]
    from: Option<PathBuf>,
    /// Keep a ULX3S's DFU boot loader, and write the bitstream behind it
    #[arg(long)]
    keep_bootloader: bool,
    #[command(flatten)]
    consent: Consent,
}

#[derive(Clone, Copy, ValueEnum)]
enum Board {
    Icebreaker,
    Ulx3s,
    #[value(name = "ulx3s-12f")]
    Ulx3s12f,
    #[value(name = "ulx3s-45f")]
    Ulx3s45f,
    #[value(name = "ulx3s-85f")]
    Ulx3s85f,
    IcepiZero,
}

impl Board {
    fn name(self) -> String {
        self.to_possible_value()
            .map_or_else(String::new, |value| value.get_name().into())
    }

    /// openFPGALoader's name for the board. Before version 1.0 it does not know the Icepi Zero, which
    /// has the same USB chip and JTAG pins as a ULX3S.
    fn loader_name(self) -> &'static str {
        match self {
            Self::Icebreaker => "ice40_generic",
            _ => "ulx3s",
        }
    }

    /// The family of the board's FPGA, and the preamble of that family's bitstreams.
    fn family(self) -> (&'static str, [u8; 4]) {
        match self {
            Self::Icebreaker => ("iCE40", [0x7E, 0xAA, 0x99, 0x7E]),
            _ => ("ECP5", [0xFF, 0xFF, 0xBD, 0xB3]),
        }
    }
}

impl Flash {
    /// Both files are checked before either is written.
    pub fn run(&self) -> Result<Report> {
        let name = self.board.name();
        ensure!(
            !self.keep_bootloader || !matches!(self.board, Board::Icebreaker | Board::IcepiZero),
            "--keep-bootloader is only for a ULX3S"
        );
        let folder = (self.from.clone()).unwrap_or_else(|| default_folder(&name));
        let folder = std::path::absolute(folder)?;
        let (bitstream, firmware) = (folder.join("p25scm.bit"), folder.join("firmware.bin"));
        let offset = if self.keep_bootloader { DFU_OFFSET } else { 0 };

        let (family, preamble) = self.board.family();
        let content = self.read(&bitstream, FLASH_OFFSET - offset, "the firmware")?;
        ensure!(
            (content.windows(4).take(PREAMBLE_WITHIN)).any(|octets| octets == preamble),
            "{} is not an {family} bitstream",
            bitstream.display()
        );
        let content = self.read(&firmware, STORE_OFFSET - FLASH_OFFSET, "the key store")?;
        ensure!(
            content.starts_with(&MAGIC.to_le_bytes()),
            "{} is not a firmware image",
            firmware.display()
        );

        self.consent.ask(format_args!(
            "This replaces the bitstream and firmware of the {name} with those in {}",
            folder.display()
        ))?;
        let loader = Loader {
            board: self.board.loader_name(),
            unprotect: self.keep_bootloader,
        };
        // The bitstream goes first: the loader refuses one for another size of ECP5.
        (loader.write(&bitstream, offset))
            .and_then(|()| loader.write(&firmware, FLASH_OFFSET))
            .context("the board is not programmed, but its stored keys are untouched")?;

        let mut report = Report::default();
        report
            .line(format_args!(
                "Wrote and verified the gateware and firmware of the {name}. Its stored keys are untouched."
            ))
            .field("board", name)
            .field("bitstream_offset", offset)
            .field("firmware_offset", FLASH_OFFSET);
        if self.keep_bootloader {
            report.line(
                "Only a DFU boot loader starts this bitstream. If the board has no boot loader, its old \
                 bitstream still runs: flash again without --keep-bootloader.\n\
                 Never run `dfu-util -a 2` on this board, because that overwrites the firmware and the keys.",
            );
        }
        Ok(report)
    }

    /// The content of `path`, which must fit the `room` ahead of its `neighbour` in flash.
    fn read(&self, path: &Path, room: u32, neighbour: &str) -> Result<Vec<u8>> {
        let (mut content, shown, board) = (Vec::new(), path.display(), self.board.name());
        File::open(path)
            .and_then(|file| file.take(u64::from(room) + 1).read_to_end(&mut content))
            .with_context(|| {
                format!("cannot read {shown}, which `make bitstream BOARD={board}` builds")
            })?;
        ensure!(
            content.len() <= room as usize,
            "{shown} is larger than {} KiB, and would overwrite {neighbour}",
            room >> 10
        );
        Ok(content)
    }
}

/// The folder that `make bitstream` has filled, or else the one that a package has installed.
fn default_folder(board: &str) -> PathBuf {
    let built = Path::new("target/fpga").join(board);
    let prefix = std::env::current_exe().ok();
    let prefix = prefix
        .as_deref()
        .and_then(|program| program.parent()?.parent());
    (prefix.map(|prefix| prefix.join("share/p25scm").join(board)))
        .filter(|packaged| packaged.is_dir() && !built.exists())
        .unwrap_or(built)
}
