//! `p25scm kmf period`.

use anyhow::Result;
use clap::Subcommand;
use p25scm_kmf::Kmf;

use super::{date, done};
use crate::confirm::Consent;
use crate::report::Report;

#[derive(Subcommand)]
pub enum Command {
    /// Do what the calendar calls for
    Run,
    /// Replace the inactive keys that have been used, now
    Renew(Consent),
    /// Start a new period now
    Changeover(Consent),
    /// Set the length of a period
    Set {
        /// In days
        days: u16,
    },
}

impl Command {
    pub fn run(&self, kmf: &Kmf) -> Result<Report> {
        if let Self::Renew(consent) | Self::Changeover(consent) = self {
            consent.ask("This erases the inactive keys that have been used")?;
        }
        let what = match self {
            Self::Run => match &kmf
                .run_due()?
                .iter()
                .map(ToString::to_string)
                .collect::<Vec<_>>()[..]
            {
                [] => "Nothing was due.".into(),
                steps => format!("Done: {}.", steps.join(", and ")),
            },
            Self::Renew(_) => format!(
                "CKRs with a new inactive key: {}.",
                kmf.renew_inactive_keys()?.len()
            ),
            Self::Changeover(_) => kmf
                .changeover()
                .map(|()| "Every unit is due the changeover.".into())?,
            Self::Set { days } => kmf
                .set_period_days(*days)
                .map(|()| format!("Days in a period: {days}."))?,
        };
        Ok(done(format!(
            "{what} The period ends at {}.",
            date(kmf.period()?.1)
        )))
    }
}
