//! Counters, gauges and histograms, and their form in Prometheus's text format 0.0.4.

use std::collections::BTreeMap;
use std::fmt::{self, Write};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::health::Health;
use crate::lock;

/// The upper bounds of a histogram's buckets, in microseconds.
const BOUNDS_US: [u64; 10] = [
    500, 1_000, 2_000, 5_000, 10_000, 20_000, 50_000, 180_000, 500_000, 2_000_000,
];

/// The metrics and the health of one program. Clones share them.
///
/// Asking again for the same name and labels gives the same series. The value of a label must come
/// from a small, fixed set, and never from a client, because no series is ever forgotten.
#[derive(Clone, Debug, Default)]
pub struct Metrics {
    families: Arc<Mutex<BTreeMap<&'static str, Family>>>,
    pub(crate) health: Health,
}

#[derive(Debug)]
struct Family {
    kind: &'static str,
    help: &'static str,
    /// Each series, under its labels as they are printed.
    series: BTreeMap<String, Arc<AtomicU64>>,
    histogram: Option<Histogram>,
}

/// A number that only grows. Its name should end in `_total`.
#[derive(Clone, Debug, Default)]
pub struct Counter(Arc<AtomicU64>);

/// A number that goes up and down, such as the streams in use.
#[derive(Clone, Debug, Default)]
pub struct Gauge(Arc<AtomicU64>);

/// How long something takes, in buckets from 0.5 ms to 2 s. Its name should end in `_seconds`.
#[derive(Clone, Debug, Default)]
pub struct Histogram(Arc<Mutex<Buckets>>);

#[derive(Clone, Debug, Default)]
struct Buckets {
    /// For each bound, the number of recorded times that were no longer than it.
    at_most: [u64; BOUNDS_US.len()],
    count: u64,
    sum: Duration,
}

impl Metrics {
    /// A counter without labels.
    pub fn counter(&self, name: &'static str, help: &'static str) -> Counter {
        self.counter_with(name, help, &[])
    }

    /// The series of a counter that has these labels, such as `[("reason", "no_key")]`.
    pub fn counter_with(
        &self,
        name: &'static str,
        help: &'static str,
        labels: &[(&str, &str)],
    ) -> Counter {
        Counter(self.family(name, "counter", help, |family| family.series(labels)))
    }

    /// A gauge without labels.
    pub fn gauge(&self, name: &'static str, help: &'static str) -> Gauge {
        self.gauge_with(name, help, &[])
    }

    /// The series of a gauge that has these labels.
    pub fn gauge_with(
        &self,
        name: &'static str,
        help: &'static str,
        labels: &[(&str, &str)],
    ) -> Gauge {
        Gauge(self.family(name, "gauge", help, |family| family.series(labels)))
    }

    /// A histogram of times.
    pub fn histogram(&self, name: &'static str, help: &'static str) -> Histogram {
        self.family(name, "histogram", help, |family| {
            family.histogram.get_or_insert_default().clone()
        })
    }

    fn family<T>(
        &self,
        name: &'static str,
        kind: &'static str,
        help: &'static str,
        with: impl FnOnce(&mut Family) -> T,
    ) -> T {
        with(lock(&self.families).entry(name).or_insert_with(|| Family {
            kind,
            help,
            series: BTreeMap::new(),
            histogram: None,
        }))
    }
}

/// The text that Prometheus reads.
impl fmt::Display for Metrics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (name, family) in &*lock(&self.families) {
            writeln!(f, "# HELP {name} {}", family.help)?;
            writeln!(f, "# TYPE {name} {}", family.kind)?;
            for (labels, value) in &family.series {
                writeln!(f, "{name}{labels} {}", value.load(Relaxed))?;
            }
            if let Some(histogram) = &family.histogram {
                let buckets = lock(&histogram.0).clone();
                for (bound, count) in BOUNDS_US.iter().zip(buckets.at_most) {
                    let seconds = *bound as f64 / 1e6;
                    writeln!(f, "{name}_bucket{{le=\"{seconds}\"}} {count}")?;
                }
                writeln!(f, "{name}_bucket{{le=\"+Inf\"}} {}", buckets.count)?;
                writeln!(f, "{name}_sum {}", buckets.sum.as_secs_f64())?;
                writeln!(f, "{name}_count {}", buckets.count)?;
            }
        }
        Ok(())
    }
}

impl Family {
    fn series(&mut self, labels: &[(&str, &str)]) -> Arc<AtomicU64> {
        let mut text = String::new();
        for (name, value) in labels {
            let value = (value.replace('\\', r"\\").replace('"', "\\\"")).replace('\n', r"\n");
            let lead = if text.is_empty() { '{' } else { ',' };
            let _ = write!(text, "{lead}{name}=\"{value}\"");
        }
        if !text.is_empty() {
            text.push('}');
        }
        self.series.entry(text).or_default().clone()
    }
}

impl Counter {
    /// Adds one.
    pub fn inc(&self) {
        self.add(1);
    }

    /// Adds `count`.
    pub fn add(&self, count: u64) {
        self.0.fetch_add(count, Relaxed);
    }

    /// The count so far.
    pub fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

impl Gauge {
    /// Replaces the value.
    pub fn set(&self, value: u64) {
        self.0.store(value, Relaxed);
    }

    /// The present value.
    pub fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

impl Histogram {
    /// Records one time.
    pub fn observe(&self, time: Duration) {
        let mut buckets = lock(&self.0);
        for (count, bound) in buckets.at_most.iter_mut().zip(BOUNDS_US) {
            *count += u64::from(time <= Duration::from_micros(bound));
        }
        buckets.count += 1;
        buckets.sum = buckets.sum.saturating_add(time);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn series_of_one_name_share_a_heading_and_labels_are_escaped() {
        let metrics = Metrics::default();
        for reason in ["a", "b\"\n\\", "a"] {
            (metrics.counter_with("x_total", "Xs.", &[("side", "s"), ("reason", reason)])).inc();
        }
        metrics.gauge("y", "Ys.").set(7);
        let expected = r#"# HELP x_total Xs.
# TYPE x_total counter
x_total{side="s",reason="a"} 2
x_total{side="s",reason="b\"\n\\"} 1
# HELP y Ys.
# TYPE y gauge
y 7
"#;
        assert_eq!(metrics.to_string(), expected);
    }

    #[test]
    fn buckets_are_cumulative() {
        let metrics = Metrics::default();
        for millis in [1, 4, 3000] {
            (metrics.histogram("t_seconds", "Times.")).observe(Duration::from_millis(millis));
        }
        let text = metrics.to_string();
        for line in [
            r#"t_seconds_bucket{le="0.0005"} 0"#,
            r#"t_seconds_bucket{le="0.001"} 1"#,
            r#"t_seconds_bucket{le="2"} 2"#,
            r#"t_seconds_bucket{le="+Inf"} 3"#,
            "t_seconds_sum 3.005",
            "t_seconds_count 3",
        ] {
            assert!(text.lines().any(|found| found == line), "{line}\n{text}");
        }
    }
}
