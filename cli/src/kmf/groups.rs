//! `p25scm kmf group`.

use anyhow::Result;
use clap::{Args, Subcommand};
use p25scm_kmf::Kmf;
use serde_json::json;

use super::units::Ckrs;
use super::{list, numbers};
use crate::confirm::Consent;
use crate::report::Report;

#[derive(Subcommand)]
pub enum Command {
    /// Add an empty group
    Add {
        /// Its name
        name: String,
    },
    /// Put units into a group
    Join(Members),
    /// Take units out of a group
    Leave {
        #[command(flatten)]
        members: Members,
        #[command(flatten)]
        consent: Consent,
    },
    /// Give a group's units CKRs
    Assign(Ckrs),
    /// Take CKRs from a group
    Unassign {
        #[command(flatten)]
        ckrs: Ckrs,
        #[command(flatten)]
        consent: Consent,
    },
    /// List the groups
    List,
}

#[derive(Args)]
pub struct Members {
    /// The group
    name: String,
    /// The units
    #[arg(required = true, value_name = "UNIT")]
    units: Vec<String>,
}

impl Command {
    pub fn run(&self, kmf: &Kmf) -> Result<Report> {
        match self {
            Self::Unassign { ckrs, consent } => ckrs.confirm_loss(consent)?,
            Self::Leave { members, consent } => consent.ask(format_args!(
                "This has those units erase the keys that only {} gives them",
                members.name
            ))?,
            _ => {}
        }
        kmf.atomically(|| match self {
            Self::Add { name } => kmf.add_group(name),
            Self::Join(Members { name, units }) => {
                units.iter().try_for_each(|unit| kmf.join(name, unit))
            }
            Self::Leave {
                members: Members { name, units },
                ..
            } => units.iter().try_for_each(|unit| kmf.leave(name, unit)),
            Self::Assign(Ckrs { name, ckrs }) => kmf.assign_group(name, ckrs),
            Self::Unassign {
                ckrs: Ckrs { name, ckrs },
                ..
            } => kmf.unassign_group(name, ckrs),
            Self::List => Ok(()),
        })?;
        let (mut report, mut groups) = (Report::default(), Vec::new());
        report.line(" Units  Group, and its CKRs");
        for group in kmf.groups()? {
            report.line(format_args!(
                "{:6}  {}: {}",
                group.units,
                group.name,
                list(&group.ckrs)
            ));
            groups.push(
                json!({ "name": group.name, "units": group.units, "ckrs": numbers(&group.ckrs) }),
            );
        }
        report.field("groups", groups);
        Ok(report)
    }
}
