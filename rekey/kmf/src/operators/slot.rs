//! How an operator's own password opens the master key.
//!
//! The password protects a P-384 private key, and the master key is encrypted to its public key.
//! So a new master key can be handed to every operator without their passwords, and the old master
//! key reveals nothing that opens the new one.

use p384::ecdh::diffie_hellman;
use p384::{PublicKey, SecretKey};
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

use crate::error::{Error, Result};
use crate::vault::{Lock, Vault, random};

/// The master key, encrypted to one operator.
pub(super) struct Envelope {
    pub ephemeral_key: Vec<u8>,
    pub master_key: Vec<u8>,
}

/// A new private key under `password`, and its public key.
pub(super) fn key_pair(password: &str) -> Result<(Lock, Vec<u8>)> {
    let private = random_private_key()?;
    let lock = Lock::around(&Zeroizing::new(private.to_bytes()), password)?;
    Ok((lock, private.public_key().to_sec1_bytes().into()))
}

impl Envelope {
    pub fn seal(master: &Vault, public_key: &[u8]) -> Result<Self> {
        let ephemeral = random_private_key()?;
        let ephemeral_key: Vec<u8> = ephemeral.public_key().to_sec1_bytes().into();
        let master_key = agree(&ephemeral, public_key, &ephemeral_key)?.wrap(master)?;
        Ok(Self {
            ephemeral_key,
            master_key,
        })
    }

    pub fn open(&self, private_key: &[u8]) -> Result<Vault> {
        let private = SecretKey::from_slice(private_key).map_err(|_| Error::Damaged)?;
        let shared = agree(&private, &self.ephemeral_key, &self.ephemeral_key)?;
        shared.unwrap(&self.master_key).ok_or(Error::Damaged)
    }
}

/// ECDH, and the one-step key derivation of SP 800-56C with SHA-256.
fn agree(private: &SecretKey, public: &[u8], ephemeral_key: &[u8]) -> Result<Vault> {
    let public = PublicKey::from_sec1_bytes(public).map_err(|_| Error::Damaged)?;
    let shared = diffie_hellman(private.to_nonzero_scalar(), public.as_affine());
    let key = Sha256::new_with_prefix(1u32.to_be_bytes())
        .chain_update(shared.raw_secret_bytes())
        .chain_update(b"p25scm operator")
        .chain_update(ephemeral_key)
        .finalize();
    Vault::with_key(&Zeroizing::new(<[u8; 32]>::from(key))[..]).ok_or(Error::Damaged)
}

fn random_private_key() -> Result<SecretKey> {
    loop {
        if let Ok(key) = SecretKey::from_slice(&*Zeroizing::new(random::<48>()?)) {
            return Ok(key);
        }
    }
}
