//! The server, on the Verilated gateware and the real firmware. `cli/tests` has the tests that
//! need processes to kill, or a link that fails.

mod access;
mod api;
mod console;
mod envelopes;
mod forgery;
mod keys;
mod pipeline;
mod server;
mod temporary;
