//! `p25scm serve` on the Verilated gateware and the real firmware. `spi/shared.rs` has it on a link
//! that fails.

mod access;
mod api;
mod clients;
#[path = "../spi/job.rs"]
mod job;
mod keys;
mod server;
mod sockets;
