//! A unit's row, and finding a unit by what a person calls it.

mod des_ukek;
mod keks;
mod lifecycle;
mod records;
mod ukeks;

use std::fmt;
use std::net::SocketAddr;

use p25scm_p25::KeysetId;
use p25scm_p25::kmm::Rsi;
use rusqlite::ToSql;

pub use self::keks::Keks;
pub use self::lifecycle::Departure;
pub use self::records::NewUnit;
pub use self::ukeks::Provisioning;
use crate::audit::Entry;
use crate::error::{Error, Result, require};
use crate::keys::{KeyRow, UnitRow};
use crate::names::normal_name;
use crate::sql::rsi_at;
use crate::{Kmf, OperatorRole};

pub(crate) const WORN_OUT: &str = "out of message numbers, and needs a new UKEK from a keyloader";

/// What comes before the number in [`UnitId::as_name`]. No unit's name is as long as this.
const RECORD_PREFIX: &str = "the unit whose record has the number ";

/// The number of a unit's record. It never changes, and it tells apart retired units that had the
/// same name, RSI or serial number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UnitId(pub i64);

impl UnitId {
    /// Text that stands for this unit in every call that takes a unit's name.
    pub fn as_name(self) -> String {
        format!("{RECORD_PREFIX}{}", self.0)
    }
}

/// How far an order to erase every key has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Zeroize {
    /// The zeroize has been ordered, and the unit has not confirmed it.
    Pending,
    /// The unit has confirmed that it has erased its keys.
    Confirmed,
}

impl fmt::Display for Zeroize {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Pending => "pending",
            Self::Confirmed => "confirmed",
        })
    }
}

/// `migrations/3.sql` describes the fields.
pub(crate) struct Unit {
    pub row: UnitRow,
    pub name: String,
    pub rsi: Rsi,
    pub serial: String,
    pub ukek: KeyRow,
    pub next_ukek: Option<KeyRow>,
    pub des_ukek: Option<KeyRow>,
    pub next_des_ukek: Option<KeyRow>,
    pub bound_wraps: bool,
    pub number: i64,
    pub numbers_under_ukek: i64,
    pub jumps: u8,
    pub session: Option<Vec<u8>>,
    pub keyset: Option<KeysetId>,
    pub locked_out: bool,
    pub inhibited: Option<i64>,
    pub zeroize: Option<Zeroize>,
    /// A zeroize was cancelled, and may have been on its way already.
    pub zeroize_cancelled: bool,
    pub public_key: Option<String>,
    pub address: Option<String>,
    pub heard: Option<i64>,
    pub proved: Option<i64>,
    pub trouble: Option<String>,
    pub lacks_ukek: bool,
    pub wants_inventory: bool,
    pub retired: Option<i64>,
    pub notes: String,
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "unit \"{}\"", self.name)
    }
}

impl Unit {
    /// The address from which the unit last answered.
    pub fn proven_address(&self) -> Option<SocketAddr> {
        self.address.as_ref()?.parse().ok()
    }

    /// Why it may not be sent anything. A zeroize still goes to a unit that is locked out.
    pub fn barred(&self) -> Option<&'static str> {
        match self.zeroize {
            _ if self.retired.is_some() => Some("retired"),
            Some(Zeroize::Pending) => None,
            _ if self.locked_out => Some("locked out"),
            Some(Zeroize::Confirmed) => Some("zeroized, and needs a new UKEK"),
            None if self.is_worn_out() => Some(WORN_OUT),
            None => self.inhibited.map(|_| "inhibited"),
        }
    }

    pub fn require_not_barred(&self) -> Result<()> {
        let barred = self.barred();
        require!(barred.is_none(), "{self} is {}", barred.unwrap_or_default());
        Ok(())
    }

    /// The unit's UKEKs, and those that are on their way to it.
    pub fn ukeks(&self) -> impl Iterator<Item = KeyRow> {
        let others = [self.next_ukek, self.des_ukek, self.next_des_ukek];
        [self.ukek].into_iter().chain(others.into_iter().flatten())
    }
}

impl Kmf {
    /// Runs `change`. If that returns an entry, logs it and drops the unit's messages, which may be
    /// stale now. Returns whether anything changed.
    pub(crate) fn change_unit(
        &self,
        name: &str,
        change: impl FnOnce(&Unit) -> Result<Option<Entry>>,
    ) -> Result<bool> {
        self.edit_unit(name, |unit| {
            let entry = change(unit)?;
            if entry.is_some() {
                self.drop_messages(unit.row)?;
            }
            Ok(entry)
        })
    }

    /// Runs a change that leaves the unit's waiting messages good, and logs the entry that the
    /// change returns. Returns whether anything changed.
    pub(crate) fn edit_unit(
        &self,
        name: &str,
        edit: impl FnOnce(&Unit) -> Result<Option<Entry>>,
    ) -> Result<bool> {
        self.change(OperatorRole::Technician, || {
            let entry = edit(&self.unit_named(name)?)?;
            entry.map_or(Ok(false), |entry| self.record(entry).map(|()| true))
        })
    }

    /// Sets one column of a unit, and tells whether that changed it.
    pub(crate) fn set_column(&self, unit: &Unit, column: &str, value: impl ToSql) -> Result<bool> {
        let sql = format!(
            "UPDATE units SET {column} = ?1 WHERE id = ?2 AND {column} IS NOT ?1 COLLATE BINARY"
        );
        Ok(self.execute(&sql, (value, unit.row))? > 0)
    }

    /// The unit in service with that name, or else with that RSI or serial number.
    pub(crate) fn unit_named(&self, text: &str) -> Result<Unit> {
        let unit = self.any_unit_named(text)?;
        require!(unit.retired.is_none(), "{unit} is retired");
        Ok(unit)
    }

    /// The unit in service with that name, RSI or serial number. If there is none, the matching
    /// unit that was retired last.
    pub(crate) fn any_unit_named(&self, text: &str) -> Result<Unit> {
        let row = match self.look_up(text, "retired IS NULL")? {
            None => self.look_up(text, "retired IS NOT NULL ORDER BY retired DESC, id DESC")?,
            found => found,
        };
        self.unit(row.ok_or_else(|| Error::Missing(format!("unit {text:?}")))?)
    }

    fn look_up(&self, text: &str, among: &str) -> Result<Option<UnitRow>> {
        let text = &*normal_name(text);
        let find = |column: &str, value: &dyn ToSql| {
            let sql = format!("SELECT id FROM units WHERE {column} = ? AND {among}");
            self.find::<UnitRow>(&sql, [value])
        };
        if let Some(number) = text.strip_prefix(RECORD_PREFIX) {
            return find("id", &number.parse::<i64>().ok());
        }
        if let Some(unit) = find("name", &text)? {
            return Ok(Some(unit));
        }
        if let Some(serial) = text.strip_prefix("serial:") {
            return find("serial", &serial.trim());
        }
        if let Some(rsi) = text.strip_prefix("rsi:") {
            return find("rsi", &parse_rsi(rsi.trim()));
        }
        let (by_rsi, by_serial) = (find("rsi", &parse_rsi(text))?, find("serial", &text)?);
        require!(
            by_rsi
                .zip(by_serial)
                .is_none_or(|(one, other)| one == other),
            "{text} is one unit's RSI and another unit's serial number; write rsi:{text} or serial:{text}"
        );
        Ok(by_rsi.or(by_serial))
    }

    /// The unit in service whose `column` has `value`.
    pub(crate) fn unit_with(&self, column: &str, value: impl ToSql) -> Result<Option<UnitRow>> {
        let sql = format!("SELECT id FROM units WHERE {column} = ? AND retired IS NULL");
        self.find(&sql, [value])
    }

    pub(crate) fn unit(&self, id: UnitRow) -> Result<Unit> {
        let sql = "SELECT name, rsi, serial, ukek, next_ukek, number, session, keyset, locked_out, inhibited,
                          zeroize, public_key, address, heard, trouble, jumps,
                          number - (SELECT first_number FROM keys WHERE keys.id = ukek),
                          des_ukek, next_des_ukek, bound_wraps, proved, lacks_ukek IS NOT NULL,
                          wants_inventory, retired, notes
                   FROM units WHERE id = ?";
        let unit = self.row(sql, [id], |row| {
            let zeroize = row.get_ref(10)?.as_str_or_null()?;
            Ok(Unit {
                row: id,
                name: row.get(0)?,
                rsi: rsi_at(row, 1)?,
                serial: row.get(2)?,
                ukek: row.get(3)?,
                next_ukek: row.get(4)?,
                number: row.get(5)?,
                session: row.get(6)?,
                keyset: row.get::<_, Option<_>>(7)?.map(KeysetId),
                locked_out: row.get(8)?,
                inhibited: row.get(9)?,
                zeroize: match zeroize {
                    Some("ordered") => Some(Zeroize::Pending),
                    Some("done") => Some(Zeroize::Confirmed),
                    _ => None,
                },
                zeroize_cancelled: zeroize == Some("cancelled"),
                public_key: row.get(11)?,
                address: row.get(12)?,
                heard: row.get(13)?,
                trouble: row.get(14)?,
                jumps: row.get(15)?,
                numbers_under_ukek: row.get::<_, Option<_>>(16)?.unwrap_or(0),
                des_ukek: row.get(17)?,
                next_des_ukek: row.get(18)?,
                bound_wraps: row.get(19)?,
                proved: row.get(20)?,
                lacks_ukek: row.get(21)?,
                wants_inventory: row.get(22)?,
                retired: row.get(23)?,
                notes: row.get(24)?,
            })
        })?;
        unit.ok_or(Error::Damaged)
    }
}

/// Decimal, or hex after `0x`.
pub(crate) fn parse_rsi(text: &str) -> Option<u32> {
    match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        Some(hex) => u32::from_str_radix(hex, 16).ok(),
        None => text.parse().ok(),
    }
}
