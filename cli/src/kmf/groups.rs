//! `p25scm kmf group`.

use anyhow::Result;
use clap::{Args, Subcommand};
use p25scm_kmf::{Error, Kmf};
use serde_json::json;

use super::review::{DryRun, Review};
use super::units::Ckrs;
use super::{columns, list, named, numbers};
use crate::report::Report;

#[derive(Subcommand)]
pub enum Command {
    /// Add an empty group
    Add {
        /// The group's name
        name: String,
    },
    /// List the groups
    List,
    /// Give a group another name
    Rename {
        /// The group
        name: String,
        /// The group's new name
        new_name: String,
    },
    /// Remove a group. Its units stay, and erase the keys that only this group gave them
    Remove {
        /// The group
        name: String,
        #[command(flatten)]
        review: Review,
    },
    /// Put units into a group
    Join {
        #[command(flatten)]
        members: Members,
        #[command(flatten)]
        rehearsal: DryRun,
    },
    /// Take units out of a group. They erase the keys that only this group gave them
    Leave {
        #[command(flatten)]
        members: Members,
        #[command(flatten)]
        review: Review,
    },
    /// Give CKRs to every unit of a group
    Assign {
        #[command(flatten)]
        ckrs: Ckrs,
        #[command(flatten)]
        rehearsal: DryRun,
    },
    /// Take CKRs from a group
    Unassign {
        #[command(flatten)]
        ckrs: Ckrs,
        #[command(flatten)]
        review: Review,
    },
}

#[derive(Args)]
pub struct Members {
    /// The group
    name: String,
    /// The units
    #[arg(required = true, value_name = "UNIT")]
    units: Vec<String>,
}

impl Members {
    fn each(&self, change: impl Fn(&str, &str) -> Result<(), Error>) -> Result<(), Error> {
        self.units
            .iter()
            .try_for_each(|unit| change(&self.name, unit))
    }
}

impl Command {
    pub fn run(&self, kmf: &Kmf) -> Result<Report> {
        let show = |outcome: Result<(), Error>, name: &str| {
            outcome?;
            table(kmf, Some(name))
        };
        match self {
            Self::List => table(kmf, None),
            Self::Add { name } => show(kmf.add_group(name), name),
            Self::Rename { name, new_name } => show(kmf.rename_group(name, new_name), new_name),
            Self::Remove { name, review } => {
                let message = format!("Group \"{}\" is removed.", name.trim());
                review.change(
                    kmf,
                    format_args!("This removes the group {name}"),
                    || kmf.remove_group(name),
                    &message,
                )
            }
            Self::Join { members, rehearsal } => rehearsal.run(kmf, || {
                show(
                    members.each(|group, unit| kmf.join(group, unit)),
                    &members.name,
                )
            }),
            Self::Leave { members, review } => review.run(
                kmf,
                format_args!(
                    "This has those units erase the keys that only {} gives them",
                    members.name
                ),
                || {
                    show(
                        members.each(|group, unit| kmf.leave(group, unit)),
                        &members.name,
                    )
                },
            ),
            Self::Assign {
                ckrs: Ckrs { name, ckrs },
                rehearsal,
            } => rehearsal.run(kmf, || show(kmf.assign_group(name, ckrs), name)),
            Self::Unassign {
                ckrs: Ckrs { name, ckrs },
                review,
            } => review.run(
                kmf,
                format_args!("This has {name} erase the keys of {}", named(ckrs)),
                || show(kmf.unassign_group(name, ckrs), name),
            ),
        }
    }
}

/// The JSON has every group. With `only`, the text has just the one that was changed.
fn table(kmf: &Kmf, only: Option<&str>) -> Result<Report> {
    let (mut report, groups) = (Report::default(), kmf.groups()?);
    let only = only.map(|name| kmf.group(name)).transpose()?;
    let shown = groups
        .iter()
        .filter(|&group| only.as_ref().is_none_or(|only| only == group));
    let rows = shown.map(|group| {
        [
            group.name.clone(),
            group.units.to_string(),
            list(&group.ckrs),
        ]
    });
    columns(
        &mut report,
        ["Group", "Units", "CKRs"],
        &Vec::from_iter(rows),
    );
    let fields = groups.iter().map(
        |group| json!({ "name": group.name, "units": group.units, "ckrs": numbers(&group.ckrs) }),
    );
    report.field("groups", Vec::from_iter(fields));
    Ok(report)
}
