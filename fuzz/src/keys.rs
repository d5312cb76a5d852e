//! The keys that the harnesses use, and the search for them in what comes out.

use std::sync::LazyLock;

use p25scm_otar::{KeyHandle, KeyItem, wrap};
use p25scm_p25::Algorithm::{self, Aes128, Aes256, Des};
use p25scm_p25::{Key, KeyId, KeyRecord, Sln};
use p256::pkcs8::{EncodePrivateKey, EncodePublicKey, LineEnding};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

pub const fn handle(algorithm: Algorithm, kid: u16) -> KeyHandle {
    KeyHandle::new(algorithm, KeyId(kid))
}

/// A TEK and a KEK of each cipher. Each ID is also the key's SLN.
pub const PAIRS: [(KeyHandle, KeyHandle); 3] = [
    (handle(Aes256, 1), handle(Aes256, 0xF001)),
    (handle(Des, 2), handle(Des, 0xF002)),
    (handle(Aes128, 3), handle(Aes128, 0xF003)),
];

/// The ID of the keys that seeds bring wrapped.
pub const NEW_KID: u16 = 9;

/// The key that a name stands for.
pub fn key(name: KeyHandle) -> Key {
    let mut rng = ChaCha8Rng::seed_from_u64(u64::from(name.algid.0) << 16 | u64::from(name.kid.0));
    p25scm_bench::random_key(name.algid.algorithm().unwrap(), &mut rng)
}

pub fn record(name: KeyHandle) -> KeyRecord {
    KeyRecord::new(Sln(name.kid.0), name.kid, key(name))
}

pub fn held() -> impl Iterator<Item = KeyHandle> {
    PAIRS.into_iter().flat_map(<[_; 2]>::from)
}

/// The key with the ID `kid`, under `kek`.
pub fn wrapped(kek: KeyHandle, sln: u16, kid: u16) -> KeyItem {
    let kid = KeyId(kid);
    let octets = wrap(&key(kek), &key(KeyHandle { kid, ..kek })).unwrap();
    KeyItem::new(Sln(sln), kid, octets)
}

/// A private key as PKCS #8 and as SEC 1, and its public key.
pub fn pem() -> [String; 3] {
    let key = p256::SecretKey::from_slice(&[7; 32]).unwrap();
    [
        key.to_pkcs8_pem(LineEnding::LF).unwrap().to_string(),
        key.to_sec1_pem(LineEnding::LF).unwrap().to_string(),
        key.public_key().to_public_key_pem(LineEnding::LF).unwrap(),
    ]
}

/// libFuzzer copies the operands of comparisons into its inputs, so keys are compared scrambled.
fn fingerprints(octets: &[u8]) -> impl Iterator<Item = u64> {
    let number = |run: &[u8]| u64::from_le_bytes(run.try_into().unwrap());
    (octets.windows(8)).map(move |run| number(run).wrapping_mul(0x9E37_79B9_7F4A_7C15))
}

/// Fails if `output` has eight octets in a row of a key that is held or came wrapped.
#[track_caller]
pub fn assert_no_key(output: &[u8]) {
    static SECRETS: LazyLock<Vec<u64>> = LazyLock::new(|| {
        let new = [Aes256, Des, Aes128].map(|algorithm| handle(algorithm, NEW_KID));
        let mut all = Vec::new();
        for name in held().chain(new) {
            all.extend(fingerprints(key(name).expose()));
        }
        all.sort_unstable();
        all
    });
    let leaks = fingerprints(output).any(|print| SECRETS.binary_search(&print).is_ok());
    assert!(!leaks, "a key came out");
}
