//! The name of a key in a message.

use std::fmt;

use p25scm_p25::{AlgId, Algorithm, KeyId};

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
