//! The commands that are about the way to a module.

use anyhow::Result;
use clap::Subcommand;

use super::Connection;
use crate::report::Report;

#[derive(Subcommand)]
pub enum Command {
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
        match *self {
            #[cfg(feature = "sim")]
            Self::Sim(Sim::Pins(ref pins)) => pins.run(connection),
        }
    }
}
