//! The firmware built for the host, on a software board: for what needs thousands of runs, or
//! faults that the simulator cannot inject.

mod custody;
mod damage;
mod faults;
mod format;
mod frames;
mod host;
mod power_cuts;
mod seed;
mod three_wire;
mod update;
