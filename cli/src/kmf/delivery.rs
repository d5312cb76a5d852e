//! `p25scm kmf forward`, `receive` and `prepare`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Subcommand;
use p25scm_kmf::{Error, Event, Kmf, UnitFilter, counted};
use serde_json::json;

use super::done;
use super::files::Output;
use crate::code::Code;
use crate::otar::input;
use crate::pipe::{is_dash, output_name};
use crate::progress::Progress;
use crate::report::{Report, note};

/// A file for a unit starts with this preamble, of a message without outer encryption.
const WARM_START: &[u8] = b"0000800000000000000000000000";

#[derive(Subcommand)]
pub enum Command {
    /// Write a file for `otar apply`, which only one unit can use; or a file for each unit of a group
    Forward {
        /// The unit, or a group if no unit has that name
        #[arg(required_unless_present = "group")]
        name: Option<String>,
        /// Write a file for each unit of this group, named after the unit's RSI
        #[arg(long, conflicts_with = "name")]
        group: Option<String>,
        /// The file, or - for standard output. For a group, a folder, which is made if it is missing
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
    },
    /// Take the responses that `otar apply` printed
    Receive {
        /// The file, or - for standard input. It may hold the responses of many units
        file: PathBuf,
    },
    /// Make the messages of every unit that is behind, ahead of `serve`
    Prepare,
}

impl Command {
    pub fn run(&self, kmf: &Kmf) -> Result<Report> {
        match self {
            Self::Forward {
                name,
                group,
                output,
            } => {
                let name = name.as_deref().unwrap_or_default();
                let is_group =
                    |known: &p25scm_kmf::Group| known.name.eq_ignore_ascii_case(name.trim());
                match (group, kmf.unit_status(name)) {
                    (Some(group), _) => forward_group(kmf, group, output),
                    (_, Err(Error::Missing(_))) if kmf.groups()?.iter().any(is_group) => {
                        forward_group(kmf, name, output)
                    }
                    _ => {
                        let count = forward(kmf, name, output)?;
                        let mut report = done(format!(
                            "Wrote {count} messages to {}.",
                            output_name(output)
                        ));
                        report.field("messages", count);
                        Ok(report)
                    }
                }
            }
            Self::Receive { file } => receive(kmf, file),
            Self::Prepare => {
                let _progress = Progress::new("Preparing");
                let units = kmf.prepare_all()?;
                let mut report = done(format!("Units with new messages: {units}."));
                report.field("units", units);
                Ok(report)
            }
        }
    }
}

/// Returns how many messages the file has. Their numbers are committed before the file is written.
fn forward(kmf: &Kmf, name: &str, path: &Path) -> Result<usize> {
    let (output, datagrams) = (Output::new(path, WARM_START)?, kmf.forward(name)?);
    let lines: String = datagrams
        .iter()
        .map(|datagram| hex::encode_upper(datagram) + "\n")
        .collect();
    output.write(lines.as_bytes())?;
    let unit = kmf.unit_status(name)?;
    if unit.on_shop_key {
        note(format_args!(
            "warning: unit \"{}\" shares its KEK, so any radio with that key can use this file",
            unit.name
        ));
    }
    Ok(datagrams.len())
}

fn forward_group(kmf: &Kmf, group: &str, folder: &Path) -> Result<Report> {
    ensure!(
        !is_dash(folder),
        Code::Usage.error("a group needs a folder, which gets a file for each unit")
    );
    let mut filter = UnitFilter::default();
    filter.group = Some(group.into());
    let units = kmf.find_units(&filter, 0, usize::MAX)?.units;
    std::fs::create_dir_all(folder)
        .with_context(|| format!("cannot make the folder {}", folder.display()))?;
    let (mut files, mut skipped, mut has_damage) = (Vec::new(), Vec::new(), false);
    for unit in Progress::new("Writing").over(units.into_iter()) {
        let path = folder.join(format!("{}.txt", unit.rsi));
        let error = match forward(kmf, &unit.name, &path) {
            Ok(messages) => {
                let file = path.display().to_string();
                files.push(json!({ "unit": unit.name, "rsi": unit.rsi.get(), "file": file, "messages": messages }));
                continue;
            }
            Err(error) => error,
        };
        match error.downcast_ref::<Error>() {
            Some(Error::Damaged) => has_damage = true,
            Some(refusal) if refusal.is_refusal() => {}
            _ => return Err(error),
        }
        note(format_args!(
            "warning: no file for \"{}\": {error}",
            unit.name
        ));
        skipped.push(unit.name);
    }
    let mut report = done(format!(
        "Wrote {} to {}, each named after its unit's RSI.",
        counted(files.len(), "file"),
        folder.display()
    ));
    if has_damage {
        report.fail_with(Code::Damaged);
    }
    report.field("files", files).field("skipped", skipped);
    Ok(report)
}

fn receive(kmf: &Kmf, file: &Path) -> Result<Report> {
    let (mut report, mut events) = (Report::default(), Vec::new());
    let datagrams = input::datagrams(file)?;
    let receive = |(line, datagram): (usize, Vec<u8>)| Ok((line, kmf.receive(&datagram)?));
    let all = || {
        Progress::new("Receiving")
            .over(datagrams.into_iter())
            .map(receive)
            .collect::<Result<Vec<_>>>()
    };
    let received = kmf.atomically(all)?;
    if (received.iter()).all(|(_, event)| matches!(event, Event::Repeated(_))) {
        note("warning: none of these counted; if the unit is still behind, forward a new file");
    }
    for (line, event) in received {
        if matches!(
            event,
            Event::Refused(_) | Event::Failed(..) | Event::OutOfStep(_)
        ) {
            report.fail();
        }
        report.line(format_args!("line {line}: {event}"));
        events.push(event.to_string());
    }
    let steps = Vec::from_iter(kmf.advance_stages()?.iter().map(ToString::to_string));
    if !steps.is_empty() {
        report.line(format_args!(
            "The staged replacement of keys has moved on to {}, so every unit needs a new file.",
            steps.join(", and ")
        ));
    }
    report.field("events", events).field("steps", steps);
    Ok(report)
}
