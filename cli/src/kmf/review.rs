//! Saying what a command will do to the radios, before it does that.

use std::fmt::Display;

use anyhow::Result;
use clap::Args;
use p25scm_kmf::{Impact, Kmf, counted};
use serde_json::{Value, json};

use super::done;
use crate::confirm::Consent;
use crate::report::{Report, note};

/// The option of a change that touches many radios, and erases nothing.
#[derive(Args)]
pub struct DryRun {
    /// Only say what would happen, and change nothing
    #[arg(long)]
    pub dry_run: bool,
}

/// The options of a change that erases or replaces keys in many radios.
#[derive(Args)]
pub struct Review {
    #[command(flatten)]
    consent: Consent,
    #[command(flatten)]
    rehearsal: DryRun,
}

impl DryRun {
    /// Says `lines`. For a dry run, they are the report, which is returned.
    pub fn tell(&self, lines: &[String]) -> Option<Report> {
        if !self.dry_run {
            lines.iter().for_each(note);
            return None;
        }
        let mut report = Report::default();
        lines.iter().for_each(|line| _ = report.line(line));
        let message = "This was a dry run: nothing was changed.";
        report.line(message).field("message", message);
        report.field("dry_run", true).field("preview", lines);
        Some(report)
    }

    /// Rehearses `change` and says what it does to the radios. Unless this is a dry run, `agree`
    /// then gets its turn to stop it, and `change` runs for good.
    pub fn run_if(
        &self,
        kmf: &Kmf,
        change: impl Fn() -> Result<Report>,
        agree: impl FnOnce(&Impact) -> Result<()>,
    ) -> Result<Report> {
        let (_, impact) = kmf.preview(&change)?;
        let mut lines = Vec::from_iter(impact.ckrs.iter().map(|ckr| format!("{ckr}.")));
        if impact.splits_talkgroups() {
            lines.push("Until they are all rekeyed, radios with the new active key cannot talk with the others.".into());
        }
        if lines.is_empty() && self.dry_run {
            lines.push("No radio gets or erases a key.".into());
        }
        let mut report = match self.tell(&lines) {
            Some(report) => report,
            None => agree(&impact).and_then(|()| kmf.atomically(&change))?,
        };
        report.field("impact", fields(&impact));
        Ok(report)
    }

    pub fn run(&self, kmf: &Kmf, change: impl Fn() -> Result<Report>) -> Result<Report> {
        self.run_if(kmf, change, |_| Ok(()))
    }
}

impl Review {
    /// Says `lines`, and asks `question` of someone who typed the command. For a dry run, the lines
    /// are the report, which is returned.
    pub fn confirm(&self, lines: &[String], question: impl Display) -> Result<Option<Report>> {
        match self.rehearsal.tell(lines) {
            None => self.consent.ask(question).map(|()| None),
            report => Ok(report),
        }
    }

    /// Says what `change` does to the radios, asks for consent, and then makes the change. `what`
    /// is a sentence about the change.
    pub fn run(
        &self,
        kmf: &Kmf,
        what: impl Display,
        change: impl Fn() -> Result<Report>,
    ) -> Result<Report> {
        self.rehearsal.run_if(kmf, change, |impact| {
            (self.consent).ask(format_args!(
                "{what}, which touches {}",
                counted(impact.units, "radio")
            ))
        })
    }

    /// Reviews and makes a change whose whole report is `message`.
    pub fn change(
        &self,
        kmf: &Kmf,
        what: impl Display,
        change: impl Fn() -> Result<(), p25scm_kmf::Error>,
        message: &str,
    ) -> Result<Report> {
        self.run(kmf, what, || Ok(change().map(|()| done(message))?))
    }

    pub fn consent(&self) -> &Consent {
        &self.consent
    }

    pub fn rehearsal(&self) -> &DryRun {
        &self.rehearsal
    }
}

fn fields(impact: &Impact) -> Value {
    let ckrs = impact.ckrs.iter().map(|ckr| {
        json!({
            "ckr": ckr.ckr.0, "new_active_key": ckr.new_active_key, "new_inactive_key": ckr.new_inactive_key,
            "units": ckr.units, "gained": ckr.gained, "lost": ckr.lost,
        })
    });
    json!({ "units": impact.units, "ckrs": Vec::from_iter(ckrs) })
}
