//! Tests of the Verilated gateware, at its pins and through the driver.

mod ahead;
mod assembler;
mod burst_records;
mod commands;
mod compressed;
mod cpu;
mod models;
mod nist;
mod spi;
mod vectors;
mod voice;
