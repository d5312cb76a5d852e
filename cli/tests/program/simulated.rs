//! The simulated module for tests that put it behind a server or a kernel of their own.
//!
//! The test kit has the same behind its feature `sim`. This crate's feature cannot turn that on,
//! because `cargo install` refuses a feature that names a dev-dependency.

use std::sync::{LazyLock, Mutex};
use std::time::Duration;

use p25scm_driver::Transport;
use p25scm_sim::{Config, Simulator};

/// A blank module with seeded noise, whose announcement (reply `AA`) waits to be read.
pub fn booted() -> Simulator {
    static BOOTED: LazyLock<Mutex<Simulator>> = LazyLock::new(|| {
        let mut module = Simulator::started(&Config::seeded(1)).unwrap();
        module.wait_for_reply(Duration::from_secs(1)).unwrap();
        Mutex::new(module)
    });
    BOOTED.lock().unwrap().duplicate().expect("it is seeded")
}
