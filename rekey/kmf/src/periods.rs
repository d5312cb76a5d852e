//! Crypto periods: new inactive keys at the midpoint, and a changeover at the start.

use p25scm_p25::{Ckr, KeysetId};
use rusqlite::params;

use crate::audit::Entry;
use crate::error::{Result, require};
use crate::names::format_time;
use crate::{DAY, Due, Kmf, OperatorRole, Readiness, Role};

const HOUR: i64 = 3600;

/// When changeovers happen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Calendar {
    /// Days in a crypto period.
    pub days: u16,
    /// The hour, in UTC, at which every period ends. None if it ends at the time of day it began.
    pub hour: Option<u8>,
    /// The next changeover is held until this percentage of the units has its keys.
    pub ready_percent: u8,
    /// The next changeover has been set by hand, in place of the calendar's.
    pub is_scheduled: bool,
}

/// What a changeover would do now.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ChangeoverPreview {
    /// The keyset that becomes active.
    pub keyset: KeysetId,
    /// The CKRs that change to their other key.
    pub ckrs: Vec<Ckr>,
    /// The units that change over, and how many of them hold all the keys of that keyset.
    pub readiness: Readiness,
    /// The CKRs whose next key is only generated now, so that no unit has it yet.
    pub renewed: Vec<Ckr>,
    /// The imported CKRs that have no new key. They change to a key that others may lack.
    pub lacking_import: Vec<Ckr>,
}

pub(crate) fn check_percent(percent: u8) -> Result<()> {
    require!(percent <= 100, "a percentage is from 0 to 100");
    Ok(())
}

impl Kmf {
    /// When the present period began, and when it ends.
    pub fn period(&self) -> Result<(i64, i64)> {
        let start: i64 = self.value("SELECT period_start FROM facility", [])?;
        let scheduled: Option<i64> = self.value("SELECT scheduled_time FROM facility", [])?;
        let Calendar { days, hour, .. } = self.calendar()?;
        let end = start.saturating_add(i64::from(days) * DAY);
        let at_hour = |hour| (end - end.rem_euclid(DAY)).saturating_add(i64::from(hour) * HOUR);
        Ok((start, scheduled.unwrap_or(hour.map_or(end, at_hour))))
    }

    /// The settings of the crypto period.
    pub fn calendar(&self) -> Result<Calendar> {
        let sql = "SELECT period_days, changeover_hour, coalesce(scheduled_percent, ready_percent),
                          scheduled_time IS NOT NULL FROM facility";
        let (days, hour, ready_percent, is_scheduled) =
            self.db.query_row(sql, [], |row| row.try_into())?;
        Ok(Calendar {
            days,
            hour,
            ready_percent,
            is_scheduled,
        })
    }

    /// The settings that every period has, leaving aside a changeover that was set by hand.
    pub fn standing_calendar(&self) -> Result<Calendar> {
        Ok(Calendar {
            ready_percent: self.value("SELECT ready_percent FROM facility", [])?,
            is_scheduled: false,
            ..self.calendar()?
        })
    }

    /// Changes the length of this period and of later ones.
    pub fn set_period_days(&self, days: u16) -> Result<()> {
        require!(days > 0, "a crypto period has at least one day");
        self.set_calendar(
            "period_days",
            Some(days),
            format!("crypto period set to {days} days"),
        )
    }

    /// Has every period end at that hour, in UTC, of its last day. None lifts that.
    pub fn set_changeover_hour(&self, hour: Option<u8>) -> Result<()> {
        require!(hour.is_none_or(|hour| hour < 24), "an hour is from 0 to 23");
        let when = hour.map_or("any hour".into(), |hour| format!("{hour:02}:00 UTC"));
        self.set_calendar(
            "changeover_hour",
            hour.map(u16::from),
            format!("changeovers set to {when}"),
        )
    }

    /// Holds each of the calendar's changeovers until that percentage of the units has its keys.
    pub fn set_ready_percent(&self, percent: u8) -> Result<()> {
        check_percent(percent)?;
        let event = format!("changeovers wait until {percent}% of the units are ready");
        self.set_calendar("ready_percent", Some(percent.into()), event)
    }

    fn set_calendar(&self, column: &str, value: Option<u16>, event: String) -> Result<()> {
        self.change(OperatorRole::Officer, || {
            let sql = format!("UPDATE facility SET {column} = ?1 WHERE {column} IS NOT ?1");
            if self.execute(&sql, [value])? == 0 {
                return Ok(());
            }
            self.record(Entry::new("period.set", event).with(column, value))
        })
    }

    /// Sets the next changeover for `time`, in place of the calendar's, and makes its keys now.
    /// With `ready_percent`, it is then held until that share of the units has those keys.
    pub fn schedule_changeover(&self, time: i64, ready_percent: Option<u8>) -> Result<()> {
        ready_percent.map(check_percent).transpose()?;
        self.change(OperatorRole::Technician, || {
            require!(
                self.staged_percent()?.is_none(),
                "a lost unit's keys are being replaced in stages, which has a changeover of its own; set this one afterwards"
            );
            self.renew_inactive_keys()?;
            self.execute(
                "UPDATE facility SET scheduled_time = ?, scheduled_percent = ?",
                params![time, ready_percent],
            )?;
            let (time, percent) = (format_time(time), self.calendar()?.ready_percent);
            let event = format!("changeover set for {time}, once {percent}% of the units are ready");
            let entry = Entry::new("period.scheduled", event).with("time", time);
            self.record(entry.with("ready_percent", percent))
        })
    }

    /// Withdraws [`schedule_changeover`](Self::schedule_changeover), so that the calendar holds again.
    pub fn cancel_changeover(&self) -> Result<()> {
        self.change(OperatorRole::Technician, || {
            require!(
                self.calendar()?.is_scheduled,
                "no changeover has been set by hand"
            );
            self.execute(
                "UPDATE facility SET scheduled_time = NULL, scheduled_percent = NULL",
                [],
            )?;
            self.record(Entry::new(
                "period.unscheduled",
                "the changeover that was set is cancelled",
            ))
        })
    }

    /// Does what the calendar calls for, and returns what that was. While a lost unit's keys are
    /// replaced in stages, it advances those stages, and the calendar waits.
    pub fn run_due(&self) -> Result<Vec<Due>> {
        self.change(OperatorRole::Technician, || {
            if self.staged_percent()?.is_some() {
                return self.advance_stages();
            }
            let mut done = Vec::new();
            if self.period_due()?.contains(&Due::NewKeys) {
                self.renew_inactive_keys()?;
                done.push(Due::NewKeys);
            }
            if self.period_due()?.contains(&Due::Changeover) {
                self.changeover()?;
                done.push(Due::Changeover);
            }
            Ok(done)
        })
    }

    /// Replaces each generated inactive key that has been active, and returns their CKRs.
    pub fn renew_inactive_keys(&self) -> Result<Vec<Ckr>> {
        self.change(OperatorRole::Technician, || {
            let ckrs = self.spent_ckrs(false)?;
            ckrs.iter()
                .try_for_each(|&ckr| self.generate_tek(ckr, Role::Inactive))?;
            Ok(ckrs)
        })
    }

    /// Starts a new period now, whether or not the units are ready. No generated key is active for
    /// a second time. If a staged replacement is waiting to change over, this is its changeover.
    pub fn changeover(&self) -> Result<()> {
        self.change(OperatorRole::Technician, || {
            self.prepare_changeover()?;
            if self.awaits_staged_changeover()? {
                return self.change_over_in_stages();
            }
            self.execute(
                "UPDATE facility SET period_start = ?, scheduled_time = NULL, scheduled_percent = NULL",
                [self.now()],
            )?;
            self.switch_keysets(false)
        })
    }

    /// What [`changeover`](Self::changeover) would do now. It changes nothing.
    pub fn preview_changeover(&self) -> Result<ChangeoverPreview> {
        self.rehearse(|| {
            self.permit(OperatorRole::Technician)?;
            let (renewed, is_staged) =
                (self.prepare_changeover()?, self.awaits_staged_changeover()?);
            let sql = "SELECT number FROM ckrs WHERE NOT (? AND imported) ORDER BY number";
            Ok(ChangeoverPreview {
                keyset: self.keyset(Role::Inactive)?,
                ckrs: self.ckr_column(sql, [is_staged])?,
                readiness: self.readiness(0)?,
                renewed,
                lacking_import: if is_staged {
                    Vec::new()
                } else {
                    self.spent_ckrs(true)?
                },
            })
        })
    }

    fn awaits_staged_changeover(&self) -> Result<bool> {
        Ok(self.staged_percent()?.is_some() && !self.replaceable_ckrs(Role::Active)?.is_empty())
    }

    /// Replaces each generated inactive key that must not become active, and returns their CKRs.
    fn prepare_changeover(&self) -> Result<Vec<Ckr>> {
        let sql = "SELECT number FROM ckrs JOIN keys ON sln = number WHERE current AND keyset = ?
                   AND iif(ckrs.imported, compromised AND NOT keys.imported, compromised OR used) ORDER BY number";
        let ckrs = self.ckr_column(sql, [self.keyset(Role::Inactive)?.0])?;
        (ckrs.iter()).try_for_each(|&ckr| self.generate_tek(ckr, Role::Inactive))?;
        Ok(ckrs)
    }

    pub(crate) fn switch_keysets(&self, is_staged: bool) -> Result<()> {
        let (keyset, Readiness { ready, units, .. }) =
            (self.keyset(Role::Inactive)?, self.readiness(0)?);
        self.execute("UPDATE facility SET active_keyset = ?", [keyset.0])?;
        self.execute(
            "UPDATE keys SET used = 1, activated = coalesce(activated, ?) WHERE current AND keyset = ?",
            params![self.now(), keyset.0],
        )?;
        self.drop_all_messages()?;
        let entry = Entry::new(
            "period.changeover",
            format!("changeover to keyset {keyset}"),
        );
        let entry = entry.with("keyset", keyset.0).with("staged", is_staged);
        self.record(entry.with("units", units).with("ready", ready))
    }

    pub(crate) fn period_due(&self) -> Result<Vec<Due>> {
        let ((start, end), now, mut due) = (self.period()?, self.now(), Vec::new());
        if now >= start.midpoint(end).min(end) {
            if !self.spent_ckrs(false)?.is_empty() {
                due.push(Due::NewKeys);
            }
            due.extend(self.spent_ckrs(true)?.into_iter().map(Due::Import));
        }
        if now >= end {
            let readiness = self.readiness(self.calendar()?.ready_percent)?;
            due.push(if readiness.is_met() {
                Due::Changeover
            } else {
                Due::Held(readiness)
            });
        }
        Ok(due)
    }

    pub(crate) fn spent_ckrs(&self, imported: bool) -> Result<Vec<Ckr>> {
        let sql = "SELECT number FROM ckrs JOIN keys ON sln = number
                   WHERE current AND used AND keyset = ? AND ckrs.imported = ? ORDER BY number";
        self.ckr_column(sql, (self.keyset(Role::Inactive)?.0, imported))
    }
}
