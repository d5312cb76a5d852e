//! Time limits, for the commands that listen.

use std::time::Duration;

use anyhow::Result;

/// Parses an option's value as a number of seconds.
pub fn seconds(text: &str) -> Result<Duration> {
    Ok(Duration::try_from_secs_f32(text.parse()?)?.min(Duration::from_secs(u32::MAX.into())))
}
