//! The commands that check, program and share a module.

use anyhow::Result;
use clap::Subcommand;

use super::{Connection, doctor, flash, noise, serve};
use crate::report::Report;

#[derive(Subcommand)]
pub enum Command {
    /// Check the set-up, the wiring and the flash, and find the best SPI clock rate
    Doctor(doctor::Doctor),
    /// Take raw samples of the module's noise source, and estimate their entropy
    Noise(noise::Noise),
    /// Program a board's gateware and firmware through openFPGALoader, keeping its keys
    Flash(flash::Flash),
    /// Share the module among programs, which reach it with --device unix:PATH
    Serve(serve::Serve),
    /// Work with the simulated module
    #[cfg(feature = "sim")]
    #[command(subcommand)]
    Sim(Sim),
}

#[cfg(feature = "sim")]
#[derive(Subcommand)]
pub enum Sim {
    /// Drive its pins from lines of standard input, with no driver in between
    Pins(super::pins::Pins),
}

impl Command {
    pub fn run(&self, connection: &Connection) -> Result<Report> {
        match self {
            Self::Doctor(doctor) => doctor.run(connection),
            Self::Noise(noise) => noise.run(connection),
            Self::Flash(flash) => flash.run(),
            Self::Serve(serve) => serve.run(connection),
            #[cfg(feature = "sim")]
            Self::Sim(Sim::Pins(pins)) => pins.run(connection),
        }
    }
}
