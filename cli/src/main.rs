//! The `p25scm` command. `docs/cli.md` is its manual.

mod admin;
mod ais;
mod bench;
#[cfg(feature = "sim")]
mod demo;
mod device;
mod kmf;
mod otar;
mod report;
mod voice;

use std::process::ExitCode;

use anyhow::Result;
use clap::{Parser, Subcommand};

use device::Connection;
use report::Report;

/// An open secure cryptographic module for P25 and NXDN radio.
#[derive(Parser)]
#[command(name = "p25scm", version)]
struct Cli {
    #[command(flatten)]
    connection: Connection,
    /// Print one JSON object
    #[arg(long, global = true, help_heading = "Options of every command")]
    json: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run 16 calls at once on a scratch simulated module, and check them
    #[cfg(feature = "sim")]
    Demo,
    /// Encrypt a recording (.mbe, .imb or .amb)
    Encrypt(voice::Encrypt),
    /// Decrypt a recording (.mbe, .imb or .amb)
    Decrypt(voice::Decrypt),
    /// Measure voice throughput and link efficiency
    Bench(bench::Bench),
    #[command(flatten)]
    Admin(admin::Command),
    /// Rekey the module over the air
    Otar(otar::Otar),
    /// Write, read and apply the AIS rekey command
    Ais(ais::Ais),
    /// Run a key management facility
    Kmf(kmf::Facility),
    #[command(flatten)]
    Device(device::Command),
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    report::finish(run(&cli.command, &cli.connection), cli.json)
}

fn run(command: &Command, connection: &Connection) -> Result<Report> {
    match command {
        #[cfg(feature = "sim")]
        Command::Demo => demo::run(connection),
        Command::Encrypt(encrypt) => encrypt.run(connection),
        Command::Decrypt(decrypt) => decrypt.run(connection),
        Command::Bench(bench) => bench.run(connection),
        Command::Admin(command) => command.run(connection),
        Command::Otar(otar) => otar.run(connection),
        Command::Ais(ais) => ais.run(connection),
        Command::Kmf(kmf) => kmf.run(),
        Command::Device(command) => command.run(connection),
    }
}
