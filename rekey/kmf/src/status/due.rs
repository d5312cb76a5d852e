//! What needs doing.

use std::fmt;

use p25scm_p25::Ckr;

use crate::error::Result;
use crate::loss::REPLACEABLE;
use crate::names::counted;
use crate::{DAY, Kmf, Readiness, Stage};

/// The longest that a radio should stay inhibited.
const INHIBIT_DAYS: i64 = 30;

/// Something that needs doing.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Due {
    /// The period is past its midpoint.
    NewKeys,
    /// The period is past its midpoint, and this imported CKR has no next key.
    Import(Ckr),
    /// The period is over.
    Changeover,
    /// This unit has been inhibited for so many days.
    Inhibited(String, i64),
    /// This unit has not confirmed its zeroize.
    Zeroize(String),
    /// This number of units still rely on a shop key.
    ShopKeys(usize),
    /// The period is over, and its changeover is held until more units are ready.
    Held(Readiness),
    /// A staged replacement of a lost unit's keys is under way.
    Staged(Stage),
    /// This imported CKR has a key that a lost unit may hold.
    Compromised(Ckr),
    /// The unit with this name holds this number of keys that the facility never sent it.
    UnknownKeys(String, usize),
    /// This number of units have never answered. Only an [`Overview`](crate::Overview) reports
    /// that.
    FirstContact(usize),
}

impl fmt::Display for Due {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NewKeys => f.write_str("new inactive keys"),
            Self::Import(ckr) => write!(
                f,
                "an inactive key for CKR {ckr}, to be imported before the changeover"
            ),
            Self::Held(readiness) => write!(f, "the changeover, which is held: {readiness}"),
            Self::Staged(stage) => stage.fmt(f),
            Self::Compromised(ckr) => write!(
                f,
                "CKR {ckr} is compromised: a lost unit may hold its keys; tell their owner, and import new ones"
            ),
            Self::UnknownKeys(unit, count) => write!(
                f,
                "{unit} holds {} that this facility never sent; see `unit show`",
                counted(*count, "key")
            ),
            Self::FirstContact(count) => write!(
                f,
                "a first rekey of {}: each needs its UKEK from a keyloader, and then `serve` or `forward`",
                counted(*count, "unit")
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
    /// What needs doing now.
    pub fn due(&self) -> Result<Vec<Due>> {
        self.reading(|| {
            let mut due = self.period_due()?;
            due.extend(self.stage()?.map(Due::Staged));
            let sql = format!(
                "SELECT DISTINCT number FROM ckrs CROSS JOIN keys INDEXED BY current_teks ON sln = number
                 WHERE current AND compromised AND NOT ({REPLACEABLE}) ORDER BY number"
            );
            due.extend(self.ckr_column(&sql, [])?.into_iter().map(Due::Compromised));
            let sql = "SELECT name, (?1 - inhibited) / ?2 AS days FROM units WHERE days >= ?3 AND retired IS NULL";
            due.extend(self.rows(sql, [self.now(), DAY, INHIBIT_DAYS], |row| {
                Ok(Due::Inhibited(row.get(0)?, row.get(1)?))
            })?);
            let sql = "SELECT name FROM units WHERE zeroize = 'ordered' AND retired IS NULL";
            due.extend(self.column(sql, [])?.into_iter().map(Due::Zeroize));
            let sql = "SELECT name, count(*) FROM inventory JOIN units ON id = unit WHERE unknown GROUP BY unit";
            due.extend(self.rows(sql, [], |row| Ok(Due::UnknownKeys(row.get(0)?, row.get(1)?)))?);
            let sql = "SELECT count(DISTINCT unit) FROM keys INDEXED BY shop_keys CROSS JOIN units ON units.id = unit
                       WHERE shop AND keys.id IN (ukek, des_ukek) AND NOT locked_out AND units.retired IS NULL";
            let on_shop_keys = self.value(sql, [])?;
            due.extend((on_shop_keys > 0).then_some(Due::ShopKeys(on_shop_keys)));
            Ok(due)
        })
    }
}
