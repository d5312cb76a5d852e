//! Tests of the Verilated gateware, at its pins and through the driver.

mod ahead;
mod assembler;
mod board;
mod burst_records;
mod commands;
mod compressed;
mod cpu;
mod delays;
mod models;
mod nist;
mod spi;
mod vectors;
mod voice;
