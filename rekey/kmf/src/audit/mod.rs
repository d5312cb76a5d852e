//! The audit log: who did what, when and why. It names keys only by their IDs.

mod chain;

use std::fmt::Display;

use p25scm_p25::{Ckr, KeyId};
use rusqlite::{Row, named_params};
use serde_json::{Map, Value};

pub(crate) use self::chain::{AUDIT_KEY_LABEL, AuditKey};
pub use self::chain::{AuditFault, AuditVerdict};
use crate::Kmf;
use crate::error::Result;
use crate::keys::UnitRow;
use crate::names::normal_name;
use crate::units::Unit;

/// How many entries one transaction searches. No other process can commit while it lasts.
const ENTRIES_PER_SEARCH: u32 = 2_000;

/// One thing that happened.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AuditEntry {
    /// The entry's place in the log, from 1.
    pub number: i64,
    /// When the event happened.
    pub time: i64,
    /// What happened, as a sentence for people.
    pub event: String,
    /// What happened, as a code for programs, such as `unit.renamed`. Entries from before
    /// format 3 have `legacy`.
    pub action: String,
    /// The operator who was acting. None if the database's own password was used.
    pub operator: Option<String>,
    /// The reason that the operator gave.
    pub reason: Option<String>,
    /// The unit that the entry is about, by the name that the unit had then.
    pub unit: Option<String>,
    /// The facts of the event as fields, which depend on the action.
    pub details: Map<String, Value>,
}

/// Selects entries of the audit log. The default selects all of them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct AuditFilter {
    /// Only entries from this time on.
    pub since: Option<i64>,
    /// Only entries before this time.
    pub until: Option<i64>,
    /// Only entries about this unit, under whatever name it had. The unit may be retired.
    pub unit: Option<String>,
    /// Only entries that this operator made.
    pub operator: Option<String>,
    /// Only entries with a lower number. Give the first number of a page to get the page before it.
    pub before: Option<i64>,
}

/// An entry that is yet to be recorded.
pub(crate) struct Entry {
    action: &'static str,
    event: String,
    unit: Option<(UnitRow, String)>,
    details: Map<String, Value>,
}

impl Entry {
    pub fn new(action: &'static str, event: impl Display) -> Self {
        Self {
            action,
            event: event.to_string(),
            unit: None,
            details: Map::new(),
        }
    }

    /// One whose sentence is the unit's name and then `predicate`.
    pub fn about(unit: &Unit, action: &'static str, predicate: impl Display) -> Self {
        Self::new(action, format_args!("{unit} {predicate}")).of(unit)
    }

    pub fn of(mut self, unit: &Unit) -> Self {
        self.unit = Some((unit.row, unit.name.clone()));
        self
    }

    pub fn with(mut self, field: &str, value: impl Into<Value>) -> Self {
        self.details.insert(field.into(), value.into());
        self
    }

    pub fn with_ckrs(self, ckrs: &[Ckr]) -> Self {
        self.with("ckrs", Vec::from_iter(ckrs.iter().map(|ckr| ckr.0)))
    }

    pub fn with_kids(self, field: &str, kids: &[KeyId]) -> Self {
        self.with(field, Vec::from_iter(kids.iter().map(|kid| kid.0)))
    }
}

impl Kmf {
    /// The `last` entries of the audit log, oldest first.
    pub fn audit(&self, last: u32) -> Result<Vec<AuditEntry>> {
        self.find_audit(&AuditFilter::default(), last)
    }

    /// The `last` entries of the audit log that `filter` selects, oldest first.
    pub fn find_audit(&self, filter: &AuditFilter, last: u32) -> Result<Vec<AuditEntry>> {
        let named = |name| self.any_unit_named(name).map(|unit| unit.row);
        let unit = self.reading(|| filter.unit.as_deref().map(named).transpose())?;
        // SQLite uses the index only for a plain comparison.
        let about = unit.map_or(":unit IS NULL", |_| "unit = :unit");
        let start_sql = format!(
            "SELECT id FROM audit WHERE {about} AND id < :before ORDER BY id DESC LIMIT 1 OFFSET :skip"
        );
        let page_sql = format!(
            "SELECT id, time, event, action, operator, reason, unit_name, details FROM audit
             WHERE {about} AND id >= :start AND id < :before AND time >= :since AND time < :until
               AND (:operator IS NULL OR operator = :operator)
             ORDER BY id DESC LIMIT :wanted"
        );
        // The log only grows at its end, so pages that are read backwards fit together.
        let (mut entries, mut next) = (Vec::new(), Some(filter.before.unwrap_or(i64::MAX)));
        while let Some(before) = next.filter(|_| entries.len() < last as usize) {
            next = self.reading(|| {
                let values = named_params! { ":unit": unit, ":before": before, ":skip": ENTRIES_PER_SEARCH - 1 };
                let start: Option<i64> = self.row(&start_sql, values, |row| row.get(0))?;
                let values = named_params! {
                    ":unit": unit,
                    ":start": start.unwrap_or(i64::MIN),
                    ":before": before,
                    ":since": filter.since.unwrap_or(i64::MIN),
                    ":until": filter.until.unwrap_or(i64::MAX),
                    ":operator": filter.operator.as_deref().map(normal_name),
                    ":wanted": last - entries.len() as u32,
                };
                entries.extend(self.rows(&page_sql, values, read_entry)?);
                Ok(start)
            })?;
        }
        entries.reverse();
        Ok(entries)
    }
}

fn read_entry(row: &Row<'_>) -> rusqlite::Result<AuditEntry> {
    Ok(AuditEntry {
        number: row.get(0)?,
        time: row.get(1)?,
        event: row.get(2)?,
        action: row.get(3)?,
        operator: row.get(4)?,
        reason: row.get(5)?,
        unit: row.get(6)?,
        // An entry that was tampered with must still be shown.
        details: serde_json::from_str(&row.get::<_, String>(7)?).unwrap_or_default(),
    })
}
