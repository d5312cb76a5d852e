//! The rights that a socket gives its clients.

/// What the clients of a socket may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Access {
    /// Encrypt and decrypt under any traffic key, and ask for the module's state.
    Voice,
    /// Everything that `Voice` allows, and every other command.
    KeyManagement,
}
