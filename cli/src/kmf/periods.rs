//! `p25scm kmf period`.

use anyhow::{Result, ensure};
use clap::{ArgGroup, Args, Subcommand};
use p25scm_files::parse;
use p25scm_kmf::{ChangeoverPreview, Due, Kmf, counted, format_time};

use super::review::Review;
use super::time::When;
use super::{done, named, numbers, percent};
use crate::code::Code;
use crate::report::Report;

#[derive(Subcommand)]
pub enum Command {
    /// Renew the inactive keys or change over, if that is due
    Run,
    /// Replace the inactive keys that have been used, now
    Renew(Review),
    /// Switch every radio to its other keyset: now, at a set time, or once enough radios are ready
    Changeover(Changeover),
    /// Cancel a changeover that was set with --at or --ready
    Cancel,
    /// Set the length of a period, and when its changeover happens
    Set(Settings),
}

#[derive(Args)]
pub struct Changeover {
    /// Change over at this time, such as 03:00 or "2027-01-05 03:00" (UTC), or 2027-01-05T03:00-09:00
    #[arg(long, value_name = "TIME", value_parser = When::parse)]
    at: Option<When>,
    /// Hold the changeover until this percentage of the radios has the next keys
    #[arg(long, value_name = "PERCENT", value_parser = percent)]
    ready: Option<u8>,
    #[command(flatten)]
    review: Review,
}

#[derive(Args)]
#[command(group = ArgGroup::new("settings").required(true).multiple(true))]
pub struct Settings {
    /// Days in a period
    #[arg(group = "settings")]
    days: Option<u16>,
    /// The hour, from 0 to 23 in UTC, at which every period ends; or `any`
    #[arg(long, group = "settings", value_parser = hour)]
    hour: Option<Hour>,
    /// Hold every changeover until this percentage of the radios has the next keys
    #[arg(long, group = "settings", value_name = "PERCENT", value_parser = percent)]
    ready: Option<u8>,
}

#[derive(Clone, Copy)]
struct Hour(Option<u8>);

fn hour(text: &str) -> Result<Hour> {
    let number = || parse::number(text.strip_suffix(":00").unwrap_or(text));
    Ok(Hour((text != "any").then(number).transpose()?))
}

impl Command {
    pub fn run(&self, kmf: &Kmf) -> Result<Report> {
        match self {
            Self::Run => {
                let steps = Vec::from_iter(kmf.run_due()?.iter().map(ToString::to_string));
                let mut due = kmf.due()?;
                due.retain(|due| matches!(due, Due::Held(_) | Due::Staged(_)));
                let mut report = match (&steps[..], &due[..]) {
                    ([], []) => ending(kmf, "Nothing was due.")?,
                    ([], _) => ending(kmf, "Nothing could be done yet.")?,
                    _ => ending(kmf, &format!("Done: {}.", steps.join(", and ")))?,
                };
                due.iter()
                    .for_each(|due| _ = report.line(format_args!("Due: {due}")));
                report.field("steps", steps);
                Ok(report)
            }
            Self::Renew(review) => review.run(
                kmf,
                "This replaces the inactive keys that have been used",
                || {
                    ending(
                        kmf,
                        &format!(
                            "CKRs with a new inactive key: {}.",
                            kmf.renew_inactive_keys()?.len()
                        ),
                    )
                },
            ),
            Self::Changeover(changeover) => changeover.run(kmf),
            Self::Cancel => {
                kmf.cancel_changeover()?;
                ending(kmf, "The changeover that was set is cancelled.")
            }
            Self::Set(Settings { days, hour, ready }) => {
                kmf.atomically(|| {
                    days.map_or(Ok(()), |days| kmf.set_period_days(days))?;
                    hour.map_or(Ok(()), |hour| kmf.set_changeover_hour(hour.0))?;
                    ready.map_or(Ok(()), |percent| kmf.set_ready_percent(percent))
                })?;
                ending(kmf, &format!("Days in a period: {}.", kmf.calendar()?.days))
            }
        }
    }
}

impl Changeover {
    fn run(&self, kmf: &Kmf) -> Result<Report> {
        let (preview, now) = (kmf.preview_changeover()?, kmf.now());
        let time = self.at.map(|at| at.after(now)).or(self.ready.map(|_| now));
        ensure!(
            time.is_none_or(|time| time >= now),
            Code::Usage.error(format_args!(
                "that time has passed; it is now {}",
                format_time(now)
            ))
        );
        let (units, lacking) = (
            preview.readiness.units,
            preview.readiness.units - preview.readiness.ready,
        );
        let radios = counted(units, "radio");
        let question = match time {
            Some(time) => format!(
                "This sets the changeover of {radios} for {}",
                format_time(time)
            ),
            None => format!(
                "This changeover switches {radios} to keyset {} now",
                preview.keyset
            ),
        };
        let mut report = match (
            self.review
                .confirm(&describe(&preview, time.is_none()), question)?,
            time,
        ) {
            (Some(report), _) => report,
            (None, Some(time)) => {
                kmf.schedule_changeover(time, self.ready)?;
                match kmf.run_due()?.contains(&Due::Changeover) {
                    true => ending(kmf, &format!("Changeover queued for {radios}."))?,
                    false => ending(
                        kmf,
                        "The changeover is set; `serve` or `period run` carries it out.",
                    )?,
                }
            }
            (None, None) => {
                kmf.changeover()?;
                ending(
                    kmf,
                    &format!(
                        "Changeover queued for {radios}, of which {lacking} must first get its keys."
                    ),
                )?
            }
        };
        report
            .field("keyset", preview.keyset.0)
            .field("units", units)
            .field("not_ready", lacking);
        report
            .field("ckrs", numbers(&preview.ckrs))
            .field("renewed", numbers(&preview.renewed));
        report.field("lacking_import", numbers(&preview.lacking_import));
        Ok(report)
    }
}

fn describe(preview: &ChangeoverPreview, is_now: bool) -> Vec<String> {
    let (units, lacking) = (
        preview.readiness.units,
        preview.readiness.units - preview.readiness.ready,
    );
    let mut lines = vec![format!(
        "The changeover switches {} to keyset {}, in {}.",
        counted(units, "radio"),
        preview.keyset,
        if preview.ckrs.is_empty() {
            "no CKR".into()
        } else {
            named(&preview.ckrs)
        }
    )];
    if !preview.renewed.is_empty() {
        lines.push(format!(
            "The next keys of {} are only made now, so no radio has them.",
            named(&preview.renewed)
        ));
    }
    lines.push(match (lacking, is_now) {
        (0, _) => "Every radio has the next keys.".into(),
        (_, false) => format!("{lacking} of {units} radios lack the next keys so far."),
        (_, true) => format!(
            "warning: {lacking} of {units} radios lack the next keys, and cannot hear the others until they are rekeyed. With --ready 100, the changeover waits for them."
        ),
    });
    if !preview.lacking_import.is_empty() {
        lines.push(format!(
            "warning: no next key has been imported for {}, so the radios change to a key that its other users may lack.",
            named(&preview.lacking_import)
        ));
    }
    lines
}

/// `what` happened, and then when the period ends.
fn ending(kmf: &Kmf, what: &str) -> Result<Report> {
    let (end, percent) = (format_time(kmf.period()?.1), kmf.calendar()?.ready_percent);
    let held = (percent > 0)
        .then(|| format!(", or later, once {percent}% of the radios have the next keys"));
    let mut report = done(format!(
        "{what} The period ends at {end}{}.",
        held.unwrap_or_default()
    ));
    report.field("period_end", end);
    Ok(report)
}
