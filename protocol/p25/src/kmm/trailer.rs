//! What ends a message: a message authentication code (MAC), or a signature.

use super::format::{CHECKSUM, ENHANCED_MAC, MAC_BITS, SIGNED, TYPE_3_MAC};
use super::{AIS_OCTETS, Header, KeyHandle, Sink};
use crate::{Algorithm, KeyId};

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

    /// Whether the MAC's key is derived from the named key. Otherwise anybody who may encrypt
    /// single blocks under the named key can work out the MAC.
    pub const fn is_derived(self) -> bool {
        self.0 & Self::DERIVED_CBC.0 != 0
    }
}

/// Revisions of TIA-102.AACA derive the CMAC key differently, and a message does not say which
/// revision it follows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Revision {
    /// Revision C, which uses a four-octet counter.
    C,
    /// Revision D, which uses a one-octet counter.
    #[default]
    D,
}

impl Revision {
    /// The counter and the label that begin the input from which a CMAC's key is derived.
    pub fn label(self) -> &'static [u8] {
        &b"\0\0\0\x01OTAR MAC\0"[if self == Self::C { 0 } else { 3 }..]
    }
}

/// How a MAC is made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mac {
    /// The MAC's key, or the key from which the MAC's key is derived.
    pub key: KeyHandle,
    /// The format of an enhanced MAC, or `None` for the DES MAC.
    pub format: Option<MacFormat>,
    /// The revision of the standard. It matters only to [`MacFormat::DERIVED_CMAC`].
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

    /// Octets in the MAC itself.
    pub fn octets(&self) -> usize {
        if self.format.is_some() { 8 } else { 4 }
    }

    /// The bits by which a header's format octet announces this kind of MAC.
    pub fn flags(&self) -> u8 {
        self.format.map_or(TYPE_3_MAC, |_| ENHANCED_MAC)
    }

    /// Writes the octets that follow the MAC itself, and name its key.
    pub fn write_tail(&self, out: &mut impl Sink) {
        let [algid, high, low] = self.key.to_octets();
        let tail = [
            8,
            algid,
            high,
            low,
            self.format.map_or(0, |format| format.0),
        ];
        out.append(&tail[if self.format.is_some() { 0..5 } else { 1..4 }]);
    }
}

/// How a message's trailer authenticates the sender.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Proof {
    /// The message has neither a MAC nor a signature.
    None,
    /// A MAC under this key. Without a format, it is the DES MAC.
    Mac(KeyHandle, Option<MacFormat>),
    /// A signature under the public key with this ID.
    Signature(KeyId),
    /// The old checksum, whose algorithm is not public.
    Checksum,
    /// A trailer that cannot be read.
    Damaged,
}

impl Proof {
    /// How the message says that its MAC was made. None if the message has no MAC.
    pub fn mac(self, revision: Revision) -> Option<Mac> {
        let Self::Mac(key, format) = self else {
            return None;
        };
        Some(Mac {
            key,
            format,
            revision,
        })
    }
}

/// The proof at the end of `rest`, the length of its tag, and the length of what follows the tag.
pub(super) fn find(format: u8, rest: &[u8]) -> (Proof, usize, usize) {
    let (des, aes128) = (Algorithm::Des.id().0, Algorithm::Aes128.id().0);
    let enhanced = |key, format| Proof::Mac(KeyHandle::from_octets(key), Some(MacFormat(format)));
    match (format & (MAC_BITS | SIGNED), rest) {
        (0, _) => (Proof::None, 0, 0),
        (SIGNED, &[.., length, _, high, low]) => {
            let kid = KeyId(u16::from_be_bytes([high, low]));
            (Proof::Signature(kid), length.into(), 4)
        }
        (ENHANCED_MAC, &[.., 8, algid, high, low, format]) => {
            (enhanced([algid, high, low], format), 8, 5)
        }
        // The AIS rekey command names this type and carries the enhanced trailer. A DES trailer
        // can look the same by chance, so then the length decides.
        (TYPE_3_MAC, &[.., 8, algid, high, low, 0])
            if algid == aes128
                && (high != des || rest.len() == AIS_OCTETS - Header::MAX_OCTETS) =>
        {
            (enhanced([algid, high, low], 0), 8, 5)
        }
        (TYPE_3_MAC, &[.., algid, high, low]) if algid == des => {
            let key = KeyHandle::from_octets([algid, high, low]);
            (Proof::Mac(key, None), 4, 3)
        }
        (CHECKSUM, _) => (Proof::Checksum, 4, 0),
        _ => (Proof::Damaged, 0, 0),
    }
}
