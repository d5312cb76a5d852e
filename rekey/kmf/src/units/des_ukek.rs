//! A second UKEK, for a fleet that is migrating from DES to AES.
//!
//! A unit's Warm-Starts are under `ukek`. A unit that needs both AES and DES keys has its AES UKEK
//! there, and a second one in `des_ukek`, which only wraps DES keys.

use p25scm_p25::{Algorithm, KeyId, Sln};
use rusqlite::params;

use super::ukeks::{Given, UKEK_SLN};
use super::{Provisioning, Unit};
use crate::Kmf;
use crate::audit::Entry;
use crate::error::{Result, require};
use crate::keys::KeyRow;

/// A unit's second UKEK starts its IDs this far from the first one's, so that they do not meet.
const SECOND_UKEK_ID_BIT: u16 = 0x0800;

impl Kmf {
    /// Gives a unit a second UKEK, so that it can have both AES and DES CKRs: a DES one beside its
    /// AES one, or the reverse. A keyloader must give the unit the key. From then on, the unit's
    /// messages are under its AES UKEK.
    pub fn add_ukek(&self, name: &str, provisioning: Provisioning<'_>) -> Result<()> {
        self.change_unit(name, |unit| {
            require!(unit.des_ukek.is_none(), "{unit} has an AES and a DES UKEK already");
            let had_des = self.place(unit.ukek)?.1 == Algorithm::Des.id();
            let algorithm = if had_des { Algorithm::Aes256 } else { Algorithm::Des };
            let (key, given) = self.store_second_ukek(unit, algorithm, provisioning)?;
            let next = match provisioning {
                Provisioning::ShopKey(_) => Some(self.successor(&unit.name, key)?),
                _ => None,
            };
            let (old, new) = ((unit.ukek, unit.next_ukek), (key, next));
            let (aes, des) = if had_des { (new, old) } else { (old, new) };
            self.execute(
                "UPDATE units SET ukek = ?, next_ukek = ?, des_ukek = ?, next_des_ukek = ? WHERE id = ?",
                params![aes.0, aes.1, des.0, des.1, unit.row],
            )?;
            self.check_bound_wraps(&self.unit(unit.row)?)?;
            let entry = Entry::about(unit, "unit.ukek_added", format!("also has {given}"));
            Ok(Some(given.describe(entry)))
        })
        .map(drop)
    }

    /// Gives a unit with an AES UKEK this DES UKEK, in place of any that it has.
    pub fn set_des_ukek(&self, name: &str, provisioning: Provisioning<'_>) -> Result<()> {
        self.atomically(|| {
            let sql = "UPDATE units SET des_ukek = NULL, next_des_ukek = NULL WHERE id = ?";
            self.execute(sql, [self.unit_named(name)?.row])?;
            self.add_ukek(name, provisioning)
        })
    }

    /// Has a unit erase the DES UKEK that it has beside an AES one, at the end of a migration.
    pub fn remove_des_ukek(&self, name: &str) -> Result<()> {
        self.change_unit(name, |unit| {
            require!(
                unit.des_ukek.is_some(),
                "{unit} has no DES UKEK beside an AES one"
            );
            for key in [unit.des_ukek, unit.next_des_ukek].into_iter().flatten() {
                // Like any key that belongs to none of the unit's CKRs, it is then deleted there.
                let sql = "INSERT OR REPLACE INTO holdings VALUES (?, ?, 'maybe')";
                self.execute(sql, params![unit.row, key])?;
            }
            let sql = "UPDATE units SET des_ukek = NULL, next_des_ukek = NULL WHERE id = ?";
            self.execute(sql, [unit.row])?;
            self.check_wrapping(unit.row)?;
            Ok(Some(Entry::about(
                unit,
                "unit.ukek_removed",
                "is due to erase its DES UKEK",
            )))
        })
        .map(drop)
    }

    fn store_second_ukek(
        &self,
        unit: &Unit,
        algorithm: Algorithm,
        provisioning: Provisioning<'_>,
    ) -> Result<(KeyRow, Given)> {
        let first = self.place(unit.ukek)?.0;
        if let Provisioning::Ukek(record) | Provisioning::ShopKey(record) = provisioning {
            require!(
                (record.key.algorithm() == Algorithm::Des) == (algorithm == Algorithm::Des),
                "one of a unit's two UKEKs is DES and the other AES, and key {} is {} like the first",
                record.kid,
                record.key.algorithm()
            );
            require!(
                record.sln != first.sln,
                "the first UKEK of {unit} is at SLN {}, so the second needs another",
                first.sln
            );
        }
        self.store_ukek(unit.row, &unit.name, provisioning, || {
            let sln = Sln(first.sln.0.checked_add(1).unwrap_or(UKEK_SLN.0));
            let kid = self.new_ukek_id(Some(KeyId((first.kid.0 | 0xF000) ^ SECOND_UKEK_ID_BIT)))?;
            Ok((first.keyset, sln, kid, algorithm))
        })
    }
}
