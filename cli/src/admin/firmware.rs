//! `p25scm firmware`.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::{Args, Subcommand};
use p25scm_draft::Draft;
use p25scm_driver::Transport;
use p25scm_driver::keys::{
    FirmwareVersion, Update, UpdateError, create_update_key, read_update_key,
};

use super::{confirm_erasure, open};
use crate::confirm::FirmConsent;
use crate::device::Connection;
use crate::pipe;
use crate::progress::Progress;
use crate::report::Report;

#[derive(Subcommand)]
pub enum Command {
    /// Set the update key, which firmware updates must be signed with. This erases every other key
    SetKey(SetKey),
    /// Lock the update key, so that no host can set another. No command undoes the lock
    Lock(FirmConsent),
    /// Sign a firmware image with the update key, without using a module
    Sign(Sign),
    /// Update the firmware. The keys are kept, and after a failure the module keeps its old
    /// firmware
    Update {
        /// The signed update that `firmware sign` wrote, or - for standard input
        file: PathBuf,
    },
}

#[derive(Args)]
pub struct SetKey {
    /// The file with the update key, as 64 hex digits
    key_file: PathBuf,
    /// Create KEY_FILE, with a new random key
    #[arg(long)]
    create: bool,
    /// Do not ask before erasing the module's keys
    #[arg(long)]
    yes: bool,
}

#[derive(Args)]
pub struct Sign {
    /// The firmware image, or - for standard input [default: the image built into this program]
    #[arg(required = !cfg!(feature = "sim"))]
    image: Option<PathBuf>,
    /// The file with the update key, as given to `firmware set-key`
    #[arg(long, value_name = "FILE")]
    key_file: PathBuf,
    /// The version to give the update, such as 0.2.0 [default: the image's own]
    #[arg(long, value_name = "VERSION", value_parser = version)]
    as_version: Option<FirmwareVersion>,
    /// The new file for the signed update, or - for standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
}

impl Command {
    pub fn run(&self, connection: &Connection) -> Result<Report> {
        match self {
            Self::SetKey(set_key) => set_key.run(connection),
            Self::Lock(consent) => lock(connection, consent),
            Self::Sign(sign) => sign.run(),
            Self::Update { file } => update(connection, file),
        }
    }
}

impl SetKey {
    fn run(&self, connection: &Connection) -> Result<Report> {
        let existing = (!self.create)
            .then(|| read_update_key(&self.key_file))
            .transpose()?;
        let mut module = open(connection)?;
        ensure!(!module.info()?.update_key_locked, UpdateError::Locked);
        confirm_erasure(&mut module, "setting the update key", self.yes)?;
        let key = existing.map_or_else(|| create_update_key(&self.key_file), Ok)?;
        module.set_update_key(&key)?;
        let mut report = Report::on(module.transport().link());
        report.field("update_key", true).line(format_args!(
            "The update key is set. Whoever has {} can sign firmware that reads keys, so keep it off this host.",
            self.key_file.display()
        ));
        Ok(report)
    }
}

impl Sign {
    fn run(&self) -> Result<Report> {
        let pipe = pipe::output(&self.output)?;
        let key = read_update_key(&self.key_file)?;
        let (image, name) = match &self.image {
            Some(path) => (read(path)?, path.display().to_string()),
            #[cfg(feature = "sim")]
            None => (p25scm_sim::FIRMWARE.to_vec(), "the built-in image".into()),
            #[cfg(not(feature = "sim"))]
            None => anyhow::bail!("this build has no firmware in it; name an image"),
        };
        let update = Update::sign(&image, self.as_version, &key).context(name)?;
        let octets = update.to_octets();
        let written = match pipe {
            Some(mut pipe) => pipe.write_all(&octets),
            None => Draft::with_default_permissions(&self.output)
                .and_then(|draft| draft.with(&octets)?.create()),
        };
        written.with_context(|| format!("cannot write {}", self.output.display()))?;
        let (mut report, version) = (Report::default(), update.version());
        report.line(format_args!(
            "Signed version {version} into {}.",
            pipe::output_name(&self.output)
        ));
        report.field("firmware", version.to_string());
        Ok(report)
    }
}

fn lock(connection: &Connection, consent: &FirmConsent) -> Result<Report> {
    let mut module = open(connection)?;
    let has_key = module.info()?.has_update_key;
    let effect = match has_key {
        true => "only updates signed with its present update key",
        false => "no update at all, since it has no update key",
    };
    consent.ask(format_args!(
        "The lock cannot be undone: the module will take {effect}"
    ))?;
    module.lock_update_key()?;
    let mut report = Report::on(module.transport().link());
    report.line(format_args!("Locked. The module takes {effect}."));
    report
        .field("update_key", has_key)
        .field("update_key_locked", true);
    Ok(report)
}

fn update(connection: &Connection, file: &Path) -> Result<Report> {
    let update = Update::parse(&read(file)?).with_context(|| file.display().to_string())?;
    let mut module = open(connection)?;
    let (old, progress) = (module.info()?.firmware, Progress::new("Updating"));
    module.update_firmware(&update, |sent, total| {
        progress.set(sent as u64, total as u64)
    })?;
    drop(progress);
    let mut module = connection
        .authenticate(module.reopen())
        .context("the update was accepted, but the module did not come back")?;
    let new = module.info()?.firmware;
    ensure!(
        new == update.version(),
        "the update was accepted, but the module runs version {new}"
    );
    let mut report = Report::on(module.transport().link());
    report.line(format_args!("Updated the firmware from {old} to {new}."));
    report
        .field("previous", old.to_string())
        .field("firmware", new.to_string());
    Ok(report)
}

fn read(path: &Path) -> Result<Vec<u8>> {
    // A board's `firmware.bin` fills both slots.
    const MAX_OCTETS: usize = 2 * Update::MAX_OCTETS;
    let octets = pipe::read(path, MAX_OCTETS)?.to_vec();
    ensure!(
        octets.len() <= MAX_OCTETS,
        "{} is too large for firmware",
        path.display()
    );
    Ok(octets)
}

fn version(text: &str) -> Result<FirmwareVersion, &'static str> {
    let parts: Option<Vec<u8>> = text.split('.').map(|part| part.parse().ok()).collect();
    (parts
        .and_then(|parts| parts.try_into().ok())
        .map(FirmwareVersion::new))
    .ok_or("a version is three numbers up to 255, such as 0.2.0")
}
