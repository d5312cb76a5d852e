//! Adding a unit, and correcting its record.

use p25scm_otar::signature::PublicKey;
use p25scm_p25::Algorithm;
use p25scm_p25::kmm::Rsi;
use rusqlite::{ToSql, params};

use super::{Provisioning, Unit};
use crate::audit::Entry;
use crate::error::{Error, Result, require};
use crate::keys::UnitRow;
use crate::names::{MAX_NOTE_CHARACTERS, checked_name, checked_text};
use crate::{Kmf, OperatorRole};

/// A radio to add. Each field must be unique among the units in service.
///
/// Every call that takes a unit's name also takes its RSI or its serial number. A name is tried
/// first; `rsi:` or `serial:` in front says which of the other two is meant.
#[derive(Clone, Copy, Debug)]
pub struct NewUnit<'a> {
    /// The unit's name, which radio systems call its alias.
    pub name: &'a str,
    /// The radio's individual radio set identifier (RSI).
    pub rsi: Rsi,
    /// The manufacturer's serial number of the radio.
    pub serial: &'a str,
}

impl Kmf {
    /// Adds a unit, with no CKRs.
    pub fn add_unit(&self, unit: NewUnit<'_>, provisioning: Provisioning<'_>) -> Result<()> {
        self.change(OperatorRole::Technician, || {
            let name = self.free_name(unit.name, None)?;
            let rsi = self.free_rsi(unit.rsi, None)?;
            let serial = self.free_serial(unit.serial, None)?;
            let sql = "INSERT INTO units (name, rsi, serial) VALUES (?, ?, ?)";
            let row = UnitRow(self.insert(sql, params![name, rsi.get(), serial])?);
            let given = self.provision(row, &name, None, provisioning)?;
            let text = format!("added with RSI {rsi}, serial number \"{serial}\" and {given}");
            let entry = given.describe(Entry::about(&self.unit(row)?, "unit.added", text));
            self.record(entry.with("rsi", rsi.get()).with("serial", serial))
        })
    }

    /// Checks each of a name, an RSI and a serial number, so that a form can show all its mistakes
    /// at once. They are meant for the unit `owner`, or with none for a new unit.
    pub fn check_identity(
        &self,
        unit: NewUnit<'_>,
        owner: Option<&str>,
    ) -> Result<[Result<()>; 3]> {
        self.reading(|| {
            let owner = owner.map(|name| self.unit_named(name)).transpose()?;
            Ok([
                self.free_name(unit.name, owner.as_ref()).map(drop),
                self.free_rsi(unit.rsi, owner.as_ref()).map(drop),
                self.free_serial(unit.serial, owner.as_ref()).map(drop),
            ])
        })
    }

    /// Gives a unit another name. Nothing is sent to the unit.
    pub fn rename_unit(&self, name: &str, new_name: &str) -> Result<()> {
        self.edit_unit(name, |unit| {
            let new = self.free_name(new_name, Some(unit))?;
            let entry = Entry::about(unit, "unit.renamed", format!("renamed to \"{new}\""));
            let changed = self.set_column(unit, "name", &new)?;
            Ok(changed.then(|| entry.with("old", &*unit.name).with("new", new)))
        })
        .map(drop)
    }

    /// Corrects a mistyped serial number. For another radio, use [`swap_unit`](Self::swap_unit).
    pub fn correct_serial(&self, name: &str, serial: &str) -> Result<()> {
        self.edit_unit(name, |unit| {
            let new = self.free_serial(serial, Some(unit))?;
            let text = format!("has its serial number corrected to \"{new}\"");
            let entry = Entry::about(unit, "unit.serial_corrected", text);
            let changed = self.set_column(unit, "serial", &new)?;
            Ok(changed.then(|| entry.with("old", &*unit.serial).with("new", new)))
        })
        .map(drop)
    }

    /// Corrects the RSI in a unit's record. Nothing is sent, so the radio must have that RSI.
    pub fn correct_rsi(&self, name: &str, rsi: Rsi) -> Result<()> {
        self.change_unit(name, |unit| {
            let new = self.free_rsi(rsi, Some(unit))?.get();
            let text = format!("has its RSI corrected to {new}");
            let entry = Entry::about(unit, "unit.rsi_corrected", text);
            let changed = self.set_column(unit, "rsi", new)?;
            Ok(changed.then(|| entry.with("old", unit.rsi.get()).with("new", new)))
        })
        .map(drop)
    }

    /// Replaces the notes on a unit. Line breaks become spaces.
    pub fn set_notes(&self, name: &str, notes: &str) -> Result<()> {
        let notes = checked_text("note", notes, MAX_NOTE_CHARACTERS)?;
        self.edit_unit(name, |unit| {
            let entry = Entry::about(unit, "unit.notes", format!("has the notes \"{notes}\""));
            let changed = self.set_column(unit, "notes", &notes)?;
            Ok(changed.then(|| entry.with("notes", &*notes)))
        })
        .map(drop)
    }

    /// Sets whether every key for this unit is wrapped so that it serves only in its own role, as
    /// a TEK, a KEK or a Warm-Start's key. Only a p25scm module that was sealed with bound wraps
    /// can unwrap such keys. The unit must have an AES UKEK, and no DES one.
    pub fn set_bound_wraps(&self, name: &str, bound: bool) -> Result<()> {
        self.change_unit(name, |unit| {
            let text = if bound {
                "gets bound wraps"
            } else {
                "gets standard wraps"
            };
            let changed = self.set_column(unit, "bound_wraps", bound)?;
            self.check_bound_wraps(&self.unit(unit.row)?)?;
            Ok(changed.then(|| Entry::about(unit, "unit.wraps", text).with("bound", bound)))
        })
        .map(drop)
    }

    /// With a public key in PEM, the unit's requests need a MAC or its signature. None lifts that.
    pub fn require_signature(&self, name: &str, pem: Option<&str>) -> Result<()> {
        pem.map(PublicKey::from_pem).transpose()?;
        // Whatever else the file holds, such as the private key, stays out of the database.
        let block = pem.and_then(PublicKey::pem_block);
        self.change_unit(name, |unit| {
            let text = pem.map_or("need not sign its requests", |_| "must sign its requests");
            let entry = Entry::about(unit, "unit.signature", text).with("required", pem.is_some());
            Ok(self.set_column(unit, "public_key", block)?.then_some(entry))
        })
        .map(drop)
    }

    pub(super) fn check_bound_wraps(&self, unit: &Unit) -> Result<()> {
        let has_des = unit.des_ukek.is_some() || self.place(unit.ukek)?.1 == Algorithm::Des.id();
        require!(
            !(unit.bound_wraps && has_des),
            "{unit} cannot have both bound wraps and a DES UKEK, because bound wraps need AES"
        );
        Ok(())
    }

    fn free_name(&self, text: &str, owner: Option<&Unit>) -> Result<String> {
        let name = checked_name("unit name", text)?;
        self.require_unique("name", &name, format!("the name \"{name}\""), owner)?;
        Ok(name)
    }

    pub(super) fn free_serial(&self, text: &str, owner: Option<&Unit>) -> Result<String> {
        let serial = checked_name("serial number", text)?;
        self.require_unique(
            "serial",
            &serial,
            format!("serial number \"{serial}\""),
            owner,
        )?;
        Ok(serial)
    }

    fn free_rsi(&self, rsi: Rsi, owner: Option<&Unit>) -> Result<Rsi> {
        require!(
            rsi.is_individual(),
            "RSI {rsi} is no individual RSI: those are from 1 to 9999998"
        );
        let what = format!("RSI {rsi}");
        if rsi == self.rsi {
            let owner = "this KMF".into();
            return Err(Error::Duplicate { what, owner });
        }
        self.require_unique("rsi", rsi.get(), what, owner)
            .map(|()| rsi)
    }

    /// Fails if a unit in service, other than `owner`, has `value`.
    fn require_unique(
        &self,
        column: &str,
        value: impl ToSql,
        what: String,
        owner: Option<&Unit>,
    ) -> Result<()> {
        match self.unit_with(column, value)? {
            Some(row) if owner.is_none_or(|owner| owner.row != row) => Err(Error::Duplicate {
                what,
                owner: self.unit(row)?.to_string(),
            }),
            _ => Ok(()),
        }
    }
}
