//! Fixtures that the tests of several crates share. `docs/testing.md` describes them.
#![allow(missing_docs, reason = "only tests use it")]

#[cfg(feature = "sim")]
pub mod gateware;
#[cfg(feature = "rekey")]
pub mod rekey;
mod served;
pub mod siv;
mod vectors;
pub mod voice;
pub mod web;
pub mod wires;

use p25scm_driver::p25::{Algorithm, Key, KeyId, KeyRecord, Sln};
use p25scm_driver::{Esn, Module, Transport};

pub use p25scm_native::SoftLink;
pub use served::{Client, Served};
pub use vectors::{shared_vector, vector};

/// The electronic serial number (ESN) with which tests authenticate.
pub const ESN: [u8; 32] = [0x5A; 32];

/// How far apart the cases of a long test are: `sample`, or 1 if `P25SCM_EXHAUSTIVE` is set, as it is
/// in `.ci/run`.
pub fn stride(sample: usize) -> usize {
    std::env::var_os("P25SCM_EXHAUSTIVE").map_or(sample, |_| 1)
}

/// Authenticates with [`ESN`].
pub fn open<T: Transport>(transport: T) -> Module<T> {
    Module::open(transport, &Esn::new(&ESN)).unwrap()
}

/// The AES-256 key of FIPS 197, C.3, at CKR 1 with the key ID 0x1234.
pub fn fips_key() -> KeyRecord {
    let key = Key::new(Algorithm::Aes256, &Vec::from_iter(0..32)).unwrap();
    KeyRecord::new(Sln(1), KeyId(0x1234), key)
}
