//! The driver, on the real firmware built for the host. These tests need no Verilator, and time
//! costs them nothing, so they try every case. `tests/gateware` repeats a sample.

mod check_values;
mod dmr;
mod every_fault;
mod traces;
mod window;
