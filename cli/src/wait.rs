//! Time limits, for the commands that listen.

use std::io;
use std::time::Duration;

use anyhow::Result;

/// Parses an option's value.
pub fn seconds(text: &str) -> Result<Duration> {
    Ok(Duration::try_from_secs_f32(text.parse()?)?.min(Duration::from_secs(u32::MAX.into())))
}

/// Whether a receive ended only for lack of a datagram.
pub fn is_passing(error: &io::Error) -> bool {
    use io::ErrorKind::{Interrupted, TimedOut, WouldBlock};
    matches!(error.kind(), WouldBlock | TimedOut | Interrupted)
}
