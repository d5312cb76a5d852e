//! The `p25scm` command. `docs/cli.md` is its manual.

mod admin;
mod ais;
mod bench;
mod code;
mod confirm;
#[cfg(feature = "sim")]
mod demo;
mod device;
mod gateway;
mod help;
mod hint;
mod interrupt;
mod kmf;
mod memory;
mod otar;
mod pipe;
mod progress;
mod report;
mod telemetry;
mod voice;
mod wait;

use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use device::Connection;
use report::Report;

/// An open secure cryptographic module for P25 and NXDN radio.
#[derive(Parser)]
#[command(name = "p25scm", version)]
struct Cli {
    #[command(flatten)]
    connection: Connection,
    /// Print the result as one JSON object
    #[arg(long, global = true, help_heading = "Options of every command")]
    json: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run 16 calls at once on a temporary simulated module, and check every frame
    #[cfg(feature = "sim")]
    Demo,
    /// Encrypt a recording (.mbe, .imb or .amb)
    Encrypt(voice::Encrypt),
    /// Decrypt a recording (.mbe, .imb or .amb), or a folder of recordings
    Decrypt(voice::Decrypt),
    /// Join talkgroups on a clear network to talkgroups on an encrypted one, for live calls
    Gateway(gateway::Gateway),
    /// Show what recordings hold and which keys they need, without a module
    Info(voice::Info),
    /// Measure voice throughput and link efficiency
    Bench(bench::Bench),
    #[command(flatten)]
    Admin(admin::Command),
    /// Rekey the module over the air (OTAR), from a key management facility
    Otar(otar::Otar),
    /// Write, read and apply the US Coast Guard's rekey command for ships' AIS radios
    Ais(ais::Ais),
    /// Run a key management facility (KMF), which keeps a fleet's keys and rekeys its radios
    Kmf(kmf::Facility),
    #[command(flatten)]
    Device(device::Command),
    #[command(flatten)]
    Help(help::Command),
}

fn program() -> clap::Command {
    help::with_examples(
        Cli::command().mut_subcommand("kmf", help::without_module_options),
        "",
    )
}

fn main() -> ExitCode {
    memory::lock();
    let matches = program().try_get_matches();
    match matches.and_then(|matches| Cli::from_arg_matches(&matches)) {
        Ok(cli) => report::finish(run(&cli.command, &cli.connection, cli.json), cli.json),
        Err(error) => report::exit_for_usage(&error),
    }
}

fn run(command: &Command, connection: &Connection, json: bool) -> Result<Report> {
    match command {
        #[cfg(feature = "sim")]
        Command::Demo => demo::run(connection),
        Command::Encrypt(encrypt) => encrypt.run(connection),
        Command::Decrypt(decrypt) => decrypt.run(connection),
        Command::Gateway(gateway) => gateway.run(connection),
        Command::Info(info) => info.run(),
        Command::Bench(bench) => bench.run(connection),
        Command::Admin(command) => command.run(connection),
        Command::Otar(otar) => otar.run(connection),
        Command::Ais(ais) => ais.run(connection),
        Command::Kmf(kmf) => kmf.run(json),
        Command::Device(command) => command.run(connection),
        Command::Help(command) => command.run(program()),
    }
}
