//! The flash's content, and the file that keeps it.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, Read};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::Path;

use p25scm_wire::image::{Checksum, FLASH_OFFSET, SLOT_OCTETS, STORE_OFFSET};

/// The smallest part on a supported board.
pub const OCTETS: usize = 4 << 20;

/// The start of the stamp that [`Cells::install`] leaves ahead of the firmware.
const STAMP: [u8; 8] = *b"p25scmsi";
const STAMP_AT: usize = FLASH_OFFSET as usize - 2 * STAMP.len();

pub struct Cells {
    octets: Vec<u8>,
    file: Option<File>,
}

impl Clone for Cells {
    /// No file keeps the clone.
    fn clone(&self) -> Self {
        Self {
            octets: self.octets.clone(),
            file: None,
        }
    }
}

impl Cells {
    pub fn blank() -> Self {
        Self {
            octets: vec![0xFF; OCTETS],
            file: None,
        }
    }

    /// An empty file is a blank flash, and a board's flash image, which ends ahead of the key store,
    /// will do too. Any other short file has been cut. That is an error, unless `accept_cut`: then
    /// the rest reads as erased.
    pub fn open(path: &Path, accept_cut: bool) -> io::Result<Self> {
        let file = (OpenOptions::new().read(true).write(true).create(true))
            .truncate(false)
            .mode(0o600)
            .open(path)?;
        file.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => io::Error::other("another program is using this module"),
            TryLockError::Error(error) => error,
        })?;
        let mut octets = Vec::with_capacity(OCTETS);
        let found = (&file).take(OCTETS as u64 + 1).read_to_end(&mut octets)?;
        if found > OCTETS {
            return Err(io::Error::other("it is larger than the 4 MiB flash"));
        }
        let is_image = found == STORE_OFFSET as usize && !octets[STAMP_AT..].starts_with(&STAMP);
        if !(found == 0 || found == OCTETS || is_image || accept_cut) {
            return Err(io::Error::other(format!(
                "the file is cut short: it has {found} of the flash's {OCTETS} octets, so keys may \
                 be missing. Restore it from a backup, or take the module over to use what is left"
            )));
        }
        octets.resize(OCTETS, 0xFF);
        // A full disk must not leave a file that looks cut.
        (file.write_all_at(&octets[found..], found as u64))
            .inspect_err(|_| _ = file.set_len(found as u64))?;
        Ok(Self {
            octets,
            file: Some(file),
        })
    }

    /// Programs `image` as a board's flashing does, unless that has been done: a module keeps its
    /// updates for as long as it keeps its gateware. A file remembers the image by a stamp, where a
    /// board has its bitstream.
    pub fn install(&mut self, image: &[u8]) -> io::Result<()> {
        let Checksum(first, second) =
            (image.iter()).fold(Checksum::default(), |sum, &octet| sum.with(octet.into()));
        let stamp = [&STAMP[..], &first.to_le_bytes(), &second.to_le_bytes()].concat();
        if self.octets[STAMP_AT..].starts_with(&stamp) {
            return Ok(());
        }
        let mut content = image.to_vec();
        content.resize(2 * SLOT_OCTETS as usize, 0xFF);
        self.write(FLASH_OFFSET as usize, &content)?;
        match self.file {
            Some(_) => self.write(STAMP_AT, &stamp),
            None => Ok(()),
        }
    }

    pub fn octets(&self) -> &[u8] {
        &self.octets
    }

    pub fn write(&mut self, address: usize, octets: &[u8]) -> io::Result<()> {
        let cells = (self.octets.get_mut(address..address + octets.len()))
            .ok_or_else(|| io::Error::other("it does not fit in the flash"))?;
        if cells == octets {
            return Ok(());
        }
        cells.copy_from_slice(octets);
        (self.file.iter()).try_for_each(|file| file.write_all_at(octets, address as u64))
    }
}
