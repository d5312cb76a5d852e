//! The driver, on the Verilated gateware and the real firmware.

mod client;
mod commands;
mod damage;
mod dmr;
mod hal;
mod streams;
mod tamper;
