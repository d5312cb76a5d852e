//! Tests of the Verilated gateware, at its pins and through the driver.

mod assembler;
mod burst_records;
mod commands;
mod cpu;
mod damage;
mod nist;
mod spi;
mod support;
mod vectors;
mod voice;
