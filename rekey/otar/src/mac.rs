//! The kinds of message authentication code (MAC). `cipher` computes them.

use p25scm_p25::Algorithm;

use crate::KeyHandle;

/// The last octet of an enhanced MAC trailer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MacFormat(pub u8);

impl MacFormat {
    /// CBC-MAC under the named key itself.
    pub const DEDICATED_CBC: Self = Self(0x00);
    /// CMAC under the named key itself.
    pub const DEDICATED_CMAC: Self = Self(0x01);
    /// CBC-MAC under a key derived from the named one.
    pub const DERIVED_CBC: Self = Self(0x40);
    /// CMAC under a key derived from the named one.
    pub const DERIVED_CMAC: Self = Self(0x41);
}

/// Revisions of TIA-102.AACA derive the CMAC key differently, and a message does not say which it used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Revision {
    /// With a four-octet counter.
    C,
    /// With a one-octet counter.
    #[default]
    D,
}

/// How a MAC is made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mac {
    /// The key, or the one that it is derived from.
    pub key: KeyHandle,
    /// None for the DES MAC.
    pub format: Option<MacFormat>,
    /// It matters only to [`MacFormat::DERIVED_CMAC`].
    pub revision: Revision,
}

impl Mac {
    /// The usual MAC for `key`: the DES MAC, or CMAC under a derived key.
    pub fn under(key: KeyHandle, revision: Revision) -> Self {
        let format = (key.algid != Algorithm::Des.id()).then_some(MacFormat::DERIVED_CMAC);
        Self {
            key,
            format,
            revision,
        }
    }

    pub(crate) fn octets(&self) -> usize {
        if self.format.is_some() { 8 } else { 4 }
    }
}
