//! `p25scm kmf status` and `audit`.

use std::borrow::Borrow;

use anyhow::Result;
use clap::Subcommand;
use p25scm_kmf::{Kmf, Standing, UnitStatus};
use serde_json::{Value, json};

use super::{date, list, numbers};
use crate::report::Report;

/// Names that `status` shows on a line. `unit list` has them all.
const NAMES_SHOWN: usize = 5;

#[derive(Subcommand)]
pub enum Command {
    /// Show how the units stand, and what is due
    Status,
    /// Show the audit log
    Audit {
        /// How many of the latest entries
        #[arg(long, value_name = "N", default_value_t = 1000)]
        last: u32,
    },
}

impl Command {
    pub fn run(&self, kmf: &Kmf) -> Result<Report> {
        let Self::Audit { last } = self else {
            return status(kmf);
        };
        let (mut report, mut entries) = (Report::default(), Vec::new());
        for entry in kmf.audit(*last)? {
            report.line(format_args!(
                "{:6}  {}  {}",
                entry.number,
                date(entry.time),
                entry.event
            ));
            entries.push(
                json!({ "number": entry.number, "time": date(entry.time), "event": entry.event }),
            );
        }
        report.field("entries", entries);
        Ok(report)
    }
}

fn status(kmf: &Kmf) -> Result<Report> {
    let (units, (start, end), mut report) = (kmf.units()?, kmf.period()?, Report::default());
    report.line(format_args!(
        "KMF {}. Crypto period from {} to {}.",
        kmf.rsi(),
        date(start),
        date(end)
    ));
    report
        .field("rsi", kmf.rsi().get())
        .field("period_start", date(start))
        .field("period_end", date(end));
    for &standing in Standing::ALL {
        let names: Vec<_> = units
            .iter()
            .filter(|unit| unit.standing == standing)
            .map(|unit| &*unit.name)
            .collect();
        let line = format!("{:7} {standing:10}  {}", names.len(), some_of(&names));
        report.line(line.trim_end());
        report.field(&standing.to_string().replace(' ', "_"), names.len());
    }
    let due: Vec<_> = kmf.due()?.iter().map(ToString::to_string).collect();
    if due.is_empty() {
        report.line("Nothing is due.");
    }
    due.iter()
        .for_each(|due| _ = report.line(format_args!("Due: {due}")));
    let mut troubles = troubles(&units);
    (troubles.by_ref().take(NAMES_SHOWN)).for_each(|line| _ = report.line(line));
    if troubles.next().is_some() {
        report.line("More units have trouble: see `unit list`.");
    }
    report
        .field("due", due)
        .field("units", units.iter().map(fields).collect::<Vec<_>>());
    Ok(report)
}

pub fn table(units: &[UnitStatus]) -> Report {
    let width = |text: fn(&UnitStatus) -> &str| {
        units
            .iter()
            .map(|unit| text(unit).chars().count())
            .fold(6, usize::max)
    };
    let (name, serial, mut report) = (
        width(|unit| &unit.name),
        width(|unit| &unit.serial),
        Report::default(),
    );
    report.line(format_args!(
        "{:name$}      RSI  {:serial$}  Standing    {:20}  CKRs",
        "Name", "Serial", "Heard"
    ));
    for unit in units {
        let (heard, ckrs) = (unit.heard.map_or("never".into(), date), list(&unit.ckrs));
        report.line(
            format!(
                "{:name$}  {:7}  {:serial$}  {:10}  {heard:20}  {ckrs}",
                unit.name, unit.rsi, unit.serial, unit.standing
            )
            .trim_end(),
        );
    }
    troubles(units).for_each(|line| _ = report.line(line));
    report.field("units", units.iter().map(fields).collect::<Vec<_>>());
    report
}

/// The first few.
pub fn some_of(names: &[impl Borrow<str>]) -> String {
    let more = if names.len() > NAMES_SHOWN {
        ", ..."
    } else {
        ""
    };
    names[..names.len().min(NAMES_SHOWN)].join(", ") + more
}

fn troubles(units: &[UnitStatus]) -> impl Iterator<Item = String> {
    let line = |unit: &UnitStatus| {
        Some(format!(
            "Trouble: {}: {}",
            unit.name,
            unit.trouble.as_ref()?
        ))
    };
    units.iter().filter_map(line)
}

fn fields(unit: &UnitStatus) -> Value {
    json!({
        "name": unit.name, "rsi": unit.rsi.get(), "serial": unit.serial, "standing": unit.standing.to_string(),
        "ckrs": numbers(&unit.ckrs), "heard": unit.heard.map(date), "trouble": unit.trouble,
    })
}
