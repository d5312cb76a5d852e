//! The commands that look after a module and its keys.

pub mod key_file;
mod status;

use anyhow::Result;
use clap::Subcommand;

use crate::device::Connection;
use crate::report::Report;

#[derive(Subcommand)]
pub enum Command {
    /// Show the module's state
    Status,
}

impl Command {
    pub fn run(&self, connection: &Connection) -> Result<Report> {
        match self {
            Self::Status => status::run(connection),
        }
    }
}
