//! Encryption at rest: AES-256-GCM under a random master key, which a password protects.

use aes_gcm::Aes256Gcm;
use aes_gcm::aead::{Aead, KeyInit, Payload};
use argon2::{Argon2, Block, Params, Version};
use zeroize::Zeroizing;

use crate::error::{Error, Result, require};

const NONCE_OCTETS: usize = 12;
const MASTER_LABEL: &[u8] = b"master key";

#[derive(Clone)]
pub(crate) struct Vault(Zeroizing<[u8; 32]>);

/// A secret under a password, as it is stored.
pub(crate) struct Lock {
    pub salt: [u8; 16],
    pub memory_kib: u32,
    pub passes: u32,
    pub secret: Vec<u8>,
}

impl Vault {
    pub fn random() -> Result<Self> {
        Ok(Self(Zeroizing::new(random()?)))
    }

    /// A vault under `key`. None unless the key has 32 octets.
    pub fn with_key(key: &[u8]) -> Option<Self> {
        Some(Self(Zeroizing::new(key.try_into().ok()?)))
    }

    pub fn lock(&self, password: &str) -> Result<Lock> {
        Lock::around(&*self.0, password)
    }

    pub fn unlock(lock: &Lock, password: &str) -> Result<Self> {
        Self::with_key(&lock.open(password)?.ok_or(Error::Password)?).ok_or(Error::Damaged)
    }

    /// The key of `other`, sealed under this one.
    pub fn wrap(&self, other: &Self) -> Result<Vec<u8>> {
        self.seal(MASTER_LABEL, &*other.0)
    }

    pub fn unwrap(&self, wrapped: &[u8]) -> Option<Self> {
        Self::with_key(&self.open(MASTER_LABEL, wrapped)?)
    }

    /// `label` ties the result to its place, so that sealed keys cannot be swapped.
    pub fn seal(&self, label: &[u8], secret: &[u8]) -> Result<Vec<u8>> {
        let nonce: [u8; NONCE_OCTETS] = random()?;
        let sealed = self.cipher().encrypt(
            &nonce.into(),
            Payload {
                msg: secret,
                aad: label,
            },
        );
        Ok([&nonce[..], &sealed.map_err(|_| Error::Damaged)?].concat())
    }

    pub fn open(&self, label: &[u8], sealed: &[u8]) -> Option<Zeroizing<Vec<u8>>> {
        let (nonce, msg) = sealed.split_first_chunk::<NONCE_OCTETS>()?;
        self.cipher()
            .decrypt(nonce.into(), Payload { msg, aad: label })
            .ok()
            .map(Zeroizing::new)
    }

    fn cipher(&self) -> Aes256Gcm {
        Aes256Gcm::new((&*self.0).into())
    }
}

impl Lock {
    /// A lock with the memory and passes of RFC 9106's second recommendation, and no secret yet.
    pub fn empty() -> Result<Self> {
        Ok(Self {
            salt: random()?,
            memory_kib: 64 << 10,
            passes: 3,
            secret: Vec::new(),
        })
    }

    pub fn around(secret: &[u8], password: &str) -> Result<Self> {
        require!(!password.is_empty(), "the password is empty");
        let mut lock = Self::empty()?;
        lock.secret = lock.derive(password)?.seal(MASTER_LABEL, secret)?;
        Ok(lock)
    }

    /// Reads a lock from the first four columns of a row, in the order of the fields.
    pub fn from_row(row: &rusqlite::Row<'_>) -> rusqlite::Result<Self> {
        Ok(Self {
            salt: row.get(0)?,
            memory_kib: row.get(1)?,
            passes: row.get(2)?,
            secret: row.get(3)?,
        })
    }

    /// The secret under the lock. None if the password is wrong.
    pub fn open(&self, password: &str) -> Result<Option<Zeroizing<Vec<u8>>>> {
        Ok(self.derive(password)?.open(MASTER_LABEL, &self.secret))
    }

    fn derive(&self, password: &str) -> Result<Vault> {
        // A damaged or hostile file must not take all the memory, or hours.
        let bounded = self.memory_kib <= 2 << 20 && self.passes <= 32;
        let params = Params::new(self.memory_kib, self.passes, 1, None).ok();
        let params = params.filter(|_| bounded).ok_or(Error::Damaged)?;
        let mut memory = Zeroizing::new(Vec::new());
        require!(
            memory.try_reserve_exact(params.block_count()).is_ok(),
            "checking the password needs {} MiB of memory, and the system refused that",
            self.memory_kib >> 10
        );
        memory.resize(params.block_count(), Block::default());
        let mut key = Zeroizing::new([0; 32]);
        Argon2::new(argon2::Algorithm::Argon2id, Version::V0x13, params)
            .hash_password_into_with_memory(
                password.as_bytes(),
                &self.salt,
                &mut *key,
                &mut *memory,
            )
            .map_err(|_| Error::Damaged)?;
        Ok(Vault(key))
    }
}

pub(crate) fn random<const N: usize>() -> Result<[u8; N]> {
    let mut octets = [0; N];
    getrandom::fill(&mut octets).map_err(p25scm_otar::Error::Random)?;
    Ok(octets)
}
