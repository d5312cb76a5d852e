//! `p25scm otar`.

pub mod input;
pub mod journal;
pub mod listen;

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::{ArgAction, Args, Subcommand, ValueEnum};
use p25scm_driver::Transport;
use p25scm_driver::p25::KeyId;
use p25scm_driver::p25::kmm::{Rsi, Status};
use p25scm_files::parse;
use p25scm_otar::agent::{self, Agent, Handled, Primitives, RsiUpdate, Settings};
use p25scm_otar::signature::{PublicKey, Signer};
use serde_json::{Value, json};

use crate::device::{AnyModule, Connection};
use crate::progress::Progress;
use crate::report::{Report, note};

#[derive(Args)]
pub struct Otar {
    #[command(subcommand)]
    command: Command,
    /// Trust signatures under this public key in PEM; may be repeated
    #[arg(long, global = true, value_name = "KID=FILE", value_parser = named_file, action = ArgAction::Append)]
    trust: Vec<(KeyId, PathBuf)>,
    /// Sign what has no MAC with this private key in PEM
    #[arg(long, global = true, value_name = "KID=FILE", value_parser = named_file)]
    sign: Option<(KeyId, PathBuf)>,
    /// Refuse every message that has neither a MAC nor a trusted signature
    #[arg(long, global = true)]
    require_signatures: bool,
    /// The revision of TIA-102.AACA by which CMAC keys are derived
    #[arg(long, global = true, ignore_case = true, default_value = "d")]
    revision: Revision,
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
    /// Serve a file of hex datagrams, one a line, and print the responses likewise
    Apply {
        /// The file, or - for standard input
        file: PathBuf,
    },
    /// Serve datagrams over UDP
    Listen(listen::Listen),
    /// Print a Hello that asks for a rekey, as a hex datagram
    Hello,
    /// Show the module's RSIs and message numbers, or set them
    Config(Config),
}

#[derive(Args)]
struct Config {
    /// The module's individual RSI
    #[arg(long, value_parser = rsi)]
    rsi: Option<Rsi>,
    /// Its last message number [default: unchanged, or 0 with another RSI]
    #[arg(long, value_parser = parse::number::<u16>)]
    number: Option<u16>,
    /// Its group RSI, or 0 for none
    #[arg(long, value_parser = rsi)]
    group_rsi: Option<Rsi>,
    /// The RSI of its key management facility
    #[arg(long, value_parser = rsi)]
    kmf_rsi: Option<Rsi>,
    /// How far ahead a message number may be. 65535 lets every replay through
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..))]
    period: Option<u16>,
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
        }
    }

    fn agent(&self, connection: &Connection) -> Result<Agent> {
        let mut settings = Settings::default();
        (settings.revision, settings.require_signatures) =
            (self.revision.into(), self.require_signatures);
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

impl Config {
    fn run(&self, connection: &Connection) -> Result<Report> {
        let mut module = connection.open()?;
        let mut report = Report::on(module.transport().link());
        let mut module = Primitives(&mut module);
        let old = module.addresses()?;
        let (rsi, kmf) = (
            self.rsi.unwrap_or(old.individual.0),
            self.kmf_rsi.unwrap_or(old.kmf),
        );
        ensure!(
            rsi.is_individual(),
            "an individual RSI is from 1 to 9999998"
        );
        ensure!(
            kmf.is_individual() || kmf == Rsi::DEFAULT_KMF,
            "a KMF's RSI is from 1 to 9999999"
        );
        let number = self.number.unwrap_or(if rsi == old.individual.0 {
            old.individual.1
        } else {
            0
        });
        let group = match (old.group.map(|group| group.0), self.group_rsi) {
            (_, Some(new)) if new != Rsi::NONE && !new.is_group() => {
                anyhow::bail!("a group RSI is from 10000000 to 16777214")
            }
            (Some(old), Some(new)) if old != new => Some(RsiUpdate::Change(old, new, 0)),
            (None, Some(new)) if new != Rsi::NONE => Some(RsiUpdate::Add(new, 0)),
            _ => None,
        };
        for update in [
            RsiUpdate::Kmf(kmf, self.period.unwrap_or(old.period)),
            RsiUpdate::Add(rsi, number),
        ]
        .into_iter()
        .chain(group)
        {
            let status = module.set_rsi(update)?;
            ensure!(
                status == Status::DONE,
                "the module refused the change: {status}"
            );
        }
        let new = module.addresses()?;
        let unset = if new.are_unset() {
            " (unset: the first authentic command sets it)"
        } else {
            ""
        };
        report
            .line(format_args!(
                "RSI:        {}, last message number {}{unset}",
                new.individual.0, new.individual.1
            ))
            .line(
                new.group
                    .map_or("Group RSI:  none".into(), |(rsi, number)| {
                        format!("Group RSI:  {rsi}, last message number {number}")
                    }),
            )
            .line(format_args!(
                "KMF RSI:    {}\nPeriod:     {}",
                new.kmf, new.period
            ))
            .field("rsi", new.individual.0.get())
            .field("number", new.individual.1)
            .field("group_rsi", new.group.map(|group| group.0.get()))
            .field("group_number", new.group.map(|group| group.1))
            .field("kmf_rsi", new.kmf.get())
            .field("period", new.period);
        Ok(report)
    }
}

/// What became of a file's messages. Standard output holds only the responses, so that it can go
/// back to the facility.
pub struct Results {
    pub report: Report,
    messages: Vec<Value>,
    responses: Vec<String>,
}

impl Results {
    pub fn new(module: &AnyModule) -> Self {
        let (mut report, simulated) = (Report::default(), module.transport().link().simulated);
        report.field("simulated", simulated);
        if simulated {
            note("This module is simulated.");
        }
        Self {
            report,
            messages: Vec::new(),
            responses: Vec::new(),
        }
    }

    pub fn add(&mut self, line: usize, handled: &Handled) {
        let outcome = handled.outcome;
        note_outcome(format_args!("line {line}"), handled);
        self.messages.push(
            json!({ "line": line, "ok": outcome.is_success(), "outcome": outcome.to_string() }),
        );
        if !outcome.is_success() {
            self.report.fail();
        }
        for response in handled.responses.iter().map(hex::encode_upper) {
            self.report.line(&response);
            self.responses.push(response);
        }
    }

    /// The responses so far are still printed, since their commands have been carried out.
    pub fn add_error(&mut self, line: usize, error: agent::Error) {
        let message = format!("line {line}: {:#}", anyhow::Error::from(error));
        note(format_args!("error: {message}"));
        self.report.fail().field("error", message);
    }

    pub fn finish(mut self) -> Report {
        self.report
            .field("messages", self.messages)
            .field("responses", self.responses);
        self.report
    }
}

fn note_outcome(place: impl std::fmt::Display, handled: &Handled) {
    note(format_args!("{place}: {}", handled.outcome));
    if let Some(warning) = &handled.warning {
        note(format_args!("warning: {warning}"));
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
