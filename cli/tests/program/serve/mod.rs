//! `p25scm serve` on a simulated module. `spi/shared.rs` has the server on a link that fails.

mod clients;
mod commands;
pub mod log;
mod sockets;
