//! Checks that run both on the software board and on the gateware.

pub mod ais;
pub mod attacks;
pub mod hostile_host;
pub mod primitives;
pub mod signatures;
