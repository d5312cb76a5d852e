//! The Verilated gateware with its flash and its clock. Users want `p25scm-sim`, which is built on
//! this. The two are apart so that the build of `p25scm-sim` can run the boot ROM and take a snapshot.
#![allow(missing_docs, reason = "only p25scm-sim uses it")]

mod flash;
mod rig;
mod verilated;

pub use flash::{Cells, Flash};
pub use rig::{PER_NANOSECOND, PER_SECOND, Rig};
pub use verilated::{Design, input, output};

/// The firmware image that was built with the gateware, as it goes into flash.
pub const FIRMWARE: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/firmware.bin"));
