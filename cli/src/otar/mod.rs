//! `p25scm otar`.

mod config;
pub mod input;
pub mod journal;
pub mod listen;
mod results;
pub mod seal;

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::{ArgAction, Args, Subcommand, ValueEnum};
use p25scm_driver::p25::KeyId;
use p25scm_driver::p25::kmm::Rsi;
use p25scm_files::parse;
use p25scm_otar::agent::{Agent, Settings};
use p25scm_otar::signature::{PublicKey, Signer};

use crate::confirm::FirmConsent;
use crate::device::Connection;
use crate::progress::Progress;
use crate::report::Report;
use config::Config;
pub use results::Results;

#[derive(Args)]
pub struct Otar {
    #[command(subcommand)]
    command: Command,
    /// Trust messages that are signed under this public key, given as its key ID and a PEM file.
    /// May be repeated
    #[arg(long, global = true, value_name = "KID=FILE", value_parser = named_file, action = ArgAction::Append)]
    trust: Vec<(KeyId, PathBuf)>,
    /// Sign the messages that have no message authentication code (MAC) with this private key,
    /// given as its key ID and a PEM file
    #[arg(long, global = true, value_name = "KID=FILE", value_parser = named_file)]
    sign: Option<(KeyId, PathBuf)>,
    /// Refuse every message that has neither a MAC nor a trusted signature
    #[arg(long, global = true)]
    require_signatures: bool,
    /// The revision of the OTAR standard, TIA-102.AACA, by which CMAC keys are derived. It must
    /// match the facility's
    #[arg(long, global = true, ignore_case = true, default_value = "d")]
    revision: Revision,
    /// Carry out commands only under the key of a Warm-Start, and not under a traffic key that
    /// other radios share. With `otar seal`, the module keeps this rule
    #[arg(long, global = true)]
    session_only: bool,
    /// Accept a weak kind of message, as release 0.1.1 did. May be repeated. A sealed module
    /// accepts none of them
    #[arg(
        long,
        global = true,
        value_name = "KIND",
        env = "P25SCM_OTAR_ALLOW",
        value_delimiter = ','
    )]
    allow: Vec<Weakness>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Weakness {
    /// A message that is encrypted under one key and has its MAC under another
    MixedKeys,
    /// MAC formats 00 and 01, which use a traffic key itself and not a derived key
    DedicatedMac,
    /// A DES MAC on a command that affects AES keys or RSIs
    DesMac,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Revision {
    C,
    D,
}

impl From<Revision> for p25scm_otar::Revision {
    fn from(revision: Revision) -> Self {
        match revision {
            Revision::C => Self::C,
            Revision::D => Self::D,
        }
    }
}

#[derive(Subcommand)]
enum Command {
    /// Carry out the rekeying messages in a file, and print the responses. Each line of both is one
    /// datagram in hex
    Apply {
        /// The file of datagrams, as `kmf forward` writes it, or - for standard input
        file: PathBuf,
    },
    /// Carry out rekeying messages that arrive over UDP, and answer them
    Listen(listen::Listen),
    /// Print a Hello message that asks the facility for keys, as a hex datagram
    Hello,
    /// Show or set the module's addresses (RSIs) and message numbers
    Config(Config),
    /// Seal the module: erase every key, and from then on let only the facility and the three-wire
    /// port change keys
    Seal(seal::Seal),
    /// Unseal the module: erase every key, and let this computer load keys again
    Unseal(FirmConsent),
}

impl Otar {
    pub fn run(&self, connection: &Connection) -> Result<Report> {
        let mut agent = self.agent(connection)?;
        match &self.command {
            Command::Apply { file } => {
                let datagrams = input::datagrams(file)?;
                let mut module = connection.open()?;
                let mut results = Results::new(&module);
                for (line, datagram) in Progress::new("Applying").over(datagrams.into_iter()) {
                    match agent.handle(&mut module, &datagram) {
                        Ok(handled) => results.add(line, &handled),
                        Err(error) => {
                            results.add_error(line, error);
                            break;
                        }
                    }
                }
                Ok(results.finish())
            }
            Command::Listen(listen) => listen.run(connection, &mut agent),
            Command::Hello => {
                let mut module = connection.open()?;
                let hello = hex::encode_upper(agent.hello(&mut module, true)?);
                let mut report = Results::new(&module).report;
                report.line(&hello).field("datagram", hello);
                Ok(report)
            }
            Command::Config(config) => config.run(connection),
            Command::Seal(seal) => seal.run(connection, self.session_only),
            Command::Unseal(consent) => seal::unseal(connection, consent),
        }
    }

    fn agent(&self, connection: &Connection) -> Result<Agent> {
        let mut settings = Settings::default();
        (settings.revision, settings.require_signatures) =
            (self.revision.into(), self.require_signatures);
        settings.session_only = self.session_only;
        settings.allowed.mixed_keys = self.allow.contains(&Weakness::MixedKeys);
        settings.allowed.dedicated_mac = self.allow.contains(&Weakness::DedicatedMac);
        settings.allowed.des_mac = self.allow.contains(&Weakness::DesMac);
        for (kid, path) in &self.trust {
            let key = PublicKey::from_pem(&input::pem(path)?)
                .with_context(|| path.display().to_string())?;
            ensure!(
                settings.trusted.insert(*kid, key).is_none(),
                "--trust names key ID {kid} twice"
            );
        }
        if let Some((kid, path)) = &self.sign {
            settings.signer = Some(
                Signer::from_pem(*kid, &input::pem(path)?)
                    .with_context(|| path.display().to_string())?,
            );
        }
        if matches!(self.command, Command::Apply { .. } | Command::Listen(_)) {
            settings.journal = journal::path(connection);
        }
        Ok(Agent::new(settings))
    }
}

pub fn rsi(text: &str) -> Result<Rsi> {
    Rsi::new(parse::number(text)?).context("an RSI has at most 24 bits")
}

fn named_file(text: &str) -> Result<(KeyId, PathBuf)> {
    let (kid, path) = text
        .split_once('=')
        .context("expected a key ID, = and a file")?;
    Ok((parse::key_id(kid)?, path.into()))
}
