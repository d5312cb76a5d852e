//! The outcomes of serving a message, and the agent's errors.

use std::fmt;

use p25scm_p25::kmm::{MessageId, Rsi, Status};

use crate::KeyHandle;

/// Why the agent could not do its work. No variant holds key material.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The module or its link failed.
    #[error(transparent)]
    Module(#[from] p25scm_driver::Error),
    /// A message could not be made.
    #[error(transparent)]
    Message(#[from] crate::Error),
    /// A message needs ECB or CBC under a key that came over the air, which the module does not
    /// allow.
    #[error(
        "the key {0} came wrapped, so the module decrypts with it only in OFB; load it with a keyloader"
    )]
    OnlyOfb(KeyHandle),
    /// The command was carried out, but its message number was not stored, so the command could be
    /// replayed.
    #[error("the module could not store the message number: {0}")]
    Number(Status),
}

/// The outcome of serving one message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// A command was carried out. The status is that of its first item that failed.
    Done(MessageId, Status),
    /// The message repeated the last command, and was only answered again.
    Repeated(MessageId),
    /// The message needs no action. It is a No-Service, a negative acknowledgment, or the answer to
    /// a registration.
    Notice(MessageId, Status),
    /// The message was refused. Nothing was changed, except that an authentic command which failed
    /// has used up its number.
    Refused(MessageId, Status),
    /// The message's outer encryption could not be removed.
    Undecryptable(KeyHandle, Status),
    /// The message is not from the module's facility, or not for the module. The fields are its
    /// source and its destination.
    Misaddressed(Rsi, Rsi),
    /// The datagram is cut short, or holds no key management message.
    Malformed,
}

impl Outcome {
    /// Whether the module is now in the state that the message asks for.
    pub fn is_success(self) -> bool {
        matches!(
            self,
            Self::Done(_, Status::DONE) | Self::Repeated(_) | Self::Notice(..)
        )
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Done(id, Status::DONE) => write!(f, "{id}: done"),
            Self::Done(id, status) => write!(f, "{id}: an item failed: {status}"),
            Self::Repeated(id) => write!(f, "{id}: done before, and answered again"),
            Self::Notice(id, Status::DONE) => write!(f, "{id}"),
            Self::Notice(id, status) => write!(f, "{id}: {status}"),
            Self::Refused(id, status) => write!(f, "{id}: refused: {status}"),
            Self::Undecryptable(key, status) => {
                write!(f, "unable to decrypt under the key {key}: {status}")
            }
            Self::Misaddressed(from, to) => write!(
                f,
                "ignored: it is from RSI {from} to RSI {to}, not from this module's KMF to it"
            ),
            Self::Malformed => f.write_str("ignored: it is cut, or is no key management message"),
        }
    }
}

/// An outcome, and what to send back.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Handled {
    /// The outcome of serving the message.
    pub outcome: Outcome,
    /// The datagrams to send back to the message's sender.
    pub responses: Vec<Vec<u8>>,
    /// The responses are to be sent after a random delay.
    pub delayed: bool,
    /// Why the journal could not be written. The command was served all the same.
    pub warning: Option<String>,
}

impl From<Outcome> for Handled {
    fn from(outcome: Outcome) -> Self {
        Self {
            outcome,
            responses: Vec::new(),
            delayed: false,
            warning: None,
        }
    }
}
