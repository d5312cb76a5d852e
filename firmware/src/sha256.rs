//! SHA-256, in one copy, so that the self test runs the code that derives keys.

use sha2::{Digest, Sha256};

/// The digest of `parts`, one after the other.
#[inline(never)]
pub fn digest(parts: &[&[u8]]) -> [u8; 32] {
    let mut hash = Sha256::new();
    parts.iter().for_each(|part| hash.update(part));
    hash.finalize().into()
}
