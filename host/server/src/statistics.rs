//! The server's counters.

use std::time::Duration;

/// What a server has done so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Clients that have connected.
    pub clients: u64,
    /// Their selects that carried records.
    pub voice_requests: u64,
    /// The bursts that those were merged into.
    pub bursts: u64,
    /// The longest that commands have kept the server from looking for voice, on the link's clock.
    pub longest_pause: Duration,
}
