//! Where the keys are that protect messages.

use std::fmt;

use p25scm_p25::{AlgId, Algorithm, Key, KeyId, Mi};

use crate::{Error, cipher};

/// How a message names a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct KeyHandle {
    /// Its algorithm.
    pub algid: AlgId,
    /// Its ID.
    pub kid: KeyId,
}

impl KeyHandle {
    /// For a key of a cipher that the module has.
    pub const fn new(algorithm: Algorithm, kid: KeyId) -> Self {
        Self {
            algid: algorithm.id(),
            kid,
        }
    }
}

impl fmt::Display for KeyHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "with ALGID {} and key ID {}", self.algid, self.kid)
    }
}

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

/// Traffic keys that can be used by name.
pub trait Keys {
    /// What can go wrong.
    type Error: From<Error>;

    /// The MAC of `covered`, which is a KMM with its MAC octets cut out.
    fn mac(&mut self, mac: &Mac, covered: &[u8]) -> Result<Vec<u8>, Self::Error>;

    /// XORs `data` with the OFB keystream of `mi`, less its first block.
    fn apply_keystream(
        &mut self,
        key: KeyHandle,
        mi: Mi,
        data: &mut [u8],
    ) -> Result<(), Self::Error>;

    /// Decrypts whole blocks, each by itself.
    fn decrypt_blocks(&mut self, key: KeyHandle, data: &mut [u8]) -> Result<(), Self::Error>;
}

/// Clear keys, as a sender has them.
#[derive(Clone, Debug, Default)]
pub struct KeyRing(Vec<(KeyHandle, Box<Key>)>);

impl KeyRing {
    /// Adds a key, which hides any with the same IDs, and returns its name.
    pub fn add(&mut self, kid: KeyId, key: &Key) -> KeyHandle {
        let handle = KeyHandle::new(key.algorithm(), kid);
        // Boxed, so that no copy is left behind when the list grows.
        self.0.push((handle, Box::new(key.clone())));
        handle
    }

    /// The key with that name.
    pub fn get(&self, handle: KeyHandle) -> Result<&Key, Error> {
        let found = self.0.iter().rfind(|(name, _)| *name == handle);
        found.map(|(_, key)| &**key).ok_or(Error::NoKey(handle))
    }
}

impl Keys for KeyRing {
    type Error = Error;

    fn mac(&mut self, mac: &Mac, covered: &[u8]) -> Result<Vec<u8>, Error> {
        cipher::mac(self.get(mac.key)?, mac, covered)
    }

    fn apply_keystream(&mut self, key: KeyHandle, mi: Mi, data: &mut [u8]) -> Result<(), Error> {
        cipher::Cipher::new(self.get(key)?).apply_keystream(mi, data);
        Ok(())
    }

    fn decrypt_blocks(&mut self, key: KeyHandle, data: &mut [u8]) -> Result<(), Error> {
        cipher::Cipher::new(self.get(key)?).decrypt_blocks(data);
        Ok(())
    }
}
