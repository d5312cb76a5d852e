//! Whether the program can do its job now.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crate::{Metrics, lock};

#[derive(Clone, Debug, Default)]
pub(crate) struct Health(Arc<Mutex<BTreeMap<&'static str, State>>>);

#[derive(Debug)]
enum State {
    Passed,
    Failed(String),
    Watched { fed: Instant, patience: Duration },
}

/// One part that the program needs, such as its module. The health check fails while any part has
/// failed.
#[derive(Clone, Debug)]
pub struct Check {
    health: Health,
    part: &'static str,
}

/// Fails the health check when a loop hangs.
#[derive(Clone, Debug)]
pub struct Watchdog {
    check: Check,
    patience: Duration,
}

impl Metrics {
    /// Adds `part` to the health check. The part counts as failed until its first [`Check::pass`].
    pub fn check(&self, part: &'static str) -> Check {
        let health = self.health.clone();
        (lock(&health.0).entry(part)).or_insert_with(|| State::Failed("not ready yet".into()));
        Check { health, part }
    }

    /// Adds a loop to the health check. The loop must call [`Watchdog::feed`] at least once in
    /// each `patience`.
    pub fn watchdog(&self, part: &'static str, patience: Duration) -> Watchdog {
        let check = self.check(part);
        let watchdog = Watchdog { check, patience };
        watchdog.feed();
        watchdog
    }

    /// A line for each part that has failed. The program is healthy if there are none.
    pub fn problems(&self) -> Vec<String> {
        let describe = |(part, state): (&&str, &State)| match state {
            State::Failed(reason) => Some(format!("{part}: {reason}")),
            State::Watched { fed, patience } if fed.elapsed() > *patience => {
                Some(format!("{part}: stuck for {} s", fed.elapsed().as_secs()))
            }
            _ => None,
        };
        lock(&self.health.0).iter().filter_map(describe).collect()
    }
}

impl Check {
    /// Records that the part works.
    pub fn pass(&self) {
        self.set(State::Passed);
    }

    /// Records that the part does not work. Anyone who can reach the endpoint can read `reason`.
    pub fn fail(&self, reason: impl Display) {
        self.set(State::Failed(reason.to_string()));
    }

    fn set(&self, state: State) {
        lock(&self.health.0).insert(self.part, state);
    }
}

impl Watchdog {
    /// Records that the loop still runs.
    pub fn feed(&self) {
        let (fed, patience) = (Instant::now(), self.patience);
        self.check.set(State::Watched { fed, patience });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_loop_that_is_not_fed_is_a_problem() {
        let metrics = Metrics::default();
        metrics.watchdog("patient", Duration::from_secs(3600));
        metrics.watchdog("hasty", Duration::ZERO);
        std::thread::sleep(Duration::from_millis(1));
        let problems = metrics.problems();
        assert!(matches!(&problems[..], [line] if line.starts_with("hasty: stuck for")));
    }
}
