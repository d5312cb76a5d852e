//! Encryption at rest: AES-256-GCM under a random master key, which a password protects.

use aes_gcm::Aes256Gcm;
use aes_gcm::aead::{Aead, KeyInit, Payload};
use argon2::{Argon2, Block, Params, Version};
use zeroize::Zeroizing;

use crate::error::{Error, Result, require};

const NONCE_OCTETS: usize = 12;
const MASTER_LABEL: &[u8] = b"master key";

pub(crate) struct Vault(Zeroizing<[u8; 32]>);

/// The master key as it is stored.
pub(crate) struct Lock {
    pub salt: [u8; 16],
    pub memory_kib: u32,
    pub passes: u32,
    pub master_key: Vec<u8>,
}

impl Vault {
    pub fn random() -> Result<Self> {
        Ok(Self(Zeroizing::new(random()?)))
    }

    /// None unless `key` has 32 octets.
    pub fn with_key(key: &[u8]) -> Option<Self> {
        Some(Self(Zeroizing::new(key.try_into().ok()?)))
    }

    /// With the memory and passes of RFC 9106's second recommendation.
    pub fn lock(&self, password: &str) -> Result<Lock> {
        require!(!password.is_empty(), "the password is empty");
        let mut lock = Lock {
            salt: random()?,
            memory_kib: 64 << 10,
            passes: 3,
            master_key: Vec::new(),
        };
        lock.master_key = lock.derive(password)?.seal(MASTER_LABEL, &*self.0)?;
        Ok(lock)
    }

    pub fn unlock(lock: &Lock, password: &str) -> Result<Self> {
        let master = lock.derive(password)?.open(MASTER_LABEL, &lock.master_key);
        Self::with_key(&master.ok_or(Error::Password)?).ok_or(Error::Damaged)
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
    fn derive(&self, password: &str) -> Result<Vault> {
        // A damaged or hostile file must not take all the memory, or hours.
        let bounded = self.memory_kib <= 2 << 20 && self.passes <= 32;
        let params = Params::new(self.memory_kib, self.passes, 1, None).ok();
        let params = params.filter(|_| bounded).ok_or(Error::Damaged)?;
        let mut memory = Zeroizing::new(vec![Block::default(); params.block_count()]);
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

fn random<const N: usize>() -> Result<[u8; N]> {
    let mut octets = [0; N];
    getrandom::fill(&mut octets).map_err(p25scm_otar::Error::Random)?;
    Ok(octets)
}
