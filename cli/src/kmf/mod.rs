//! `p25scm kmf`.

mod ckrs;
mod delivery;
mod files;
mod groups;
mod oversight;
mod periods;
mod units;

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::{Args, Subcommand};
use p25scm_driver::p25::kmm::Rsi;
use p25scm_driver::p25::{Ckr, KeyId};
use p25scm_files::parse;
use p25scm_kmf::{Kmf, Setup};
use zeroize::Zeroizing;

use crate::admin::key_file::password;
use crate::otar::{Revision, rsi};
use crate::pipe::real_file;
use crate::progress::Progress;
use crate::report::{Report, exit_for_usage};

#[derive(Args)]
pub struct Facility {
    /// The facility's database
    #[arg(long, global = true, env = "P25SCM_KMF_DB", value_name = "FILE", value_parser = real_file())]
    db: Option<PathBuf>,
    /// A file with its password [default: P25SCM_PASSWORD, or a prompt]
    #[arg(long, global = true, value_name = "FILE")]
    password_file: Option<PathBuf>,
    /// The revision of TIA-102.AACA by which CMAC keys are derived
    #[arg(long, global = true, ignore_case = true, default_value = "d")]
    revision: Revision,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Make the database
    Init {
        /// The facility's own RSI
        #[arg(long, value_parser = rsi)]
        rsi: Rsi,
        /// Days in a crypto period
        #[arg(long, value_name = "DAYS", default_value_t = 30)]
        period: u16,
        /// The first ID of a generated TEK. Facilities that share keys should start far apart
        #[arg(long, value_name = "KID", value_parser = parse::key_id, default_value = "1")]
        first_kid: KeyId,
    },
    /// Add and look after radios
    #[command(subcommand)]
    Unit(units::Command),
    /// Give CKRs to many units at once
    #[command(subcommand)]
    Group(groups::Command),
    /// Add CKRs, and replace, import and transfer their keys
    #[command(subcommand)]
    Ckr(ckrs::Command),
    /// Run the crypto period by hand; `serve` does so by itself
    #[command(subcommand)]
    Period(periods::Command),
    #[command(flatten)]
    Delivery(delivery::Command),
    #[command(flatten)]
    Oversight(oversight::Command),
    /// Write a copy of the database, under the same password
    Backup {
        /// It must not exist
        #[arg(value_parser = real_file())]
        file: PathBuf,
    },
    /// Make the database, which must not exist, from a backup
    Restore {
        /// The backup
        #[arg(value_parser = real_file())]
        file: PathBuf,
    },
    /// Change the password
    Password {
        /// A file with the new one [default: a prompt]
        #[arg(long, value_name = "FILE")]
        new_password_file: Option<PathBuf>,
    },
}

impl Facility {
    pub fn run(&self) -> Result<Report> {
        let Some(db) = self.db.as_deref() else {
            exit_for_usage(&clap::Error::raw(
                clap::error::ErrorKind::MissingRequiredArgument,
                "kmf needs --db FILE, or P25SCM_KMF_DB\n",
            ))
        };
        let password = || password(self.password_file.as_deref(), "the database");
        let open = || -> Result<Kmf> {
            ensure!(
                db.exists(),
                "{} does not exist; `kmf init` makes it",
                db.display()
            );
            let mut kmf = Kmf::open(db, &password()?)?;
            kmf.set_revision(self.revision.into());
            Ok(kmf)
        };
        match &self.command {
            Command::Init {
                rsi,
                period,
                first_kid,
            } => {
                let mut setup = Setup::new(*rsi);
                (setup.period_days, setup.first_kid) = (*period, *first_kid);
                let is_given =
                    self.password_file.is_some() || std::env::var_os("P25SCM_PASSWORD").is_some();
                Kmf::create(
                    db,
                    &if is_given {
                        password()?
                    } else {
                        new_password("--password-file or P25SCM_PASSWORD")?
                    },
                    setup,
                )?;
                Ok(done(format!(
                    "Made {}. Without its password, its keys are lost.",
                    db.display()
                )))
            }
            Command::Unit(command) => command.run(&open()?),
            Command::Group(command) => command.run(&open()?),
            Command::Ckr(command) => command.run(&open()?),
            Command::Period(command) => command.run(&open()?),
            Command::Delivery(command) => command.run(&open()?),
            Command::Oversight(command) => command.run(&open()?),
            Command::Backup { file } => {
                let (kmf, _progress) = (open()?, Progress::new("Copying"));
                crate::interrupt::hold()?;
                kmf.backup(file)?;
                Ok(done(format!("Wrote {}.", file.display())))
            }
            Command::Restore { file } => {
                let (password, _progress) = (password()?, Progress::new("Restoring"));
                Kmf::restore(file, db, &password)?;
                Ok(done(
                    "Restored. Every unit is due a rekey. Repeat each `unit lost` and `lockout` since the backup, and then make a new one.",
                ))
            }
            Command::Password {
                new_password_file: file,
            } => {
                let mut kmf = open()?;
                let read = |file| crate::admin::key_file::password(Some(file), "the database");
                let ask = || new_password("--new-password-file");
                kmf.change_password(&file.as_deref().map_or_else(ask, read)?)?;
                Ok(done(
                    "Changed. Start `kmf serve` again, if it ran. Backups keep their old password.",
                ))
            }
        }
    }
}

/// It is asked for twice, since a typing error would lose every key.
fn new_password(other_ways: &str) -> Result<Zeroizing<String>> {
    let ask = |prompt| {
        (rpassword::prompt_password(prompt).ok().map(Zeroizing::new)).with_context(|| {
            format!("a new password is needed; give {other_ways}, or use a terminal")
        })
    };
    let password = ask("New password: ")?;
    ensure!(password == ask("Again: ")?, "the two passwords differ");
    Ok(password)
}

/// The report of a command that has one thing to say.
fn done(message: impl Into<String>) -> Report {
    let (mut report, message) = (Report::default(), message.into());
    report.line(&message).field("message", message);
    report
}

fn ckr(text: &str) -> Result<Ckr> {
    Ok(Ckr(parse::number(text)?))
}

fn numbers(ckrs: &[Ckr]) -> Vec<u16> {
    ckrs.iter().map(|ckr| ckr.0).collect()
}

fn list(ckrs: &[Ckr]) -> String {
    ckrs.iter()
        .map(Ckr::to_string)
        .collect::<Vec<_>>()
        .join(" ")
}

fn date(time: i64) -> String {
    jiff::Timestamp::from_second(time).map_or_else(|_| time.to_string(), |time| time.to_string())
}
