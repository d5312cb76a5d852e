//! Unique key encryption keys (UKEKs): giving a unit one, and replacing it over the air.

use std::fmt;

use p25scm_otar::random_key;
use p25scm_p25::{Algorithm, Key, KeyId, KeyKind, KeyName, KeyRecord, KeysetId, Sln};
use rusqlite::params;

use super::Unit;
use crate::Kmf;
use crate::audit::Entry;
use crate::error::{Error, Result, require};
use crate::keys::{KeyRow, Place, UnitRow};
use crate::names::prefix;

/// Where a generated UKEK goes.
pub(super) const UKEK_SLN: Sln = Sln(0xF001);

/// The KEK that a keyloader gives a unit.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Provisioning<'a> {
    /// A new UKEK, which [`Kmf::export_ukek`] hands out. It is AES-256, unless it replaces or
    /// joins a UKEK in a way that calls for DES.
    Generated,
    /// The unit's own UKEK.
    Ukek(&'a KeyRecord),
    /// A key that many units get. The first rekey replaces it with a generated UKEK.
    ShopKey(&'a KeyRecord),
}

/// A KEK that a unit has been given, as the audit log tells of it.
pub(super) struct Given(&'static str, KeyId);

impl Given {
    pub fn describe(&self, entry: Entry) -> Entry {
        entry.with("ukek", self.1.0).with("source", self.0)
    }
}

impl fmt::Display for Given {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.0, self.1)
    }
}

/// Where a generated UKEK goes, and its algorithm.
pub(super) type Blank = (KeysetId, Sln, KeyId, Algorithm);

impl Kmf {
    /// Starts a unit afresh, as after a zeroize or a repair. A keyloader must give it the key. A
    /// unit with a second, DES UKEK gets a newly generated one of those too.
    pub fn reprovision(&self, name: &str, provisioning: Provisioning<'_>) -> Result<()> {
        self.change_unit(name, |unit| {
            let given = self.start_afresh(unit, provisioning)?;
            let text = format!("provisioned again with {given}");
            Ok(Some(given.describe(Entry::about(
                unit,
                "unit.provisioned",
                text,
            ))))
        })
        .map(drop)
    }

    /// Has the unit's UKEK replaced over the air, and its DES UKEK if it has that too.
    pub fn replace_ukek(&self, name: &str) -> Result<()> {
        self.change_unit(name, |unit| {
            // The one under way may have arrived, so it cannot be dropped.
            require!(
                unit.next_ukek.is_none(),
                "{unit} has not yet confirmed its last new UKEK"
            );
            self.add_next_ukek(unit, unit.ukek)?;
            if let (Some(des), None) = (unit.des_ukek, unit.next_des_ukek) {
                self.add_next_ukek(unit, des)?;
            }
            Ok(Some(Entry::about(
                unit,
                "unit.ukek_due",
                "is due a new UKEK",
            )))
        })
        .map(drop)
    }

    /// Makes the key that is to replace `old`, one of the unit's two UKEKs.
    pub(crate) fn add_next_ukek(&self, unit: &Unit, old: KeyRow) -> Result<()> {
        let column = if old == unit.ukek {
            "next_ukek"
        } else {
            "next_des_ukek"
        };
        self.set_column(unit, column, self.successor(&unit.name, old)?)
            .map(drop)
    }

    /// Makes a UKEK at the old UKEK's place in the module, so that one write swaps them.
    pub(super) fn successor(&self, unit_name: &str, old: KeyRow) -> Result<KeyRow> {
        let (old, algid) = self.place(old)?;
        let place = Place {
            kid: self.new_ukek_id(Some(old.kid))?,
            ..old
        };
        let key = random_key(algid.algorithm().ok_or(Error::Damaged)?)?;
        self.store_key(place, &key, &self.ukek_name(unit_name)?)
    }

    pub(super) fn start_afresh(
        &self,
        unit: &Unit,
        provisioning: Provisioning<'_>,
    ) -> Result<Given> {
        for key in self.column("SELECT id FROM keys WHERE unit = ?", [unit.row])? {
            // This is the cure for a damaged UKEK, which would otherwise spoil every backup.
            if self.intact_key(key)?.is_none() {
                self.destroy_key(key)?;
            }
        }
        let given = self.provision(unit.row, &unit.name, Some(unit), provisioning)?;
        let is_aes = self.place(self.unit(unit.row)?.ukek)?.1 != Algorithm::Des.id();
        let des = unit.next_des_ukek.or(unit.des_ukek).filter(|_| is_aes);
        let des = des.map(|old| self.successor(&unit.name, old)).transpose()?;
        let sql = "UPDATE units SET des_ukek = ?, next_des_ukek = NULL WHERE id = ?";
        self.execute(sql, params![des, unit.row])?;
        self.inherit_wear(unit.row)?;
        self.doubt_holdings(unit.row)?;
        self.check_wrapping(unit.row)?;
        self.check_bound_wraps(&self.unit(unit.row)?)
            .map(|()| given)
    }

    /// Sets the unit's first UKEK. A generated key goes over the one that it `had` in the module.
    pub(super) fn provision(
        &self,
        unit: UnitRow,
        name: &str,
        had: Option<&Unit>,
        provisioning: Provisioning<'_>,
    ) -> Result<Given> {
        let blank = || {
            let Some(had) = had else {
                let keyset = KeysetId::default_for(UKEK_SLN);
                return Ok((keyset, UKEK_SLN, self.new_ukek_id(None)?, Algorithm::Aes256));
            };
            let old = self.place(had.next_ukek.unwrap_or(had.ukek))?.0;
            let mut algorithm = Algorithm::Aes256;
            for ckr in self.ckrs_of(unit)? {
                if had.des_ukek.is_none() && self.ckr_algorithm(ckr)? == Algorithm::Des {
                    algorithm = Algorithm::Des;
                }
            }
            Ok((
                old.keyset,
                old.sln,
                self.new_ukek_id(Some(old.kid))?,
                algorithm,
            ))
        };
        let (ukek, given) = self.store_ukek(unit, name, provisioning, blank)?;
        let next = match provisioning {
            Provisioning::ShopKey(_) => Some(self.successor(name, ukek)?),
            _ => None,
        };
        self.execute(
            "UPDATE units SET ukek = ?, next_ukek = ?, zeroize = NULL, jumps = 0, trouble = NULL,
                              lacks_ukek = NULL, provisioned = ? WHERE id = ?",
            params![ukek, next, self.now(), unit],
        )?;
        Ok(given)
    }

    pub(super) fn store_ukek(
        &self,
        unit: UnitRow,
        unit_name: &str,
        provisioning: Provisioning<'_>,
        blank: impl FnOnce() -> Result<Blank>,
    ) -> Result<(KeyRow, Given)> {
        let generated;
        let (record, source) = match provisioning {
            Provisioning::Ukek(record) => (record, "imported UKEK"),
            Provisioning::ShopKey(record) => (record, "shop key"),
            Provisioning::Generated => {
                let (keyset, sln, kid, algorithm) = blank()?;
                generated = KeyRecord {
                    keyset: Some(keyset),
                    ..KeyRecord::new(sln, kid, random_key(algorithm)?)
                };
                (&generated, "generated UKEK")
            }
        };
        let KeyRecord { sln, kid, .. } = *record;
        require!(
            KeyKind::at(sln) == KeyKind::Kek,
            "key {kid} is no KEK: its SLN must be from 61440 to 65535"
        );
        let place = Place {
            unit: Some(unit),
            keyset: record.keyset.unwrap_or(KeysetId::default_for(sln)),
            sln,
            kid,
        };
        let name = match record.name.as_str() {
            "" | "UKEK" => self.ukek_name(unit_name)?,
            given => given.into(),
        };
        let ukek = self.store_key(place, &record.key, &name)?;
        let shared = match provisioning {
            Provisioning::ShopKey(_) => vec![ukek],
            Provisioning::Ukek(_) => {
                let twin = self.twin_of(unit, record)?;
                twin.map_or(Vec::new(), |twin| vec![ukek, twin])
            }
            Provisioning::Generated => Vec::new(),
        };
        for key in shared {
            self.execute("UPDATE keys SET shop = 1 WHERE id = ?", [key])?;
        }
        Ok((ukek, Given(source, kid)))
    }

    /// Such as `FW UKEK 0042`: the facility's name, or else the location that starts the unit's
    /// name, and a sequence number.
    fn ukek_name(&self, unit_name: &str) -> Result<String> {
        let number: i64 = self.value("SELECT coalesce(max(id), 0) + 1 FROM keys", [])?;
        let (facility, end) = (self.name()?, format!(" UKEK {number:04}"));
        let location = unit_name.split(' ').next().filter(|_| facility.is_empty());
        let room = KeyName::MAX_OCTETS.saturating_sub(end.len());
        Ok(format!(
            "{}{end}",
            prefix(location.unwrap_or(&facility), room)
        ))
    }

    /// Finds another unit's UKEK that is the same KEK under the same ID.
    fn twin_of(&self, unit: UnitRow, kek: &KeyRecord) -> Result<Option<KeyRow>> {
        let sql =
            "SELECT keys.id FROM keys JOIN units ON units.id = unit AND keys.id IN (ukek, des_ukek)
                   WHERE kid = ? AND unit != ? AND units.retired IS NULL";
        for row in self.column(sql, params![kek.kid.0, unit])? {
            if self
                .intact_key(row)?
                .is_some_and(|key| key.has_value(&kek.key))
            {
                return Ok(Some(row));
            }
        }
        Ok(None)
    }

    /// The UKEKs that the unit has ever had with the value of `key`.
    pub(crate) fn former_keys_like(&self, unit: UnitRow, key: &Key) -> Result<Vec<KeyRow>> {
        let mut found = Vec::new();
        for row in self.column("SELECT id FROM keys WHERE unit = ?", [unit])? {
            found.extend(
                self.intact_key(row)?
                    .filter(|old| old.has_value(key))
                    .map(|_| row),
            );
        }
        Ok(found)
    }
}
