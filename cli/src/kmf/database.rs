//! The commands about the database as a whole: `init`, `backup`, `restore` and the settings.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::{Args, Subcommand};
use p25scm_driver::p25::KeyId;
use p25scm_driver::p25::kmm::Rsi;
use p25scm_files::parse;
use p25scm_kmf::{Damage, Kmf, MAX_DISTINCT_RESTORES, RestoreOptions, Setup};

use super::{Facility, done, new_password, warn_if_short};
use crate::code::Code;
use crate::otar::{input, rsi};
use crate::pipe::real_file;
use crate::progress::Progress;
use crate::report::{Report, note};

#[derive(Args)]
pub struct Init {
    /// The facility's own radio set identifier (RSI)
    #[arg(long, value_parser = rsi)]
    rsi: Rsi,
    /// The facility's name, which heads its reports and starts the names of its UKEKs
    #[arg(long)]
    name: Option<String>,
    /// Days in a crypto period
    #[arg(long, value_name = "DAYS", default_value_t = 30)]
    period: u16,
    /// The ID of the first generated traffic key. Facilities that share keys should start far apart
    #[arg(long, value_name = "KID", value_parser = parse::key_id, default_value = "1")]
    first_kid: KeyId,
}

impl Init {
    pub fn run(&self, facility: &Facility, db: &Path) -> Result<Report> {
        let mut setup = Setup::new(self.rsi);
        (setup.period_days, setup.first_kid) = (self.period, self.first_kid);
        let password = match facility.password_file.is_some()
            || std::env::var_os("P25SCM_PASSWORD").is_some()
        {
            true => facility.password()?,
            false => new_password(None, "--password-file or P25SCM_PASSWORD")?,
        };
        warn_if_short(&password);
        match &self.name {
            Some(name) => Kmf::create_named(db, &password, setup, name)?,
            None => Kmf::create(db, &password, setup)?,
        };
        Ok(done(format!(
            "Made {}. Without its password, its keys are lost.",
            db.display()
        )))
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Check that every stored key still opens, and name those that do not
    Check {
        /// First erase the damaged keys that are no longer in use, so that they do not stop a backup
        #[arg(long)]
        discard: bool,
    },
    /// Write a copy of the database, under the same passwords, and prove that the copy restores
    Backup {
        /// The copy, which must not exist
        #[arg(value_parser = real_file())]
        file: PathBuf,
        /// Write the copy even if some keys are damaged
        #[arg(long)]
        allow_damage: bool,
    },
    /// Make the database, which must not exist, from a backup
    Restore {
        /// The backup
        #[arg(value_parser = real_file())]
        file: PathBuf,
        /// Restore the backup even if some of its keys are damaged
        #[arg(long)]
        allow_damage: bool,
    },
    /// Change the database's own password, and the master key with it
    Password {
        /// A file with the new password [default: a prompt]
        #[arg(long, value_name = "FILE")]
        new_password_file: Option<PathBuf>,
    },
    /// Give the facility a name, or another one
    Rename {
        /// The new name
        name: String,
    },
    /// Sign the messages that have no MAC, for radios that run with --require-signatures
    SigningKey {
        /// The ID by which radios trust the key, and the file with the private key in PEM
        #[arg(value_name = "KID=FILE", value_parser = numbered_file, required_unless_present = "off")]
        key: Option<(KeyId, PathBuf)>,
        /// Stop signing, and erase the key
        #[arg(long, conflicts_with = "key")]
        off: bool,
    },
}

impl Command {
    pub fn run(&self, facility: &Facility, db: &Path) -> Result<Report> {
        match self {
            Self::Check { discard } => {
                let kmf = facility.open(db)?;
                if *discard {
                    (kmf.discard_damaged_keys()?.iter())
                        .for_each(|damage| note(format_args!("{damage}, and is discarded")));
                }
                let damage = kmf.damage()?;
                let mut report = done(match damage.len() {
                    0 => "Every stored key passes its check.".into(),
                    count => format!("Damaged keys: {count}."),
                });
                damage
                    .iter()
                    .for_each(|damage| _ = report.line(with_cure(damage)));
                report.field(
                    "damage",
                    Vec::from_iter(damage.iter().map(ToString::to_string)),
                );
                if !damage.is_empty() {
                    report.fail_with(Code::Damaged);
                }
                Ok(report)
            }
            Self::Backup { file, allow_damage } => {
                let (kmf, _progress) = (facility.open(db)?, Progress::new("Copying"));
                crate::interrupt::hold()?;
                let backup = kmf.backup_with(file, *allow_damage)?;
                warn_of(&backup.damage);
                if !backup.logged {
                    note(
                        "warning: the database cannot be written, so its audit log does not record this backup",
                    );
                }
                Ok(done(format!(
                    "Wrote {}. A trial restore of it has passed.",
                    file.display()
                )))
            }
            Self::Restore { file, allow_damage } => restore(facility, db, file, *allow_damage),
            Self::Password { new_password_file } => {
                let mut kmf = facility.open(db)?;
                let password = new_password(new_password_file.as_deref(), "--new-password-file")?;
                warn_if_short(&password);
                kmf.change_password(&password)?;
                Ok(done(
                    "Changed. Start `kmf serve` again, if it ran. Backups keep their old password.",
                ))
            }
            Self::Rename { name } => {
                let kmf = facility.open(db)?;
                kmf.set_name(name)?;
                Ok(done(format!("The facility is named \"{}\".", kmf.name()?)))
            }
            Self::SigningKey { key: None, .. } => {
                facility.open(db)?.set_signing_key(None)?;
                Ok(done("The facility does not sign its messages."))
            }
            Self::SigningKey {
                key: Some((kid, file)),
                ..
            } => {
                let (kmf, pem) = (facility.open(db)?, input::pem(file)?);
                kmf.set_signing_key(Some((*kid, &pem)))?;
                Ok(done(format!(
                    "The facility signs with key {kid}. The database now holds the private key, so {} can be deleted.",
                    file.display()
                )))
            }
        }
    }
}

fn restore(facility: &Facility, db: &Path, backup: &Path, allow_damage: bool) -> Result<Report> {
    let (password, _progress) = (facility.password()?, Progress::new("Restoring"));
    let folder = dirs::data_dir().map(|data| data.join("p25scm"));
    let folder = folder.filter(|folder| std::fs::create_dir_all(folder).is_ok());
    let mut options = RestoreOptions::default();
    (options.operator, options.reason) = (facility.operator(), facility.reason.as_deref());
    (options.allow_damage, options.ledger_folder) = (allow_damage, folder.as_deref());
    let restored = Kmf::restore_with(backup, db, &password, options)?;
    warn_of(&restored.damage);
    if restored.count > MAX_DISTINCT_RESTORES {
        note(format_args!(
            "warning: this is restore {} since that backup was made, so message numbers may repeat those of restore {MAX_DISTINCT_RESTORES}; a radio that has seen them refuses them, and the facility then jumps ahead",
            restored.count
        ));
    }
    let mut report = done(
        "Restored. Every unit is due a rekey. Repeat each `unit lost` and `lockout` since the backup, and then make a new one.",
    );
    report.line(
        "A radio whose UKEK has been replaced since the backup, including a shop key's first replacement, needs a keyloader. `kmf status` names each once it has refused a message.",
    );
    report.field("restores", restored.count);
    Ok(report)
}

fn warn_of(damage: &[Damage]) {
    (damage.iter()).for_each(|damage| note(format_args!("warning: {}", with_cure(damage))));
}

pub fn with_cure(damage: &Damage) -> String {
    let cure = match damage {
        Damage::Ukek(..) => "restore a backup, or run `unit provision` and use a keyloader",
        Damage::Tek(..) => "restore a backup, or run `ckr replace` and then `check --discard`",
        Damage::RetiredTek(..) | Damage::FormerUkek(..) => {
            "it is no longer in use, so `check --discard` can erase it"
        }
        Damage::SigningKey => "run `kmf signing-key` again",
        _ => "restore a backup",
    };
    format!("{damage}; {cure}")
}

fn numbered_file(text: &str) -> Result<(KeyId, PathBuf)> {
    let (kid, file) = text
        .split_once('=')
        .context("expected a key ID, an equals sign and a file")?;
    Ok((parse::key_id(kid)?, file.into()))
}
