//! The driver, on the Verilated gateware and the real firmware.

mod damage;
mod hal;
mod streams;
