//! A report for an auditor, as tables of text. It names keys only by their IDs.

mod html;

use p25scm_p25::Ckr;

use crate::error::{Error, Result};
use crate::names::{counted, format_time, list};
use crate::{AuditFilter, KeySpread, Kmf, Overview, Role, Standing, UnitFilter};

/// One table of a report.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Table {
    /// One word that identifies the table: `summary`, `groups`, `units`, `keys`, `operators` or `audit`.
    pub id: &'static str,
    /// The table's title.
    pub title: &'static str,
    /// The headings of its columns.
    pub headings: Vec<String>,
    /// The table's rows. Each cell is plain text, and may be what a user typed.
    pub rows: Vec<Vec<String>>,
}

/// The state and the history of a facility.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AuditReport {
    /// The report's title, which names the facility.
    pub title: String,
    /// What an auditor should look at first: damage, faults of the audit log, and what is due.
    pub findings: Vec<String>,
    /// The tables, in order.
    pub tables: Vec<Table>,
}

fn table(
    id: &'static str,
    title: &'static str,
    headings: &[&str],
    rows: Vec<Vec<String>>,
) -> Table {
    let headings = headings.iter().map(ToString::to_string).collect();
    Table {
        id,
        title,
        headings,
        rows,
    }
}

fn time_or_blank(time: Option<i64>) -> String {
    time.map(format_time).unwrap_or_default()
}

impl Kmf {
    /// Gathers a report. `audit` selects its entries of the audit log, and `group` limits its list
    /// of units to one group. It checks every key and the whole audit log.
    pub fn report(&self, audit: &AuditFilter, group: Option<&str>) -> Result<AuditReport> {
        let (overview, verdict) = (self.overview()?, self.verify_audit()?);
        let mut findings = Vec::from_iter(
            verdict
                .faults
                .iter()
                .map(|fault| format!("Audit log: {fault}")),
        );
        findings.extend(
            self.damage()?
                .iter()
                .map(|damage| format!("Damage: {damage}")),
        );
        findings.extend(overview.due.iter().map(|due| format!("Due: {due}")));
        let log = match verdict.faults.is_empty() {
            true => format!("verified; its chain of {} MACs is whole", verdict.entries),
            false => format!("NOT verified: {}", counted(verdict.faults.len(), "fault")),
        };
        let operators = self.operators()?.into_iter();
        let operators = operators.map(|operator| vec![operator.name, operator.role.to_string()]);
        let name = Some(&*overview.name).filter(|name| !name.is_empty());
        Ok(AuditReport {
            title: format!(
                "Key management report: {} (RSI {})",
                name.unwrap_or("KMF"),
                self.rsi
            ),
            findings,
            tables: vec![
                self.summary_table(&overview, log, audit, group)?,
                group_table(&overview),
                self.unit_table(group)?,
                self.key_table()?,
                table(
                    "operators",
                    "Operators",
                    &["Name", "Role"],
                    operators.collect(),
                ),
                self.audit_table(audit)?,
            ],
        })
    }

    fn summary_table(
        &self,
        overview: &Overview,
        log: String,
        audit: &AuditFilter,
        group: Option<&str>,
    ) -> Result<Table> {
        let (start, end) = overview.period;
        let items = [
            ("Written", Some(format_time(self.now()))),
            ("Written by", self.operator()?.map(|operator| operator.name)),
            (
                "Crypto period",
                Some(format!("{} to {}", format_time(start), format_time(end))),
            ),
            (
                "Active keyset",
                Some(self.keyset(Role::Active)?.to_string()),
            ),
            (
                "Units in service",
                Some(overview.counts.in_service().to_string()),
            ),
            ("Audit log", Some(log)),
            ("Units listed: only of the group", group.map(String::from)),
            ("Entries listed: only from", audit.since.map(format_time)),
            ("Entries listed: only before", audit.until.map(format_time)),
            ("Entries listed: only about the unit", audit.unit.clone()),
            (
                "Entries listed: only by the operator",
                audit.operator.clone(),
            ),
        ];
        let rows = items
            .into_iter()
            .filter_map(|(item, value)| Some(vec![item.into(), value?]));
        Ok(table(
            "summary",
            "Summary",
            &["Item", "Value"],
            rows.collect(),
        ))
    }

    fn unit_table(&self, group: Option<&str>) -> Result<Table> {
        let (mut filter, mut rows) = (UnitFilter::default(), Vec::new());
        filter.group = group.map(String::from);
        for standing in [None, Some(Standing::Retired)] {
            filter.standing = standing;
            self.each_unit(&filter, |unit| {
                rows.push(vec![
                    unit.name.clone(),
                    unit.rsi.to_string(),
                    unit.serial.clone(),
                    list(&unit.groups),
                    list(&unit.ckrs),
                    unit.state(),
                    time_or_blank(unit.heard),
                    unit.trouble.unwrap_or_default(),
                    unit.notes,
                ]);
                Ok::<_, Error>(())
            })?;
        }
        let headings = [
            "Name", "RSI", "Serial", "Groups", "CKRs", "State", "Heard", "Trouble", "Notes",
        ];
        Ok(table("units", "Units", &headings, rows))
    }

    fn key_table(&self) -> Result<Table> {
        let mut rows = Vec::new();
        let ckrs: Vec<Ckr> = self.ckr_column(
            "SELECT DISTINCT sln FROM keys WHERE unit IS NULL ORDER BY sln",
            [],
        )?;
        for ckr in ckrs {
            for KeySpread {
                key,
                held_by,
                due_to,
            } in self.ckr_keys(ckr)?
            {
                rows.push(vec![
                    ckr.to_string(),
                    key.name.clone(),
                    key.kid.to_string(),
                    key.algid.to_string(),
                    key.state(),
                    held_by.to_string(),
                    due_to.to_string(),
                    time_or_blank(key.created),
                    time_or_blank(key.retired),
                    time_or_blank(key.destroyed),
                ]);
            }
        }
        let headings = [
            "CKR",
            "Key",
            "Key ID",
            "ALGID",
            "State",
            "Held by",
            "Due to",
            "Created",
            "Retired",
            "Destroyed",
        ];
        Ok(table("keys", "Traffic keys", &headings, rows))
    }

    fn audit_table(&self, filter: &AuditFilter) -> Result<Table> {
        let rows = self.find_audit(filter, u32::MAX)?.into_iter().map(|entry| {
            vec![
                entry.number.to_string(),
                format_time(entry.time),
                entry.operator.unwrap_or_default(),
                entry.action,
                entry.unit.unwrap_or_default(),
                entry.event,
                entry.reason.unwrap_or_default(),
            ]
        });
        let headings = [
            "Number", "Time", "Operator", "Action", "Unit", "Event", "Reason",
        ];
        Ok(table("audit", "Audit log", &headings, rows.collect()))
    }
}

fn group_table(overview: &Overview) -> Table {
    let all = ("All units".to_owned(), overview.counts);
    let rows = [&all]
        .into_iter()
        .chain(&overview.groups)
        .map(|(name, counts)| {
            let counts = Standing::ALL
                .iter()
                .map(|&standing| counts.of(standing).to_string());
            [name.clone()].into_iter().chain(counts).collect()
        });
    let mut table = table("groups", "Units by group", &["Group"], rows.collect());
    table.headings.extend(Standing::ALL.iter().map(|standing| {
        let word = standing.to_string();
        word[..1].to_uppercase() + &word[1..]
    }));
    table
}
