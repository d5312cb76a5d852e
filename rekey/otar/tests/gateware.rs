//! The agent, with the firmware on the Verilated gateware.

mod checks;

mod gateware {
    mod attacks;
    mod commands;
    mod power_cuts;
    mod signatures;
}
