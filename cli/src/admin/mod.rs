//! The commands that look after a module and its keys.

mod custody;
mod firmware;
mod generate;
pub mod key_file;
mod key_fill;
mod key_table;
mod keys;
mod status;

use anyhow::{Result, ensure};
use clap::Subcommand;
use p25scm_driver::Error;

use crate::code::Code;
use crate::confirm;
use crate::device::{AnyModule, Connection};
use crate::report::{Report, note};

#[derive(Subcommand)]
pub enum Command {
    /// Show the module's firmware, self tests, count of keys and settings
    Status,
    /// Run the module's self tests
    Selftest,
    /// Generate, load, list and erase keys
    #[command(subcommand)]
    Keys(keys::Command),
    /// Load keys from a keyloader, by cable or over UDP
    #[command(subcommand)]
    Keyfill(key_fill::Command),
    /// Sign and update the module's firmware
    #[command(subcommand)]
    Firmware(firmware::Command),
}

impl Command {
    pub fn run(&self, connection: &Connection) -> Result<Report> {
        match self {
            Self::Status => status::show(connection),
            Self::Selftest => status::self_test(connection),
            Self::Keys(command) => command.run(connection),
            Self::Keyfill(command) => command.run(connection),
            Self::Firmware(command) => command.run(connection),
        }
    }
}

/// Opens the module, and warns if its flash is damaged.
pub fn open(connection: &Connection) -> Result<AnyModule> {
    let mut module = connection
        .open()
        .map_err(|error| match error.downcast_ref() {
            Some(Error::WrongEsn | Error::MissingEsnFile(_)) => Code::WrongEsn.error(format_args!(
                "{error} (`p25scm keys zeroize --yes --take-over`)"
            )),
            _ => error,
        })?;
    let damaged = module.info()?.damaged_records;
    if damaged > 0 {
        note(format_args!(
            "warning: the module's flash has {}; see `p25scm keys list`, and load any missing key again",
            count(damaged.into(), "damaged record")
        ));
    }
    Ok(module)
}

/// Refuses a step that erases every key, unless there is none or the user has said yes.
fn confirm_erasure(module: &mut AnyModule, step: &str, yes: bool) -> Result<()> {
    let info = module.info()?;
    let held = usize::from(info.keys) + usize::from(info.authentication_keys);
    if yes || held == 0 {
        return Ok(());
    }
    let warning = format!("{step} erases the module's {}", count(held, "key"));
    ensure!(
        confirm::was_typed(),
        Code::NotConfirmed.error(format_args!("{warning}; give --yes to go ahead"))
    );
    confirm::ask(format_args!("Note that {warning}"))
}

/// Counts a noun, as in `1 key` and `2 keys`.
fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
