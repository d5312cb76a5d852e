//! The server, on the Verilated gateware and the real firmware. `cli/tests` has the tests that
//! need processes to kill, or a link that fails.

mod access;
mod api;
mod envelopes;
mod keys;
mod server;
