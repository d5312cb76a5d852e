//! The driver, on the Verilated gateware and the real firmware.

mod client;
mod commands;
mod damage;
mod dmr;
mod faulty;
mod hal;
mod pipeline;
mod runs;
mod streams;
mod tamper;
