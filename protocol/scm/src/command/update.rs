//! Firmware update.

use core::fmt;

use zeroize::Zeroize;

use crate::image::{PAGE_OCTETS, TAG_OCTETS};
use crate::{Reader, Reason, Wire, Writer};

/// The AES-256 key under which firmware is signed. `Debug` hides it and dropping wipes it.
///
/// As a command it gives the module that key, **and erases every other key**: new firmware could
/// read them.
#[derive(Clone)]
pub struct UpdateKey([u8; 32]);

impl UpdateKey {
    /// The octets should be random.
    pub fn new(octets: &[u8; 32]) -> Self {
        Self(*octets)
    }

    /// The secret itself.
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

/// Makes the module refuse an [`UpdateKey`] from then on. **No command undoes it**, so that a host
/// cannot make itself the signer of firmware.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LockUpdateKey;

impl LockUpdateKey {
    /// Its data, so that a damaged header cannot lock a module.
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

/// A step of an update. The answer is a word, or none if the update is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(clippy::large_enum_variant, reason = "there is no heap")]
pub enum UpdateStep {
    /// Erases the slot that is not running. The answer is 0.
    Begin,
    /// The next page of the image. The answer is the count of pages so far.
    Page([u8; PAGE_OCTETS]),
    /// The CMAC of those pages. The answer is the new firmware's checksum; then the module restarts.
    Finish([u8; TAG_OCTETS]),
}

/// The length tells the steps apart.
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
