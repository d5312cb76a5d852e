//! `p25scm kmf`.

mod audit;
mod ckrs;
mod database;
mod delivery;
mod demo;
mod export;
mod files;
mod groups;
mod keys;
mod operators;
mod periods;
mod review;
mod serve;
mod status;
mod time;
mod units;
mod web;

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::{Args, Subcommand};
use p25scm_driver::p25::Ckr;
use p25scm_files::parse;
use p25scm_kmf::{Kmf, MIN_PASSWORD_CHARACTERS};
use zeroize::Zeroizing;

use crate::admin::key_file::password;
use crate::code::Code;
use crate::otar::Revision;
use crate::pipe::real_file;
use crate::report::{Report, exit_for_usage, note};

const HEADING: &str = "Options of every kmf command";

#[derive(Args)]
pub struct Facility {
    /// The facility's database
    #[arg(long, global = true, env = "P25SCM_KMF_DB", value_name = "FILE", value_parser = real_file(), help_heading = HEADING)]
    db: Option<PathBuf>,
    /// Act as this operator, with that operator's password and role [default: use the database's own password]
    #[arg(long = "as", global = true, env = "P25SCM_OPERATOR", value_name = "OPERATOR", help_heading = HEADING)]
    acting: Option<String>,
    /// A file with the password [default: P25SCM_PASSWORD, or a prompt]
    #[arg(long, global = true, value_name = "FILE", help_heading = HEADING)]
    password_file: Option<PathBuf>,
    /// Why you are making this change, for the audit log
    #[arg(long, global = true, value_name = "TEXT", help_heading = HEADING)]
    reason: Option<String>,
    /// The revision of TIA-102.AACA by which CMAC keys are derived
    #[arg(long, global = true, ignore_case = true, default_value = "d", help_heading = HEADING)]
    revision: Revision,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Try the web console on a scratch facility with simulated radios
    Demo(demo::Demo),
    /// Make a new facility's database
    Init(database::Init),
    /// Show how the units stand, what is due, and what is wrong
    Status(status::Status),
    /// Add and look after radios. A unit can be given by its name, its RSI or its serial number
    #[command(subcommand)]
    Unit(units::Command),
    /// Give CKRs to many units at once
    #[command(subcommand)]
    Group(groups::Command),
    /// Look after common key references (CKRs), and replace, import and transfer their keys
    #[command(subcommand)]
    Ckr(ckrs::Command),
    /// Set the crypto period, or run it by hand; `serve` runs it by itself
    #[command(subcommand)]
    Period(periods::Command),
    /// Keep units current over UDP, run the crypto periods, and serve the web console
    Serve(serve::Serve),
    #[command(flatten)]
    Delivery(delivery::Command),
    /// Write keys into a KFDtool container, for a keyloader or a recorder
    Export(export::Export),
    /// Show the audit log, or verify it
    Audit(audit::Audit),
    /// Write a report for an auditor, as HTML or CSV
    Report(audit::AuditorsReport),
    /// Give people their own passwords and roles
    #[command(subcommand)]
    Operator(operators::Command),
    #[command(flatten)]
    Database(database::Command),
}

impl Facility {
    /// `json` is for the commands that print a whole fleet, and so write it as they read it.
    pub fn run(&self, json: bool) -> Result<Report> {
        let db = || {
            self.db.as_deref().unwrap_or_else(|| {
                exit_for_usage(&clap::Error::raw(
                    clap::error::ErrorKind::MissingRequiredArgument,
                    "kmf needs --db FILE, or P25SCM_KMF_DB\n",
                ))
            })
        };
        let open = || self.open(db());
        match &self.command {
            Command::Demo(demo) => demo.run(json),
            Command::Init(init) => init.run(self, db()),
            Command::Status(status) => status.run(&open()?, json),
            Command::Unit(command) => command.run(&open()?, json),
            Command::Group(command) => command.run(&open()?),
            Command::Ckr(command) => command.run(&open()?),
            Command::Period(command) => command.run(&open()?),
            Command::Serve(serve) => serve.run(&open()?, json),
            Command::Delivery(command) => command.run(&open()?),
            Command::Export(export) => export.run(&open()?),
            Command::Audit(audit) => audit.run(&open()?),
            Command::Report(report) => report.run(&open()?),
            Command::Operator(command) => command.run(&open()?),
            Command::Database(command) => command.run(self, db()),
        }
    }

    fn operator(&self) -> Option<&str> {
        self.acting.as_deref().filter(|name| !name.is_empty())
    }

    fn password(&self) -> Result<Zeroizing<String>> {
        let what = self.operator().map_or("the database", |_| "the operator");
        password(self.password_file.as_deref(), what)
    }

    fn open(&self, db: &Path) -> Result<Kmf> {
        ensure!(
            db.exists(),
            Code::NotFound.error(format_args!(
                "{} does not exist; `kmf init` makes it",
                db.display()
            ))
        );
        let mut kmf = match self.operator() {
            Some(operator) => Kmf::open_as(db, operator, &self.password()?)?,
            None => Kmf::open(db, &self.password()?)?,
        };
        kmf.set_revision(self.revision.into());
        kmf.set_reason(self.reason.as_deref())?;
        Ok(kmf)
    }
}

/// A password that is about to protect keys: from `file`, or else typed twice, since a typing error
/// would lose them. `option` is the one that gives the file.
fn new_password(file: Option<&Path>, option: &str) -> Result<Zeroizing<String>> {
    if file.is_some() {
        return password(file, "this");
    }
    let missing = || {
        Code::Password.error(format_args!(
            "a new password is needed; give {option}, or use a terminal"
        ))
    };
    let ask = |prompt| {
        rpassword::prompt_password(prompt)
            .map(Zeroizing::new)
            .map_err(|_| missing())
    };
    let password = ask("New password: ")?;
    ensure!(
        !is_short(&password),
        Code::Password.error(format_args!(
            "a password needs at least {MIN_PASSWORD_CHARACTERS} characters"
        ))
    );
    ensure!(
        password == ask("Again: ")?,
        Code::Password.error("the two passwords differ")
    );
    Ok(password)
}

fn is_short(password: &str) -> bool {
    password.chars().count() < MIN_PASSWORD_CHARACTERS
}

/// A script that gives a short password keeps working, and is told.
fn warn_if_short(password: &str) {
    if !password.is_empty() && is_short(password) {
        note(format_args!(
            "warning: the password is too short to protect keys; use at least {MIN_PASSWORD_CHARACTERS} characters, and better several words"
        ));
    }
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

fn percent(text: &str) -> Result<u8> {
    let percent = parse::number(text.trim_end_matches('%'))?;
    ensure!(percent <= 100, "expected a percentage from 0 to 100");
    Ok(percent)
}

fn numbers(ckrs: &[Ckr]) -> Vec<u16> {
    ckrs.iter().map(|ckr| ckr.0).collect()
}

fn list(ckrs: &[Ckr]) -> String {
    Vec::from_iter(ckrs.iter().map(Ckr::to_string)).join(" ")
}

/// `CKR 1`, or `CKRs 1 2`.
fn named(ckrs: &[Ckr]) -> String {
    format!(
        "CKR{} {}",
        if ckrs.len() == 1 { "" } else { "s" },
        list(ckrs)
    )
}

/// Adds `rows` to `report` under `headings`, in columns that are as wide as they need to be.
fn columns<const N: usize>(report: &mut Report, headings: [&str; N], rows: &[[String; N]]) {
    let headings = headings.map(String::from);
    let all = || [&headings].into_iter().chain(rows);
    let widths: [usize; N] =
        std::array::from_fn(|at| all().map(|row| row[at].chars().count()).fold(0, usize::max));
    for row in all() {
        let cells = row
            .iter()
            .zip(widths)
            .map(|(cell, width)| format!("{cell:width$}"));
        report.line(Vec::from_iter(cells).join("  ").trim_end());
    }
}
