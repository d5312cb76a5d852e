//! Firmware update.

use core::fmt;

use zeroize::Zeroize;

use crate::image::{PAGE_OCTETS, TAG_OCTETS};
use crate::{Reader, Reason, Wire, Writer};

/// The AES-256 key under which firmware is signed. `Debug` does not show the key, and dropping the
/// value wipes it.
///
/// As a command, this is Set the update key (`28`). **That command erases every other key**, since
/// new firmware could read them.
#[derive(Clone)]
pub struct UpdateKey([u8; 32]);

impl UpdateKey {
    /// Copies an update key. The octets should be random.
    pub fn new(octets: &[u8; 32]) -> Self {
        Self(*octets)
    }

    /// The key's secret octets.
    pub fn expose(&self) -> &[u8; 32] {
        &self.0
    }
}

impl Drop for UpdateKey {
    fn drop(&mut self) {
        self.0.zeroize();
    }
}

impl fmt::Debug for UpdateKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("UpdateKey(hidden)")
    }
}

impl Wire for UpdateKey {
    fn write(&self, out: &mut Writer<'_>) {
        out.put(&self.0);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        let mut key = Self([0; 32]);
        input.octets(&mut key.0)?;
        Ok(key)
    }
}

/// Lock the update key (`2F`): makes the module refuse an [`UpdateKey`] from then on, so that a
/// host cannot make itself the signer of firmware. **No command undoes the lock.**
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LockUpdateKey;

impl LockUpdateKey {
    /// The command's one data word. Requiring it keeps a damaged header from locking a module.
    const WORD: u16 = u16::from_be_bytes(*b"LK");
}

impl Wire for LockUpdateKey {
    fn write(&self, out: &mut Writer<'_>) {
        out.put(&Self::WORD);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        ((input.get::<u16>()? == Self::WORD).then_some(Self)).ok_or(Reason::ARGUMENT)
    }
}

/// One step of Firmware update (`0A`). The answer is one word, or no word if the update is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(clippy::large_enum_variant, reason = "there is no heap")]
pub enum UpdateStep {
    /// Erases the slot that is not running. The answer is 0.
    Begin,
    /// The next page of the image. The answer is the count of pages so far.
    Page([u8; PAGE_OCTETS]),
    /// The CMAC of all the pages. The answer is the new firmware's checksum, and then the module
    /// restarts.
    Finish([u8; TAG_OCTETS]),
}

/// The count of data words distinguishes the steps.
impl Wire for UpdateStep {
    fn write(&self, out: &mut Writer<'_>) {
        match self {
            Self::Begin => {}
            Self::Page(page) => out.put(page),
            Self::Finish(tag) => out.put(tag),
        }
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        match 2 * input.remaining() {
            0 => Ok(Self::Begin),
            TAG_OCTETS => input.get().map(Self::Finish),
            _ => input.get().map(Self::Page),
        }
    }
}

/// A word, or none.
impl Wire for Option<u16> {
    fn write(&self, out: &mut Writer<'_>) {
        self.iter().for_each(|word| out.put(word));
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        Ok(input.get::<u16>().ok())
    }
}
