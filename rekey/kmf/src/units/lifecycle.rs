//! A radio that leaves the fleet: swapped for a spare, or retired.

use p25scm_p25::Ckr;
use rusqlite::params;

use super::{Provisioning, Unit};
use crate::audit::Entry;
use crate::error::{Result, require};
use crate::keys::UnitRow;
use crate::numbers::NUMBER_JUMP;
use crate::{Kmf, OperatorRole};

/// A radio that has left the fleet. Its record is kept as a retired unit.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Departure {
    /// The radio's serial number.
    pub serial: String,
    /// The CKRs whose present keys the radio may still hold. If the radio was not zeroized by
    /// hand, [`Kmf::report_lost`] replaces those keys.
    pub ckrs: Vec<Ckr>,
}

impl Kmf {
    /// Puts a spare radio in a unit's place. The unit keeps its name, RSI, groups and CKRs, and
    /// gets a new UKEK, which a keyloader must give the spare. A lockout stays with the old radio.
    pub fn swap_unit(
        &self,
        name: &str,
        serial: &str,
        provisioning: Provisioning<'_>,
    ) -> Result<Departure> {
        self.change(OperatorRole::Technician, || {
            let unit = self.unit_named(name)?;
            let serial = self.free_serial(serial, Some(&unit))?;
            require!(
                !serial.eq_ignore_ascii_case(&unit.serial),
                "{unit} has that serial number already; `unit provision` starts the same radio afresh"
            );
            if let Provisioning::Ukek(record) = provisioning {
                require!(
                    self.former_keys_like(unit.row, &record.key)?.is_empty(),
                    "the old radio has had that UKEK, so the spare needs another"
                );
            }
            let departure = self.depart(&unit)?;
            self.keep_old_radio(&unit)?;
            // Under a new UKEK, numbers may start again, within reach of a spare that has none yet.
            let is_shop_key = matches!(provisioning, Provisioning::ShopKey(_));
            let number = if is_shop_key { unit.number } else { unit.number.min(NUMBER_JUMP) };
            self.execute(
                "UPDATE units SET serial = ?, number = ?, session = NULL, locked_out = 0, inhibited = NULL,
                                  public_key = NULL, address = NULL, heard = NULL, proved = NULL,
                                  inventoried = NULL WHERE id = ?",
                params![serial, number, unit.row],
            )?;
            let given = self.start_afresh(&unit, provisioning)?;
            let text = format!(
                "swapped from serial number \"{}\" to \"{serial}\", with {given}",
                unit.serial
            );
            let entry = given.describe(Entry::about(&unit, "unit.swapped", text));
            self.record(entry.with("old", &*unit.serial).with("new", serial))?;
            Ok(departure)
        })
    }

    /// Takes a unit out of service for good. Its name, RSI and serial number become free, and its
    /// history is kept. Nothing is sent to the radio.
    pub fn retire_unit(&self, name: &str) -> Result<Departure> {
        self.change(OperatorRole::Technician, || {
            let unit = self.unit_named(name)?;
            let (departure, groups) = (self.depart(&unit)?, self.groups_of(unit.row)?);
            self.execute("DELETE FROM members WHERE unit = ?", [unit.row])?;
            self.execute("DELETE FROM unit_ckrs WHERE unit = ?", [unit.row])?;
            self.execute(
                "UPDATE units SET retired = ?, session = NULL, address = NULL, trouble = NULL,
                                  lacks_ukek = NULL, wants_inventory = 0 WHERE id = ?",
                params![self.now(), unit.row],
            )?;
            let text = format!("retired, which frees RSI {}", unit.rsi);
            let entry = Entry::about(&unit, "unit.retired", text).with("rsi", unit.rsi.get());
            let entry = entry.with("serial", &*unit.serial).with("groups", groups);
            self.record(entry.with_ckrs(&departure.ckrs))?;
            Ok(departure)
        })
    }

    /// Ends the work for a radio, and notes what it may take with it.
    fn depart(&self, unit: &Unit) -> Result<Departure> {
        self.assume_delivered(unit)?;
        self.doubt_holdings(unit.row)?;
        self.drop_messages(unit.row)?;
        self.execute("DELETE FROM inventory WHERE unit = ?", [unit.row])?;
        let sql = "SELECT DISTINCT sln FROM holdings JOIN keys ON id = tek
                   WHERE holdings.unit = ? AND current AND state != 'gone' ORDER BY sln";
        Ok(Departure {
            serial: unit.serial.clone(),
            ckrs: self.ckr_column(sql, [unit.row])?,
        })
    }

    /// Copies the unit as a retired one, so that the old radio can still be reported lost.
    fn keep_old_radio(&self, unit: &Unit) -> Result<()> {
        let columns =
            "name, rsi, serial, ukek, next_ukek, des_ukek, next_des_ukek, number, locked_out,
                       zeroize, heard, proved, notes";
        let sql = format!(
            "INSERT INTO units ({columns}, retired) SELECT {columns}, ? FROM units WHERE id = ?"
        );
        let old = UnitRow(self.insert(&sql, params![self.now(), unit.row])?);
        let sql = "INSERT INTO holdings SELECT ?, tek, state FROM holdings WHERE unit = ?";
        self.execute(sql, [old, unit.row]).map(drop)
    }
}
