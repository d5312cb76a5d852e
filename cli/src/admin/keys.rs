//! `p25scm keys`.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::{Args, Subcommand, ValueEnum};
use p25scm_driver::Transport;
use p25scm_driver::keys::{ClearKeyPolicy, KeyInfo, Lifetime};
use p25scm_driver::p25::{KeyRecord, KeysetId, Sln};
use p25scm_files::parse;

use super::custody::{self, OnTamper};
use super::generate::Generate;
use super::key_file::KeyFileOptions;
use super::key_table::{self, Row};
use super::{confirm_erasure, count, open};
use crate::code::Code;
use crate::confirm::{Consent, FirmConsent};
use crate::device::{AnyModule, Connection};
use crate::progress::Progress;
use crate::report::Report;

/// What a take-over destroys, beside the keys.
const TAKE_OVER: &str = "If the module has another ESN or damaged root records, a take-over also erases its authentication keys, its clear-key policy, its setting of what a tamper erases, its RSIs and message numbers, and its update key. If the update key is locked, the module then takes no more updates";

#[derive(Subcommand)]
pub enum Command {
    /// Store a file's keys in the module. The file is p25scm's CSV, KFDtool's .ekc, op25's JSON or
    /// dsd-fme's CSV
    Load(Load),
    /// Make a new random key, and write it to a key file that only you can read
    Generate(Generate),
    /// Show which keys the module holds
    List {
        /// Add each key's check value, which identifies the key without revealing it. Compare the
        /// values with another module's, or with `keys load --dry-run`
        #[arg(long)]
        check: bool,
    },
    /// Erase chosen keys, so that they cannot be recovered
    Erase(Erase),
    /// Activate a keyset, so that new calls are encrypted with its keys
    Changeover {
        /// The number of the keyset to activate
        #[arg(value_parser = parse::number::<u8>)]
        keyset: u8,
    },
    /// Erase every key
    Zeroize(Zeroize),
    /// Set who may load clear keys, which are not wrapped under another key. Changing to a looser
    /// policy erases every key
    Policy {
        /// Where the module accepts clear keys from
        policy: Policy,
        /// Do not ask before erasing the module's keys
        #[arg(long)]
        yes: bool,
    },
    /// Set which keys are erased when the tamper pin goes low. Changing back to keep-stored erases
    /// every key
    OnTamper {
        /// What a tamper does from now on
        effect: OnTamper,
        /// Do not ask before erasing the module's keys
        #[arg(long)]
        yes: bool,
    },
}

#[derive(Args)]
pub struct Load {
    /// The key file, or - for standard input. The format is found from the content
    file: PathBuf,
    /// Check the file, and show its keys' IDs and check values, without using a module
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    key_file: KeyFileOptions,
    #[command(flatten)]
    consent: Consent,
}

#[derive(Args)]
pub struct Erase {
    /// The key's storage location number (SLN). For several keys, repeat the option or use commas
    #[arg(long, visible_alias = "ckr", value_parser = parse::number::<u16>, required = true, value_delimiter = ',')]
    sln: Vec<u16>,
    /// The key's keyset [default: the active keyset]
    #[arg(long, value_parser = parse::number::<u8>)]
    keyset: Option<u8>,
    #[command(flatten)]
    consent: Consent,
}

#[derive(Args)]
pub struct Zeroize {
    #[command(flatten)]
    consent: FirmConsent,
    /// Also erase a module whose ESN file (the host's secret) is lost, or whose root records are
    /// damaged. That erases the module's policy, tamper setting, RSIs, message numbers and update
    /// key too. If the update key was locked, the module accepts no more updates. The module then
    /// belongs to this host's ESN file
    #[arg(long)]
    take_over: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Policy {
    /// From this computer, and from a keyloader on the three-wire port
    Anywhere,
    /// Only from a keyloader on the three-wire port
    WireOnly,
    /// From nobody: every key must come wrapped under a key encryption key (KEK)
    Nowhere,
}

impl From<ClearKeyPolicy> for Policy {
    fn from(policy: ClearKeyPolicy) -> Self {
        match policy {
            ClearKeyPolicy::Anywhere => Self::Anywhere,
            ClearKeyPolicy::WireOnly => Self::WireOnly,
            ClearKeyPolicy::Nowhere => Self::Nowhere,
        }
    }
}

impl Policy {
    pub fn name(self) -> String {
        (self
            .to_possible_value()
            .map(|value| value.get_name().into()))
        .unwrap_or_default()
    }

    pub fn describe(self) -> &'static str {
        match self {
            Self::Anywhere => "taken from the host and on the three-wire port",
            Self::WireOnly => "taken only on the three-wire port",
            Self::Nowhere => "refused",
        }
    }

    fn set(self, connection: &Connection, yes: bool) -> Result<Report> {
        let policy = match self {
            Self::Anywhere => ClearKeyPolicy::Anywhere,
            Self::WireOnly => ClearKeyPolicy::WireOnly,
            Self::Nowhere => ClearKeyPolicy::Nowhere,
        };
        let mut module = open(connection)?;
        let loosens = policy < module.info()?.policy;
        if loosens {
            confirm_erasure(&mut module, "a looser policy", yes)?;
        }
        module.set_policy(policy)?;
        let mut report = Report::on(module.transport().link());
        if loosens {
            report.line("Erased every key.");
        }
        report.line(format_args!("Clear keys are {}.", self.describe()));
        report
            .field("policy", self.name())
            .field("zeroized", loosens);
        Ok(report)
    }
}

impl Command {
    pub fn run(&self, connection: &Connection) -> Result<Report> {
        match self {
            Self::Load(load) => load.run(connection),
            Self::Generate(generate) => generate.run(),
            Self::List { check } => list(connection, *check),
            Self::Erase(erase) => erase.run(connection),
            Self::Changeover { keyset } => changeover(connection, KeysetId(*keyset)),
            Self::Zeroize(zeroize) => zeroize.run(connection),
            Self::Policy { policy, yes } => policy.set(connection, *yes),
            Self::OnTamper { effect, yes } => effect.set(connection, *yes),
        }
    }
}

impl Load {
    fn run(&self, connection: &Connection) -> Result<Report> {
        let keys = self.key_file.read(&self.file)?;
        let amount = count(keys.len(), "key");
        if self.dry_run {
            let mut report = Report::default();
            key_table::show(
                &keys.iter().map(Row::in_file).collect::<Vec<_>>(),
                &mut report,
            );
            report
                .line(format_args!("Would load {amount}."))
                .field("loaded", 0);
            return Ok(report);
        }
        let mut module = open(connection)?;
        if self.consent.is_needed()
            && let replaced @ 1.. = occupied_slots(&mut module, &keys)?
        {
            let replaced = count(replaced, "stored key");
            (self.consent).ask(format_args!("This replaces {replaced}"))?;
        }
        let _progress = Progress::new("Loading keys");
        let loaded = module.load_keys(&keys);
        let held = module.info().map(|info| info.keys);
        match (loaded, &held) {
            (Err(error), Ok(held)) => {
                let held = count((*held).into(), "key");
                let message = format!("{error}; the module now holds {held}");
                return Err(Code::of(&error.into()).error(message));
            }
            (loaded, _) => loaded?,
        }
        let held = held?;
        let mut report = Report::on(module.transport().link());
        report.line(format_args!("Loaded {amount}. The module holds {held}."));
        report.field("loaded", keys.len()).field("held", held);
        Ok(report)
    }
}

/// How many of `keys` would take the place of a stored one.
fn occupied_slots(module: &mut AnyModule, keys: &[KeyRecord]) -> Result<usize> {
    let (held, active) = (module.list_keys()?, module.active_keysets()?);
    let stored = held.iter().filter(|old| old.lifetime == Lifetime::Stored);
    let replaced =
        stored.filter(|old| (keys.iter()).any(|new| is_at(old, new.keyset, new.sln, &active)));
    Ok(replaced.count())
}

/// Whether `key` is at `sln` of `keyset`. A keyset of `None` means the active keyset.
fn is_at(key: &KeyInfo, keyset: Option<KeysetId>, sln: Sln, active: &[KeysetId]) -> bool {
    key.sln == sln && keyset.map_or(active.contains(&key.keyset), |keyset| keyset == key.keyset)
}

fn list(connection: &Connection, check: bool) -> Result<Report> {
    let mut module = open(connection)?;
    let (keys, active) = (module.list_keys()?, module.active_keysets()?);
    if keys.is_empty() {
        custody::warn_of_erasure(&mut module)?;
    }
    let mut rows = Vec::new();
    for key in &keys {
        let value = check.then(|| module.key_check(key)).transpose()?;
        rows.push(Row::in_module(key, &active, value));
    }
    let mut report = Report::on(module.transport().link());
    key_table::show(&rows, &mut report);
    report.line(format_args!(
        "The module holds {}.",
        count(rows.len(), "key")
    ));
    Ok(report)
}

impl Erase {
    fn run(&self, connection: &Connection) -> Result<Report> {
        let mut slns = self.sln.clone();
        slns.sort_unstable();
        slns.dedup();
        let mut module = open(connection)?;
        let (held, active) = (module.list_keys()?, module.active_keysets()?);
        let keyset = self.keyset.map(KeysetId);
        // A typing error in one of them should not cost the others.
        for &sln in &slns {
            let found = (held.iter()).any(|key| is_at(key, keyset, Sln(sln), &active));
            let place = keyset.map_or("the active keyset".into(), |keyset| {
                format!("keyset {keyset}")
            });
            ensure!(
                found,
                "there is no key at SLN {sln} of {place}; nothing was erased"
            );
        }
        let amount = count(slns.len(), "key");
        (self.consent).ask(format_args!("This erases {amount} for good"))?;
        let _progress = Progress::new("Erasing");
        module.erase_slots(slns.iter().map(|&sln| (keyset, Sln(sln))))?;
        let mut report = Report::on(module.transport().link());
        report.line(format_args!("Erased {amount}."));
        report.field("erased", slns.len());
        Ok(report)
    }
}

fn changeover(connection: &Connection, keyset: KeysetId) -> Result<Report> {
    let mut module = open(connection)?;
    let old = module.changeover(keyset)?;
    let mut report = Report::on(module.transport().link());
    if old == keyset {
        report.line(format_args!("Keyset {keyset} is active already."));
    } else {
        report.line(format_args!(
            "Keyset {keyset} is active in place of keyset {old}."
        ));
    }
    report.field("superseded", old.0).field("active", keyset.0);
    Ok(report)
}

impl Zeroize {
    fn run(&self, connection: &Connection) -> Result<Report> {
        const WARNING: &str = "This erases every key of the module for good";
        let mut module = if self.take_over {
            (self.consent).tell_and_ask(format_args!("{WARNING}. {TAKE_OVER}"))?;
            connection.take_over()?
        } else {
            self.consent.ask(WARNING)?;
            open(connection)?
        };
        let _progress = Progress::new("Erasing");
        module.zeroize().context("the keys may not all be erased")?;
        let mut report = Report::on(module.transport().link());
        report.line("Erased every key.").field("zeroized", true);
        Ok(report)
    }
}
