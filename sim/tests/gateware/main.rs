//! Tests of the Verilated gateware, at its pins and through the driver.

mod assembler;
mod burst_records;
mod commands;
mod cpu;
mod nist;
mod spi;
mod vectors;
mod voice;
