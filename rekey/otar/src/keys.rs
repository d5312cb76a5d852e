//! Access to the keys that protect messages, whether they are in memory or in a module.

use p25scm_p25::{Key, KeyId, Mi};

use crate::{Error, KeyHandle, Mac, cipher};

/// Traffic keys that can be used by name.
pub trait Keys {
    /// The error of this source of keys.
    type Error: From<Error>;

    /// Calculates the MAC of `covered`, which is a key management message with its MAC octets cut
    /// out.
    fn mac(&mut self, mac: &Mac, covered: &[u8]) -> Result<Vec<u8>, Self::Error>;

    /// Encrypts or decrypts `data` with the OFB keystream of `mi`, whose first block is dropped.
    fn apply_keystream(
        &mut self,
        key: KeyHandle,
        mi: Mi,
        data: &mut [u8],
    ) -> Result<(), Self::Error>;

    /// Decrypts whole blocks, each on its own, as in ECB mode.
    fn decrypt_blocks(&mut self, key: KeyHandle, data: &mut [u8]) -> Result<(), Self::Error>;
}

/// Clear keys, as a sender has them.
#[derive(Clone, Debug, Default)]
pub struct KeyRing(Vec<(KeyHandle, Box<Key>)>);

impl KeyRing {
    /// Adds a key, which takes precedence over any earlier key with the same IDs, and returns its
    /// handle.
    pub fn add(&mut self, kid: KeyId, key: &Key) -> KeyHandle {
        let handle = KeyHandle::new(key.algorithm(), kid);
        // Boxed, so that no copy is left behind when the list grows.
        self.0.push((handle, Box::new(key.clone())));
        handle
    }

    /// The key that has this handle.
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
