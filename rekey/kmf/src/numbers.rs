//! Keeps message numbers fresh.
//!
//! Only 16 bits of a number are sent, so a recorded message would pass again once they have gone
//! round. A UKEK is therefore replaced long before that, and in the end serves only a zeroize.

use rusqlite::params;

use crate::audit::Entry;
use crate::error::Result;
use crate::keys::UnitRow;
use crate::units::Unit;
use crate::{Event, Kmf};

/// How far numbers jump when a unit may be ahead: half of the usual message number period.
pub(crate) const NUMBER_JUMP: i64 = 500;

/// If so many jumps do not reach the unit's number, the facility is probably the one that is ahead.
const MAX_JUMPS: u8 = 8;

/// In place of the count, once that has been reported.
const GIVEN_UP: u8 = MAX_JUMPS + 1;

/// Numbers after which a UKEK is due to be replaced.
const WORN: i64 = 16_384;

/// Numbers after which it serves only a zeroize. That leaves room for the longest series, and for
/// the unit's period.
pub(crate) const WORN_OUT: i64 = 60_000;

impl Unit {
    pub fn is_worn_out(&self) -> bool {
        self.numbers_under_ukek >= WORN_OUT
    }
}

impl Kmf {
    pub(crate) fn renew_worn_ukek(&self, unit: &Unit) -> Result<()> {
        if unit.numbers_under_ukek < WORN {
            return Ok(());
        }
        self.renew_ukek(unit, &format!("after {WORN} message numbers"))
    }

    fn renew_ukek(&self, unit: &Unit, why: &str) -> Result<()> {
        if unit.next_ukek.is_some() || unit.zeroize.is_some() {
            return Ok(());
        }
        self.add_next_ukek(unit, unit.ukek)?;
        let entry = Entry::about(unit, "unit.ukek_due", format!("is due a new UKEK, {why}"));
        self.record(entry.with("cause", why))
    }

    /// A UKEK that the unit has had before is as worn as it was.
    pub(crate) fn inherit_wear(&self, unit: UnitRow) -> Result<()> {
        let ukek = self.key(self.unit(unit)?.ukek)?;
        for old in self.former_keys_like(unit, &ukek.key)? {
            let sql = "UPDATE keys SET first_number = min(first_number,
                       (SELECT first_number FROM keys WHERE id = ?)) WHERE id = ?";
            self.execute(sql, [old, ukek.row])?;
        }
        Ok(())
    }

    /// The unit has refused the number of a message that waits.
    pub(crate) fn catch_up(&self, unit: &Unit) -> Result<Event> {
        let name = unit.name.clone();
        if unit.jumps < MAX_JUMPS {
            self.execute(
                "UPDATE units SET number = number + ?, jumps = jumps + 1 WHERE id = ?",
                params![NUMBER_JUMP, unit.row],
            )?;
            self.drop_messages(unit.row)?;
            let event = Event::OutOfStep(name);
            return self.record(event.entry(unit)).map(|()| event);
        }
        // Its messages are kept, so that its requests use up no more numbers.
        let first: i64 = self.value("SELECT min(number) FROM outbox WHERE unit = ?", [unit.row])?;
        let trouble = format!(
            "refuses every message number; run `otar config --number {}` there",
            (first - 1) as u16
        );
        self.execute(
            "UPDATE units SET trouble = ?, jumps = ? WHERE id = ?",
            params![trouble, GIVEN_UP, unit.row],
        )?;
        let event = Event::Failed(name, trouble);
        if unit.jumps != GIVEN_UP {
            self.record(event.entry(unit))?;
            // That may set the unit's number back, to where old messages are fresh.
            self.renew_ukek(unit, "since its message number must be set")?;
        }
        Ok(event)
    }
}
