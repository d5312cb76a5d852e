//! How the units stand. Nothing here takes the write lock.

mod detail;
mod due;
mod overview;
mod query;

use std::fmt;
use std::str::FromStr;

use p25scm_p25::Ckr;
use p25scm_p25::kmm::Rsi;

pub use self::detail::{KeyInfo, KeySpread, UnitDetail, UnitKey};
pub use self::due::Due;
pub use self::overview::{Counts, Overview};
pub use self::query::{UnitFilter, UnitPage};
use crate::error::{Error, Result};
use crate::names::list;
use crate::needs::BEHIND;
use crate::units::{Unit, UnitId, WORN_OUT, Zeroize};
use crate::{DAY, Kmf};

/// A unit that is behind counts as silent after this long without a word.
const SILENT_DAYS: i64 = 7;

const LACKS_UKEK: &str = "its UKEK no longer matches, or was never loaded, so it needs a keyloader \
    (`unit export-ukek`); the radio cannot prove this report";

/// How a unit stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Standing {
    /// The unit has confirmed all that it should hold.
    Current,
    /// The unit lacks something, and has been heard in the last 7 days.
    Behind,
    /// The unit lacks something, and has not been heard for 7 days.
    Silent,
    /// The unit gets no keys until it is unlocked.
    LockedOut,
    /// The unit gets no keys until it is enabled.
    Inhibited,
    /// The unit has erased its keys, and needs a new UKEK from a keyloader.
    Zeroized,
    /// The unit was given its UKEK less than 7 days ago, and has not yet answered.
    New,
    /// The unit has left the fleet, and only its history is kept.
    Retired,
}

impl Standing {
    /// Every standing.
    pub const ALL: &[Self] = &[
        Self::Current,
        Self::Behind,
        Self::Silent,
        Self::LockedOut,
        Self::Inhibited,
        Self::Zeroized,
        Self::New,
        Self::Retired,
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
            Self::New => "new",
            Self::Retired => "retired",
        })
    }
}

impl FromStr for Standing {
    type Err = Error;

    /// Reads what `Display` writes. A hyphen or an underscore may stand for the space.
    fn from_str(text: &str) -> Result<Self> {
        let text = text.replace(['-', '_'], " ");
        let found = Self::ALL
            .iter()
            .find(|state| text.eq_ignore_ascii_case(&state.to_string()));
        (found.copied())
            .ok_or_else(|| Error::Invalid(format!("a state is one of: {}", list(Self::ALL))))
    }
}

/// What a list shows of a unit.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnitStatus {
    /// The number of the unit's record.
    pub id: UnitId,
    /// The unit's name, which radio systems call its alias.
    pub name: String,
    /// The unit's radio set identifier (RSI).
    pub rsi: Rsi,
    /// The radio's serial number.
    pub serial: String,
    /// How the unit stands.
    pub standing: Standing,
    /// The unit's own CKRs, and those of its groups.
    pub ckrs: Vec<Ckr>,
    /// When the unit last proved itself, or made contact from the address where it did so.
    pub heard: Option<i64>,
    /// What the unit last could not do, or why it is stuck.
    pub trouble: Option<String>,
    /// The unit's key encryption key is still one that other units have too.
    pub on_shop_key: bool,
    /// How far its zeroize has come, if one was ordered. A unit that is locked out can have one.
    pub zeroize: Option<Zeroize>,
    /// The names of its groups.
    pub groups: Vec<String>,
    /// What operators have noted about the unit.
    pub notes: String,
}

impl UnitStatus {
    /// The unit's standing together with its zeroize, such as `locked out, zeroized`.
    pub fn state(&self) -> String {
        match (self.standing, self.zeroize) {
            (standing, Some(Zeroize::Pending)) => format!("{standing}, zeroize pending"),
            (Standing::Zeroized, _) | (_, None) => self.standing.to_string(),
            (standing, Some(Zeroize::Confirmed)) => format!("{standing}, zeroized"),
        }
    }
}

/// SQL for the place of a unit's standing in [`Standing::ALL`]. It takes `:recently`.
fn standing_sql() -> String {
    let place = |standing: Standing| standing as u8;
    format!(
        "CASE WHEN retired IS NOT NULL THEN {} WHEN locked_out THEN {} WHEN zeroize IS 'done' THEN {}
              WHEN inhibited IS NOT NULL THEN {} WHEN NOT needs & {BEHIND} THEN {}
              WHEN heard > :recently THEN {} WHEN heard IS NULL AND provisioned > :recently THEN {} ELSE {} END",
        place(Standing::Retired),
        place(Standing::LockedOut),
        place(Standing::Zeroized),
        place(Standing::Inhibited),
        place(Standing::Current),
        place(Standing::Behind),
        place(Standing::New),
        place(Standing::Silent),
    )
}

fn standing_at(place: usize) -> Result<Standing> {
    Standing::ALL.get(place).copied().ok_or(Error::Damaged)
}

impl Kmf {
    /// Every unit in service, in the order in which they were added.
    pub fn units(&self) -> Result<Vec<UnitStatus>> {
        Ok(self
            .find_units(&UnitFilter::default(), 0, usize::MAX)?
            .units)
    }

    /// One unit, which may be retired.
    pub fn unit_status(&self, name: &str) -> Result<UnitStatus> {
        self.reading(|| self.status_of(self.any_unit_named(name)?))
    }

    /// Whoever has not been heard since then is silent.
    fn recently(&self) -> i64 {
        self.now().saturating_sub(SILENT_DAYS * DAY)
    }

    pub(crate) fn status_of(&self, unit: Unit) -> Result<UnitStatus> {
        let sql = format!("SELECT {} FROM units WHERE id = :unit", standing_sql());
        let place = self.value(
            &sql,
            rusqlite::named_params! { ":recently": self.recently(), ":unit": unit.row },
        )?;
        self.describe(unit, standing_at(place)?)
    }

    fn describe(&self, unit: Unit, standing: Standing) -> Result<UnitStatus> {
        let worn_out = unit.is_worn_out().then(|| format!("is {WORN_OUT}"));
        let lacks_ukek = unit.lacks_ukek.then(|| LACKS_UKEK.into());
        let sql = "SELECT max(shop) FROM keys WHERE id IN (?, ?)";
        Ok(UnitStatus {
            id: UnitId(unit.row.0),
            ckrs: self.ckrs_of(unit.row)?,
            groups: self.groups_of(unit.row)?,
            on_shop_key: self.value(sql, (unit.ukek, unit.des_ukek))?,
            trouble: worn_out.or(unit.trouble).or(lacks_ukek),
            name: unit.name,
            rsi: unit.rsi,
            serial: unit.serial,
            standing,
            heard: unit.heard,
            zeroize: unit.zeroize,
            notes: unit.notes,
        })
    }
}
