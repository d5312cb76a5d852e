//! Stand-ins for a hub and for the radios on it, for the demo, the tests and the benchmark.
//!
//! The radios encrypt with the `aes` and `des` crates, so they check the module's work. The gateway
//! itself never uses them.

mod crowd;
mod hub;
mod radio;

pub use crowd::{Crowd, Tally};
pub use hub::StandInHub;
pub use radio::{Listener, Talker};
