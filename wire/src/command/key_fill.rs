//! Key fill from the host.

use core::fmt;

use p25scm_p25::kmm;
use zeroize::Zeroize;

use crate::words::coded;
use crate::{Reader, Reason, Wire, Writer};

/// Enters or leaves software keyloader mode, in which a [`Kmm`] is served.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SklMode {
    /// Leave.
    Off,
    /// Enter.
    On,
}

coded!(SklMode, ARGUMENT, { SklMode::Off => 0, SklMode::On => 1, });

/// A key management message. It may hold clear keys: `Debug` hides it and dropping wipes it.
pub struct Kmm {
    length: usize,
    octets: [u8; kmm::MAX_OCTETS],
}

impl Kmm {
    /// `write` fills the buffer and returns the octets that it used.
    pub fn build(write: impl FnOnce(&mut [u8; kmm::MAX_OCTETS]) -> usize) -> Self {
        let mut message = Self {
            length: 0,
            octets: [0; kmm::MAX_OCTETS],
        };
        message.length = write(&mut message.octets).min(kmm::MAX_OCTETS);
        message
    }

    /// The message.
    pub fn octets(&self) -> &[u8] {
        &self.octets[..self.length]
    }
}

impl Drop for Kmm {
    fn drop(&mut self) {
        self.octets[..self.length].zeroize();
    }
}

impl fmt::Debug for Kmm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Kmm({} octets, hidden)", self.length)
    }
}

impl Wire for Kmm {
    fn write(&self, out: &mut Writer<'_>) {
        out.put(&(self.length as u16));
        out.octets(self.octets());
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        let length = usize::from(input.get::<u16>()?);
        if length > kmm::MAX_OCTETS {
            return Err(Reason::LENGTH);
        }
        input.expect(&[length.div_ceil(2)])?;
        let mut message = Self::build(|_| length);
        input.octets(&mut message.octets[..length])?;
        Ok(message)
    }
}
