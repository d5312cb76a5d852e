//! `p25scm kmf unit`.

mod incidents;
mod lost;
mod records;
mod show;
mod spreadsheet;
mod ukeks;

use anyhow::{Result, ensure};
use clap::{Args, Subcommand};
use p25scm_driver::p25::Ckr;
use p25scm_kmf::{Kmf, Standing};

use super::{ckr, done};
use crate::code::Code;
use crate::report::Report;

#[derive(Subcommand)]
pub enum Command {
    /// List the units, or those that match
    List(show::List),
    /// Show all that is known of a unit: its keys, what it is due, why it waits, and its history
    Show(Named),
    #[command(flatten)]
    Records(records::Command),
    /// Add the units of a CSV file, or update them. If any row is wrong, nothing is changed
    Import(spreadsheet::Import),
    /// Write the units as CSV, without keys
    Export(spreadsheet::Export),
    #[command(flatten)]
    Ukeks(ukeks::Command),
    /// Lock a lost or stolen unit out, and replace the keys that it puts at risk
    Lost(lost::Lost),
    #[command(flatten)]
    Incidents(incidents::Command),
}

#[derive(Args)]
pub struct Named {
    /// The unit's name, RSI or serial number
    name: String,
}

#[derive(Args)]
pub struct Ckrs {
    /// The unit or the group
    pub name: String,
    /// The CKRs, with spaces or commas between them
    #[arg(required = true, value_name = "CKR", value_delimiter = ',', value_parser = ckr)]
    pub ckrs: Vec<Ckr>,
}

impl Command {
    pub fn run(&self, kmf: &Kmf, json: bool) -> Result<Report> {
        match self {
            Self::List(list) => list.run(kmf, json),
            Self::Show(Named { name }) => show::show(kmf, name),
            Self::Records(command) => command.run(kmf),
            Self::Import(import) => import.run(kmf),
            Self::Export(export) => export.run(kmf),
            Self::Ukeks(command) => command.run(kmf),
            Self::Lost(lost) => lost.run(kmf),
            Self::Incidents(command) => command.run(kmf),
        }
    }
}

/// The unit's name as it is stored, which the user may have given as an RSI or a serial number.
fn stored_name(kmf: &Kmf, name: &str) -> Result<String> {
    Ok(kmf.unit_status(name)?.name)
}

/// The stored name of a unit that is to be changed. A retired radio is refused, because its name
/// may now be that of the spare which replaced it.
pub fn name_in_service(kmf: &Kmf, name: &str) -> Result<String> {
    let unit = kmf.unit_status(name)?;
    ensure!(
        unit.standing != Standing::Retired,
        Code::Refused.error(format_args!("unit \"{}\" is retired", unit.name))
    );
    Ok(unit.name)
}

/// The report that the unit is now in `state`.
fn unit_is(kmf: &Kmf, name: &str, state: impl std::fmt::Display) -> Result<Report> {
    Ok(done(format!(
        "Unit \"{}\" {state}.",
        stored_name(kmf, name)?
    )))
}
