//! A rate limit for each of many senders.

use std::collections::HashMap;
use std::hash::Hash;
use std::time::{Duration, Instant};

/// Senders that are remembered. Beyond that, new ones are refused until old ones have expired.
const MAX_SENDERS: usize = 1 << 17;

/// Lets each sender have a burst, and then one each interval.
pub(super) struct Limit<K> {
    interval: Duration,
    burst: u32,
    /// When each sender's allowance is full again.
    full_at: HashMap<K, Instant>,
}

impl<K: Hash + Eq> Limit<K> {
    pub fn new(burst: u32, interval: Duration) -> Self {
        Self {
            interval,
            burst,
            full_at: HashMap::new(),
        }
    }

    pub fn allows(&mut self, sender: K, now: Instant) -> bool {
        if self.full_at.len() >= MAX_SENDERS && !self.full_at.contains_key(&sender) {
            return false;
        }
        let full_at = self.full_at.entry(sender).or_insert(now);
        let next = (*full_at).max(now) + self.interval;
        let allowed = next <= now + self.interval * self.burst;
        if allowed {
            *full_at = next;
        }
        allowed
    }

    pub fn forget_idle(&mut self, now: Instant) {
        self.full_at.retain(|_, full_at| *full_at > now);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_is_followed_by_one_each_interval() {
        let (second, start) = (Duration::from_secs(1), Instant::now());
        let mut limit = Limit::new(3, second);
        let mut allowed = |sender, at| {
            (0..10)
                .filter(|_| limit.allows(sender, start + second * at))
                .count()
        };
        assert_eq!(
            [
                allowed(1, 0),
                allowed(2, 0),
                allowed(1, 1),
                allowed(1, 1),
                allowed(1, 60)
            ],
            [3, 3, 1, 0, 3]
        );
    }
}
