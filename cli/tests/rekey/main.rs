//! OTAR, the AIS rekey command and the key management facility, from the module to the program.

mod agent;
mod ais;
mod attacks;
mod facility;
mod fleet;
mod gateware;
mod incidents;
mod numbers;
mod power_cuts;
mod primitives;
mod procedure;
mod program;
mod served;
mod signatures;
mod support;
