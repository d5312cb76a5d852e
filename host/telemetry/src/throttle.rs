//! A rate limit for log lines that outsiders can cause.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::lock;

/// Lets a burst of lines through, and then one line in each interval. The lines that are left out
/// are counted.
#[derive(Debug)]
pub struct Throttle {
    burst: u32,
    interval: Duration,
    state: Mutex<State>,
}

#[derive(Debug)]
struct State {
    /// When the whole burst is available again.
    full_at: Option<Instant>,
    suppressed: u64,
}

impl Throttle {
    /// A throttle that allows `burst` lines at once, and then one in each `interval`.
    pub const fn new(burst: u32, interval: Duration) -> Self {
        Self {
            burst,
            interval,
            state: Mutex::new(State {
                full_at: None,
                suppressed: 0,
            }),
        }
    }

    /// Asks to write a line at the time `now`. Returns None if the line must be left out, and
    /// otherwise the number of lines that were left out since the last one.
    pub fn admit(&self, now: Instant) -> Option<u64> {
        let mut state = lock(&self.state);
        let full_at = state.full_at.map_or(now, |at| at.max(now)) + self.interval;
        if full_at > now + self.interval * self.burst {
            state.suppressed += 1;
            return None;
        }
        state.full_at = Some(full_at);
        Some(std::mem::take(&mut state.suppressed))
    }
}

/// Logs like the `tracing` macro that is named first, but at most 10 lines at once from this place
/// in the code, and then one every 5 seconds. After lines have been left out, the next line gives
/// their number in the field `suppressed`.
///
/// For example: `throttled!(warn, %sender, "ignored a malformed datagram")`.
#[macro_export]
macro_rules! throttled {
    ($level:ident, $($line:tt)+) => {{
        static THROTTLE: $crate::Throttle =
            $crate::Throttle::new(10, ::std::time::Duration::from_secs(5));
        if let Some(count) = THROTTLE.admit(::std::time::Instant::now()) {
            $crate::tracing::$level!(suppressed = (count > 0).then_some(count), $($line)+);
        }
    }};
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_line_after_a_flood_tells_how_many_were_left_out() {
        let (second, start) = (Duration::from_secs(1), Instant::now());
        let throttle = Throttle::new(3, second);
        let flood = |at| -> Vec<_> {
            (0..10)
                .filter_map(|_| throttle.admit(start + second * at))
                .collect()
        };
        assert_eq!(flood(0), [0, 0, 0]);
        assert_eq!(flood(1), [7]);
        assert_eq!(flood(60), [9, 0, 0]);
    }
}
