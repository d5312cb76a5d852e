//! The audit log. It names keys only by their IDs.

use std::fmt::Display;

use rusqlite::params;

use crate::Kmf;
use crate::error::Result;

/// One thing that happened.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AuditEntry {
    /// Its place in the log, from 1.
    pub number: i64,
    /// When.
    pub time: i64,
    /// What.
    pub event: String,
}

impl Kmf {
    /// The `last` entries, oldest first.
    pub fn audit(&self, last: u32) -> Result<Vec<AuditEntry>> {
        let sql = "SELECT * FROM (SELECT id, time, event FROM audit ORDER BY id DESC LIMIT ?) ORDER BY id";
        self.rows(sql, [last], |row| {
            Ok(AuditEntry {
                number: row.get(0)?,
                time: row.get(1)?,
                event: row.get(2)?,
            })
        })
    }

    pub(crate) fn record(&self, event: impl Display) -> Result<()> {
        self.insert(
            "INSERT INTO audit (time, event) VALUES (?, ?)",
            params![self.now(), event.to_string()],
        )
        .map(drop)
    }
}
