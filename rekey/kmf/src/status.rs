//! The fleet at a glance.

use std::fmt;

use p25scm_p25::Ckr;
use p25scm_p25::kmm::Rsi;

use crate::error::Result;
use crate::units::{Unit, WORN_OUT, Zeroize};
use crate::{DAY, Kmf};

/// A unit that is behind counts as silent after this long without a word.
const SILENT_DAYS: i64 = 7;

/// The longest that a radio should stay inhibited.
const INHIBIT_DAYS: i64 = 30;

/// How a unit stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Standing {
    /// It has confirmed all that it should hold.
    Current,
    /// It lacks something.
    Behind,
    /// It lacks something, and has not been heard for 7 days, or ever.
    Silent,
    /// It gets no keys.
    LockedOut,
    /// It gets none until it is enabled.
    Inhibited,
    /// It needs a new UKEK from a keyloader.
    Zeroized,
}

impl Standing {
    /// Each of them.
    pub const ALL: &[Self] = &[
        Self::Current,
        Self::Behind,
        Self::Silent,
        Self::LockedOut,
        Self::Inhibited,
        Self::Zeroized,
    ];
}

impl fmt::Display for Standing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Current => "current",
            Self::Behind => "behind",
            Self::Silent => "silent",
            Self::LockedOut => "locked out",
            Self::Inhibited => "inhibited",
            Self::Zeroized => "zeroized",
        })
    }
}

/// All that is shown of a unit.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnitStatus {
    /// Its alias.
    pub name: String,
    /// Its RSI.
    pub rsi: Rsi,
    /// Its serial number.
    pub serial: String,
    /// How it stands.
    pub standing: Standing,
    /// Its own CKRs, and those of its groups.
    pub ckrs: Vec<Ckr>,
    /// When it last proved itself.
    pub heard: Option<i64>,
    /// What it last could not do.
    pub trouble: Option<String>,
    /// Its KEK is still one that other units have too.
    pub on_shop_key: bool,
}

/// Something that needs doing.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Due {
    /// The period is past its midpoint.
    NewKeys,
    /// Likewise, for a CKR whose keys come from elsewhere.
    Import(Ckr),
    /// The period is over.
    Changeover,
    /// This unit has been inhibited for so many days.
    Inhibited(String, i64),
    /// This unit has not confirmed its zeroize.
    Zeroize(String),
    /// So many units still rely on a shop key.
    ShopKeys(usize),
}

impl fmt::Display for Due {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NewKeys => f.write_str("new inactive keys"),
            Self::Import(ckr) => write!(
                f,
                "an inactive key for CKR {ckr}, to be imported before the changeover"
            ),
            Self::Changeover => f.write_str("the changeover"),
            Self::Inhibited(unit, days) => write!(
                f,
                "{unit} has been inhibited for {days} days; the limit is {INHIBIT_DAYS}"
            ),
            Self::Zeroize(unit) => write!(f, "{unit} has not confirmed its zeroize"),
            Self::ShopKeys(count) => write!(
                f,
                "units that still rely on a shop key or a shared UKEK: {count}"
            ),
        }
    }
}

impl Kmf {
    /// Every unit, in the order in which they were added.
    pub fn units(&self) -> Result<Vec<UnitStatus>> {
        self.atomically(|| {
            self.all_units()?
                .into_iter()
                .map(|row| self.describe(self.unit(row)?))
                .collect()
        })
    }

    /// One unit.
    pub fn unit_status(&self, name: &str) -> Result<UnitStatus> {
        self.describe(self.unit_named(name)?)
    }

    /// What needs doing now.
    pub fn due(&self) -> Result<Vec<Due>> {
        let (mut due, now) = (self.period_due()?, self.now());
        let sql = "SELECT name, (?1 - inhibited) / ?2 AS days FROM units WHERE days >= ?3";
        due.extend(self.rows(sql, [now, DAY, INHIBIT_DAYS], |row| {
            Ok(Due::Inhibited(row.get(0)?, row.get(1)?))
        })?);
        due.extend(
            self.column("SELECT name FROM units WHERE zeroize = 'ordered'", [])?
                .into_iter()
                .map(Due::Zeroize),
        );
        let sql =
            "SELECT count(*) FROM units JOIN keys ON keys.id = ukek WHERE shop AND NOT locked_out";
        due.extend(
            Some(self.value(sql, [])?)
                .filter(|&count| count > 0)
                .map(Due::ShopKeys),
        );
        Ok(due)
    }

    fn describe(&self, unit: Unit) -> Result<UnitStatus> {
        let standing = if unit.locked_out {
            Standing::LockedOut
        } else if unit.zeroize == Some(Zeroize::Done) {
            Standing::Zeroized
        } else if unit.inhibited.is_some() {
            Standing::Inhibited
        } else if self.plan(&unit)?.is_empty() && !unit.is_worn_out() {
            Standing::Current
        } else if unit
            .heard
            .is_some_and(|heard| self.now().saturating_sub(heard) < SILENT_DAYS * DAY)
        {
            Standing::Behind
        } else {
            Standing::Silent
        };
        let worn_out = unit.is_worn_out().then(|| format!("is {WORN_OUT}"));
        let Unit {
            row,
            name,
            rsi,
            serial,
            ukek,
            heard,
            trouble,
            ..
        } = unit;
        Ok(UnitStatus {
            name,
            rsi,
            serial,
            standing,
            ckrs: self.ckrs_of(row)?,
            heard,
            trouble: worn_out.or(trouble),
            on_shop_key: self.value("SELECT shop FROM keys WHERE id = ?", [ukek])?,
        })
    }
}
