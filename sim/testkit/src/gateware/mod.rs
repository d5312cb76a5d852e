//! The simulated module.

mod pins;

use std::sync::{LazyLock, Mutex};
use std::time::Duration;

use p25scm_driver::Transport;

// For crates that may not name the simulator, since all their tests would then need Verilator.
pub use p25scm_sim::{Config, FIRMWARE, Input, Output, Simulator};
pub use pins::Pins;

/// A blank module that has booted, and whose announcement (reply `AA`) waits to be read.
///
/// Every call gives the same module, with the same noise and so the same message indicators.
pub fn booted() -> Simulator {
    static BOOTED: LazyLock<Mutex<Simulator>> = LazyLock::new(|| {
        let mut module = Simulator::started(&Config::seeded(1)).unwrap();
        module.wait_for_reply(Duration::from_secs(1)).unwrap();
        assert!(!module.get(Output::ReqN), "the module does not boot");
        Mutex::new(module)
    });
    BOOTED.lock().unwrap().duplicate().expect("it is seeded")
}

/// The module of [`booted`] before its boot, for tests of the boot or of what the flash holds at
/// the boot.
pub fn power_up() -> Simulator {
    Simulator::new(&Config::seeded(1)).unwrap()
}
