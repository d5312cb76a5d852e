//! `p25scm kmf status`, and what it shares with `unit list`.

use std::borrow::Borrow;
use std::io::{self, BufWriter, ErrorKind, Write};

use anyhow::{Context, Result};
use clap::Args;
use p25scm_kmf::{Counts, Kmf, Overview, Role, Standing, UnitFilter, UnitStatus, format_time};
use serde_json::{Map, Value, json};

use super::database::with_cure;
use super::numbers;
use crate::code::Code;
use crate::report::Report;

/// Names that `status` shows on a line, and lines of one kind. `unit list` has them all.
const SHOWN: usize = 5;
const DUE_SHOWN: usize = 30;

#[derive(Args)]
pub struct Status {
    /// Exit with status 1 if anything is due or damaged, or a unit is behind or has trouble
    #[arg(long)]
    check: bool,
}

impl Status {
    pub fn run(&self, kmf: &Kmf, json: bool) -> Result<Report> {
        let (overview, damage, mut report) = (kmf.overview()?, kmf.damage()?, Report::default());
        let mut filter = UnitFilter::default();
        filter.trouble = true;
        let troubled = kmf.find_units(&filter, 0, SHOWN)?;
        let lacking = [Standing::Behind, Standing::Silent, Standing::New]
            .map(|standing| overview.counts.of(standing));
        let is_well = overview.due.is_empty()
            && damage.is_empty()
            && troubled.total == 0
            && lacking == [0; 3];
        let fails = self.check && !is_well;
        if json {
            let mut head = summary(kmf, &overview)?;
            head.insert(
                "damage".into(),
                damage.iter().map(ToString::to_string).collect(),
            );
            head.insert("ok".into(), is_well.into());
            if fails {
                head.extend([
                    ("code".into(), Code::Failed.name().into()),
                    ("retry".into(), false.into()),
                ]);
            }
            print_with_units(kmf, head, &UnitFilter::default())?;
            return Ok(Report::printed(fails));
        }
        describe(kmf, &overview, &mut report)?;
        (damage.iter())
            .for_each(|damage| _ = report.line(format_args!("Damage: {}", with_cure(damage))));
        troubles(&troubled.units).for_each(|line| _ = report.line(line));
        if troubled.total > SHOWN {
            report.line(format_args!(
                "{} units have trouble: see `unit list --trouble`.",
                troubled.total
            ));
        }
        if fails {
            report.fail();
        }
        Ok(report)
    }
}

fn describe(kmf: &Kmf, overview: &Overview, report: &mut Report) -> Result<()> {
    let ((start, end), readiness) = (overview.period, overview.readiness);
    let name = Some(format!(", {}", overview.name)).filter(|_| !overview.name.is_empty());
    report.line(format_args!(
        "KMF {}{}. Crypto period from {} to {}.",
        kmf.rsi(),
        name.unwrap_or_default(),
        format_time(start),
        format_time(end)
    ));
    let mut filter = UnitFilter::default();
    for &standing in Standing::ALL {
        let count = overview.counts.of(standing);
        filter.standing = Some(standing);
        let units = if count > 0 {
            kmf.find_units(&filter, 0, SHOWN)?.units
        } else {
            Vec::new()
        };
        let names = some_of(&Vec::from_iter(units.iter().map(|unit| &*unit.name)), count);
        report.line(format!("{count:7} {standing:10}  {names}").trim_end());
    }
    if overview.calendar.is_scheduled || readiness.percent > 0 {
        report.line(format_args!("For the next changeover, {readiness}."));
    }
    if overview.due.is_empty() {
        report.line("Nothing is due.");
    }
    (overview.due.iter().take(DUE_SHOWN))
        .for_each(|due| _ = report.line(format_args!("Due: {due}")));
    if overview.due.len() > DUE_SHOWN {
        report.line(format_args!(
            "{} items are due: `status --json` has them all.",
            overview.due.len()
        ));
    }
    Ok(())
}

fn summary(kmf: &Kmf, overview: &Overview) -> Result<Map<String, Value>> {
    let counts = |counts: &Counts| {
        let field = |&standing: &Standing| {
            (
                standing.to_string().replace(' ', "_"),
                counts.of(standing).into(),
            )
        };
        Map::from_iter(Standing::ALL.iter().map(field))
    };
    let groups = overview.groups.iter().map(|(name, of_group)| {
        let mut fields = Map::from_iter([("name".into(), name.clone().into())]);
        fields.extend(counts(of_group));
        fields
    });
    let fields = |pairs: Vec<(&str, Value)>| {
        Map::from_iter(pairs.into_iter().map(|(name, value)| (name.into(), value)))
    };
    let mut head = fields(vec![
        ("rsi", kmf.rsi().get().into()),
        ("period_start", format_time(overview.period.0).into()),
        ("period_end", format_time(overview.period.1).into()),
    ]);
    head.extend(counts(&overview.counts));
    head.extend(fields(vec![
        (
            "due",
            overview.due.iter().map(ToString::to_string).collect(),
        ),
        ("name", overview.name.clone().into()),
        ("active_keyset", kmf.keyset(Role::Active)?.0.into()),
        ("ready", overview.readiness.ready.into()),
        (
            "not_ready",
            (overview.readiness.units - overview.readiness.ready).into(),
        ),
        ("ready_percent", overview.readiness.percent.into()),
        ("staged", kmf.stage()?.is_some().into()),
        ("compromised", numbers(&kmf.compromised_ckrs()?).into()),
        ("groups", groups.collect()),
    ]));
    Ok(head)
}

/// Prints one JSON object: the fields of `head`, which has at least one, and then `units`. A large
/// fleet is written as it is read, and never held in memory.
pub fn print_with_units(kmf: &Kmf, head: Map<String, Value>, filter: &UnitFilter) -> Result<()> {
    let (mut out, mut separator) = (BufWriter::new(io::stdout().lock()), "");
    let mut print = || {
        let mut head = Value::Object(head.clone()).to_string();
        head.pop();
        write!(out, "{head},\"units\":[")?;
        kmf.each_unit(filter, |unit| {
            let text = fields(&unit).to_string();
            anyhow::Ok(write!(
                out,
                "{}{text}",
                std::mem::replace(&mut separator, ",")
            )?)
        })?;
        anyhow::Ok(writeln!(out, "]}}").and_then(|()| out.flush())?)
    };
    match print() {
        Err(error) => match error.downcast_ref::<io::Error>().map(io::Error::kind) {
            Some(ErrorKind::BrokenPipe) => Ok(()),
            Some(_) => Err(error).context("cannot write the report"),
            None => Err(error),
        },
        Ok(()) => Ok(()),
    }
}

/// The first few of `total` names.
pub fn some_of(names: &[impl Borrow<str>], total: usize) -> String {
    let more = (total > SHOWN).then(|| format!(", and {} more", total - SHOWN));
    names[..names.len().min(SHOWN)].join(", ") + &more.unwrap_or_default()
}

pub fn troubles(units: &[UnitStatus]) -> impl Iterator<Item = String> {
    let line = |unit: &UnitStatus| {
        Some(format!(
            "Trouble: {}: {}",
            unit.name,
            unit.trouble.as_ref()?
        ))
    };
    units.iter().filter_map(line)
}

pub fn fields(unit: &UnitStatus) -> Value {
    json!({
        "name": unit.name, "rsi": unit.rsi.get(), "serial": unit.serial, "standing": unit.standing.to_string(),
        "ckrs": numbers(&unit.ckrs), "heard": unit.heard.map(format_time), "trouble": unit.trouble,
        "zeroize": unit.zeroize.map(|zeroize| zeroize.to_string()), "groups": unit.groups, "notes": unit.notes,
    })
}
