//! The firmware built for the host, on a software board: for what needs thousands of runs, or
//! faults that the simulator cannot inject.

mod damage;
mod faults;
mod format;
mod host;
mod power_cuts;
mod three_wire;
mod update;
