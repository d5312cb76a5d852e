//! `p25scm kmf audit` and `report`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};
use p25scm_kmf::{AuditFilter, AuditReport, Kmf, counted, format_time};
use serde_json::json;

use super::files::Output;
use super::{done, time};
use crate::code::Code;
use crate::pipe::{has_extension, output_name};
use crate::report::{Report, note};

#[derive(Args)]
pub struct Filter {
    /// Only entries from this date or time on, such as 2027-01-05 or "2027-01-05 03:00" (UTC)
    #[arg(long, value_name = "DATE", value_parser = time::start)]
    since: Option<i64>,
    /// Only entries up to and including this date or time
    #[arg(long, value_name = "DATE", value_parser = time::end)]
    until: Option<i64>,
    /// Only entries about this unit, under whatever name it had
    #[arg(long)]
    unit: Option<String>,
    /// Only entries that this operator made
    #[arg(long)]
    operator: Option<String>,
}

impl Filter {
    fn get(&self) -> AuditFilter {
        let mut filter = AuditFilter::default();
        (filter.since, filter.until) = (self.since, self.until);
        (filter.unit, filter.operator) = (self.unit.clone(), self.operator.clone());
        filter
    }
}

#[derive(Args)]
pub struct Audit {
    /// How many of the latest entries to show
    #[arg(long, value_name = "N", default_value_t = 1000)]
    last: u32,
    #[command(flatten)]
    filter: Filter,
    /// Check that no entry has been changed or removed. The exit status is 1 if one has
    #[arg(long, conflicts_with_all = ["last", "since", "until", "unit", "operator"])]
    verify: bool,
}

impl Audit {
    pub fn run(&self, kmf: &Kmf) -> Result<Report> {
        if self.verify {
            return verify(kmf);
        }
        let (mut report, mut entries) = (Report::default(), Vec::new());
        let mut found = kmf.find_audit(&self.filter.get(), self.last.saturating_add(1))?;
        let has_more = found.len() > self.last as usize;
        if has_more {
            found.remove(0);
            note("Earlier entries are not shown; --last sets how many are.");
        }
        for entry in found {
            let (time, by) = (
                format_time(entry.time),
                entry.operator.as_ref().map(|name| format!(" [by {name}]")),
            );
            let reason = entry
                .reason
                .as_ref()
                .map(|reason| format!(" [reason: {reason}]"));
            let text = format!(
                "{}{}{}",
                entry.event,
                by.unwrap_or_default(),
                reason.unwrap_or_default()
            );
            // Entries from before format 3 may hold line breaks.
            report.line(format_args!(
                "{:6}  {time}  {}",
                entry.number,
                text.replace(char::is_control, " ")
            ));
            entries.push(json!({
                "number": entry.number, "time": time, "event": entry.event, "action": entry.action,
                "operator": entry.operator, "reason": entry.reason, "unit": entry.unit, "details": entry.details,
            }));
        }
        report.field("entries", entries).field("more", has_more);
        Ok(report)
    }
}

fn verify(kmf: &Kmf) -> Result<Report> {
    let verdict = kmf.verify_audit()?;
    let mut report = done(match verdict.faults.len() {
        0 => format!("The audit log is whole. Entries: {}.", verdict.entries),
        count => format!(
            "The audit log has been changed or damaged. It has {}:",
            counted(count, "fault")
        ),
    });
    let faults = Vec::from_iter(verdict.faults.iter().map(ToString::to_string));
    faults
        .iter()
        .for_each(|fault| _ = report.line(format_args!("  {fault}")));
    if !faults.is_empty() {
        report.fail_with(Code::Damaged);
    }
    report
        .field("verified", faults.is_empty())
        .field("checked", verdict.entries)
        .field("faults", faults);
    Ok(report)
}

#[derive(Args)]
pub struct AuditorsReport {
    /// The file, whose name ends in .html or .csv; or - for standard output
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Write this one table as CSV [default for a .csv file: audit]
    #[arg(long)]
    table: Option<Part>,
    /// List only the units of this group
    #[arg(long)]
    group: Option<String>,
    #[command(flatten)]
    filter: Filter,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Part {
    Summary,
    Groups,
    Units,
    Keys,
    Operators,
    Audit,
}

impl AuditorsReport {
    pub fn run(&self, kmf: &Kmf) -> Result<Report> {
        let path = &self.output;
        ensure!(
            self.table.is_none() || !has_extension(path, "html"),
            Code::Usage.error("--table writes CSV, so the file's name should end in .csv")
        );
        let part = self
            .table
            .or(has_extension(path, "csv").then_some(Part::Audit));
        let id = part.map(|part| format!("{part:?}").to_lowercase());
        let report = kmf.report(&self.filter.get(), self.group.as_deref())?;
        match report
            .tables
            .iter()
            .find(|table| Some(table.id) == id.as_deref())
        {
            Some(table) => Output::new(path, table.csv_heading().as_bytes())?
                .write(table.to_csv().as_bytes())?,
            None => Output::new(path, AuditReport::HTML_START.as_bytes())?
                .write(report.to_html().as_bytes())?,
        }
        let mut written = done(format!("Wrote {}.", output_name(path)));
        (report.findings.iter()).for_each(|finding| _ = written.line(finding));
        written.field("findings", report.findings);
        Ok(written)
    }
}
