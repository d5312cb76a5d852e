//! Logs, Prometheus metrics and a health check for the commands that run for a long time.
//!
//! - A program starts the [`Log`] once. Libraries then write to it with the macros of `tracing`.
//! - A line that a stranger can cause goes through a [`Throttle`], with the macro [`throttled!`].
//! - A library counts its work in the [`Metrics`] that it is given, and an [`Endpoint`] serves them
//!   over HTTP.
//!
//! Never log a key, a password or voice.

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
