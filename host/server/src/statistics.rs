//! The server's counters.

use std::time::Duration;

/// What a server has done so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Clients that have connected.
    pub clients: u64,
    /// Transfers from clients that carried voice records.
    pub voice_requests: u64,
    /// The bursts on the real link that those transfers were merged into.
    pub bursts: u64,
    /// The longest time for which commands have kept the server from serving voice, on the link's
    /// clock.
    pub longest_pause: Duration,
}
