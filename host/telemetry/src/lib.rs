//! Logs, Prometheus metrics and a health check for the commands that run for a long time.
//!
//! 1. Create the program's [`Metrics`], and start the [`Log`] once. Libraries then write to the log
//!    with the macros of `tracing`.
//! 2. Give each library a clone of the `Metrics`, in which it counts its work.
//! 3. Start an [`Endpoint`], which serves the metrics and the health check over HTTP.
//!
//! Write any line that an outsider can cause with [`throttled!`], which limits its rate with a
//! [`Throttle`]. Never log a key, a password or voice.

mod endpoint;
mod health;
mod log;
mod metrics;
mod throttle;

pub use endpoint::{Endpoint, listen_address};
pub use health::{Check, Watchdog};
pub use log::{Format, Log};
pub use metrics::{Counter, Gauge, Histogram, Metrics};
pub use throttle::Throttle;
#[doc(hidden)]
pub use tracing;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks `mutex` even if a thread has panicked with it, since that is when logs matter most.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
