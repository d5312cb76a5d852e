//! Crypto periods: new inactive keys at the midpoint, and a changeover at the start.

use p25scm_p25::Ckr;

use crate::error::{Result, require};
use crate::{DAY, Due, Kmf, Role};

impl Kmf {
    /// When the present period began, and when it ends.
    pub fn period(&self) -> Result<(i64, i64)> {
        let start: i64 = self.value("SELECT period_start FROM facility", [])?;
        let days: u16 = self.value("SELECT period_days FROM facility", [])?;
        Ok((start, start.saturating_add(i64::from(days) * DAY)))
    }

    /// Changes the length of this period and of later ones.
    pub fn set_period_days(&self, days: u16) -> Result<()> {
        require!(days > 0, "a crypto period has at least one day");
        self.atomically(|| {
            self.execute("UPDATE facility SET period_days = ?", [days])?;
            self.record(format_args!("crypto period set to {days} days"))
        })
    }

    /// Does what the calendar calls for, and returns what that was.
    pub fn run_due(&self) -> Result<Vec<Due>> {
        self.atomically(|| {
            let mut due = self.period_due()?;
            due.retain(|due| matches!(due, Due::NewKeys | Due::Changeover));
            for step in &due {
                match step {
                    Due::NewKeys => drop(self.renew_inactive_keys()?),
                    _ => self.changeover()?,
                }
            }
            Ok(due)
        })
    }

    /// Replaces each generated inactive key that has been active, and returns their CKRs.
    pub fn renew_inactive_keys(&self) -> Result<Vec<Ckr>> {
        self.atomically(|| {
            let ckrs = self.spent_ckrs(false)?;
            ckrs.iter()
                .try_for_each(|&ckr| self.generate_tek(ckr, Role::Inactive))?;
            Ok(ckrs)
        })
    }

    /// Starts a new period now. No generated key is active for a second time.
    pub fn changeover(&self) -> Result<()> {
        self.atomically(|| {
            self.renew_inactive_keys()?;
            let keyset = self.keyset(Role::Inactive)?;
            self.execute(
                "UPDATE facility SET active_keyset = ?, period_start = ?",
                (keyset.0, self.now()),
            )?;
            self.execute(
                "UPDATE keys SET used = 1 WHERE current AND keyset = ?",
                [keyset.0],
            )?;
            self.drop_all_messages()?;
            self.record(format_args!("changeover to keyset {keyset}"))
        })
    }

    pub(crate) fn period_due(&self) -> Result<Vec<Due>> {
        let ((start, end), now, mut due) = (self.period()?, self.now(), Vec::new());
        if now >= start.midpoint(end) {
            if !self.spent_ckrs(false)?.is_empty() {
                due.push(Due::NewKeys);
            }
            due.extend(self.spent_ckrs(true)?.into_iter().map(Due::Import));
        }
        if now >= end {
            due.push(Due::Changeover);
        }
        Ok(due)
    }

    fn spent_ckrs(&self, imported: bool) -> Result<Vec<Ckr>> {
        let sql = "SELECT number FROM ckrs JOIN keys ON sln = number WHERE current AND used AND keyset = ? AND imported = ?";
        self.rows(sql, (self.keyset(Role::Inactive)?.0, imported), |row| {
            row.get(0).map(Ckr)
        })
    }
}
