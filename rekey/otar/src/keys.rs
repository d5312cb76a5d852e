//! Where the keys are that protect messages.

use p25scm_p25::{Key, KeyId, Mi};

use crate::{Error, KeyHandle, Mac, cipher};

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
