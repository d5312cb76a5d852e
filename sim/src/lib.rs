//! A p25scm module in simulation: the Verilated gateware running the real firmware, driven at its
//! pins, with a model of its flash.
//!
//! Device time moves only while the host transfers or waits, so results do not depend on the speed
//! of the machine.
//!
//! ```
//! use p25scm_driver::{Esn, Module};
//! use p25scm_sim::{Config, Simulator};
//!
//! let simulator = Simulator::new(&Config::default())?;
//! let mut module = Module::open(simulator, &Esn::new(&[7; 32]))?;
//! assert_eq!(module.info()?.keys, 0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod config;
mod delays;
mod noise;
mod simulator;

pub use config::{Board, Config, Noise};
pub use delays::Delays;
pub use simulator::{Error, Input, Output, Simulator};

/// The firmware image that was built with the gateware, as it goes into flash.
pub const FIRMWARE: &[u8] = p25scm_model::FIRMWARE;
