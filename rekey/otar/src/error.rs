//! Why a message could not be made or read.

use p25scm_p25::kmm::{Flaw, MAX_OCTETS, MessageId};

use crate::KeyHandle;

/// Why a message could not be made or read. No variant holds key material.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The message is malformed, for the given reason.
    #[error("the message is malformed: {0}")]
    Malformed(&'static str),
    /// The message's body has no known layout.
    #[error("{0} is not supported")]
    Unsupported(MessageId),
    /// The content would not fit into a key management message, or into one of its fields.
    #[error("the message is too long: a KMM has at most {MAX_OCTETS} octets")]
    TooLong,
    /// The key is missing, or is not a traffic key.
    #[error("there is no traffic key {0}")]
    NoKey(KeyHandle),
    /// The message has the old checksum, or a MAC of an unknown format.
    #[error("that kind of MAC is not supported")]
    MacFormat,
    /// The KEK does not suit the key.
    #[error("a key must be wrapped under a KEK of its own algorithm, or AES-128 under AES-256")]
    Wrap,
    /// A PEM file was refused.
    #[error("expected a P-256 or P-384 {0} key in PEM, without a password")]
    Pem(&'static str),
    /// The operating system gave no random numbers.
    #[error("cannot get random numbers: {0}")]
    Random(getrandom::Error),
}

impl From<Flaw> for Error {
    fn from(flaw: Flaw) -> Self {
        Self::Malformed(flaw.text())
    }
}
