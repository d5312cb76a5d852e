//! ECDSA signatures for messages that have no MAC key. They are not part of the P25 standard;
//! patent application WO 2013/130218 describes them.

use std::collections::HashMap;

use p25scm_p25::KeyId;
use p256::ecdsa::signature::{Signer as _, Verifier as _};
use p256::pkcs8::{DecodePrivateKey, DecodePublicKey};

use crate::Error;

/// A curve with its hash, numbered as in the trailer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Curve {
    /// The curve P-256, with SHA-256.
    P256 = 1,
    /// The curve P-384, with SHA-384.
    P384 = 2,
}

impl Curve {
    /// Octets in a signature: r, then s.
    pub const fn signature_octets(self) -> u8 {
        match self {
            Self::P256 => 64,
            Self::P384 => 96,
        }
    }
}

enum Private {
    P256(p256::ecdsa::SigningKey),
    P384(p384::ecdsa::SigningKey),
}

/// A private key, and the ID under which receivers know its public key. Dropping the value wipes
/// the key.
pub struct Signer {
    kid: KeyId,
    key: Private,
}

impl Signer {
    /// Reads PKCS #8 or SEC 1, as `openssl genpkey` and `openssl ecparam -genkey` write them.
    pub fn from_pem(kid: KeyId, text: &str) -> Result<Self, Error> {
        let pkcs8 = |pem| {
            (DecodePrivateKey::from_pkcs8_pem(pem).map(Private::P256))
                .or_else(|_| DecodePrivateKey::from_pkcs8_pem(pem).map(Private::P384))
                .ok()
        };
        let sec1 = |pem| {
            (p256::SecretKey::from_sec1_pem(pem).map(|key| Private::P256(key.into())))
                .or_else(|_| {
                    p384::SecretKey::from_sec1_pem(pem).map(|key| Private::P384(key.into()))
                })
                .ok()
        };
        let key = (block(text, "PRIVATE KEY").and_then(pkcs8))
            .or_else(|| block(text, "EC PRIVATE KEY").and_then(sec1));
        key.map(|key| Self { kid, key })
            .ok_or(Error::Pem("private"))
    }

    /// The ID under which receivers know the public key.
    pub fn kid(&self) -> KeyId {
        self.kid
    }

    /// The key's curve.
    pub fn curve(&self) -> Curve {
        match self.key {
            Private::P256(_) => Curve::P256,
            Private::P384(_) => Curve::P384,
        }
    }

    pub(crate) fn sign(&self, data: &[u8]) -> Vec<u8> {
        match &self.key {
            Private::P256(key) => p256::ecdsa::Signature::to_vec(&key.sign(data)),
            Private::P384(key) => p384::ecdsa::Signature::to_vec(&key.sign(data)),
        }
    }
}

#[derive(Clone, Debug)]
enum Public {
    P256(p256::ecdsa::VerifyingKey),
    P384(p384::ecdsa::VerifyingKey),
}

/// A key that checks signatures.
#[derive(Clone, Debug)]
pub struct PublicKey(Public);

impl PublicKey {
    /// Reads what `openssl pkey -pubout` writes.
    pub fn from_pem(text: &str) -> Result<Self, Error> {
        let pem = Self::pem_block(text).ok_or(Error::Pem("public"))?;
        (DecodePublicKey::from_public_key_pem(pem).map(Public::P256))
            .or_else(|_| DecodePublicKey::from_public_key_pem(pem).map(Public::P384))
            .map(Self)
            .map_err(|_| Error::Pem("public"))
    }

    /// The part of `text` that [`from_pem`](Self::from_pem) reads.
    pub fn pem_block(text: &str) -> Option<&str> {
        block(text, "PUBLIC KEY")
    }

    /// The key's curve.
    pub fn curve(&self) -> Curve {
        match self.0 {
            Public::P256(_) => Curve::P256,
            Public::P384(_) => Curve::P384,
        }
    }

    pub(crate) fn verifies(&self, data: &[u8], signature: &[u8]) -> bool {
        match &self.0 {
            Public::P256(key) => {
                p256::ecdsa::Signature::from_slice(signature).and_then(|s| key.verify(data, &s))
            }
            Public::P384(key) => {
                p384::ecdsa::Signature::from_slice(signature).and_then(|s| key.verify(data, &s))
            }
        }
        .is_ok()
    }
}

/// Public keys by their IDs.
pub type TrustedKeys = HashMap<KeyId, PublicKey>;

/// Finds the PEM block with `label`. The text may also have curve parameters, certificates or
/// notes.
fn block<'a>(text: &'a str, label: &str) -> Option<&'a str> {
    let (rest, end) = (
        &text[text.find(&format!("-----BEGIN {label}-----"))?..],
        format!("-----END {label}-----"),
    );
    Some(&rest[..rest.find(&end)? + end.len()])
}
