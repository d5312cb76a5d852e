//! Keys and the life cycle, through the Verilated gateware and the real firmware.

// Tests start in the order of their names, and this has the longest.
mod cable;
mod captures;
mod commands;
mod forwarding;
mod hostile_host;
mod key_fill;
mod keyloader;
mod life_cycle;
mod residue;
mod store;
mod support;
mod tamper;
