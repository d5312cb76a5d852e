//! Common key references (CKRs). Each has a TEK in keyset 1 and one in keyset 2.

use std::collections::HashSet;

use p25scm_p25::{AlgId, Algorithm, Ckr, Key, KeyId, KeyKind, KeyName, KeyRecord, KeysetId};
use rusqlite::params;

use crate::audit::Entry;
use crate::error::{Error, Result, require};
use crate::keys::{KeyRow, StoredKey};
use crate::names::checked_name;
use crate::{Kmf, OperatorRole};

/// As much of a CKR's name as radios show.
pub const CKR_DISPLAY_CHARACTERS: usize = 8;

/// The use of one of a CKR's two keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The one that units talk with.
    Active,
    /// The one for the next crypto period.
    Inactive,
}

impl Role {
    pub(crate) const BOTH: [Self; 2] = [Self::Active, Self::Inactive];
}

/// All that is shown of a CKR.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CkrInfo {
    /// The CKR's number.
    pub ckr: Ckr,
    /// The CKR's name.
    pub name: String,
    /// The algorithm of its keys.
    pub algorithm: Algorithm,
    /// The ID of its active key.
    pub active: KeyId,
    /// The ID of the CKR's inactive key.
    pub inactive: KeyId,
    /// The CKR's keys come from elsewhere, so crypto periods do not renew them.
    pub imported: bool,
    /// The name of its active key, such as `Dispatch JAN 27`.
    pub active_name: String,
    /// The name of its inactive key.
    pub inactive_name: String,
    /// A lost unit may hold one of its two keys.
    pub compromised: bool,
}

/// A CKR's own record, which can be read even if the CKR's keys are damaged.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CkrRecord {
    /// The CKR's number.
    pub ckr: Ckr,
    /// The CKR's name.
    pub name: String,
    /// The algorithm of the CKR's keys.
    pub algorithm: Algorithm,
    /// The keys come from elsewhere, so crypto periods do not renew them.
    pub imported: bool,
}

impl Kmf {
    /// Adds a CKR with two generated keys.
    pub fn add_ckr(&self, ckr: Ckr, name: &str, algorithm: Algorithm) -> Result<()> {
        require!((1..=4095).contains(&ckr.0), "a CKR is from 1 to 4095");
        self.change(OperatorRole::Officer, || {
            if let Some(owner) = self.ckr_name(ckr)? {
                return Err(Error::Duplicate {
                    what: format!("CKR {ckr}"),
                    owner: format!("CKR {ckr}, \"{owner}\""),
                });
            }
            let name = self.free_ckr_name(name, ckr)?;
            self.insert(
                "INSERT INTO ckrs (number, name, algid) VALUES (?, ?, ?)",
                params![ckr.0, name, algorithm.id().0],
            )?;
            let event = format!("CKR {ckr} added as \"{name}\", {algorithm}");
            let entry = Entry::new("ckr.added", event).with("ckr", ckr.0);
            self.record(entry.with("name", name).with("algid", algorithm.id().0))?;
            Role::BOTH
                .into_iter()
                .try_for_each(|role| self.generate_tek(ckr, role))
        })
    }

    /// Gives a CKR another name, which its future keys are named after.
    pub fn rename_ckr(&self, ckr: Ckr, name: &str) -> Result<()> {
        self.change(OperatorRole::Officer, || {
            self.ckr_algorithm(ckr)?;
            let (old, new) = (self.ckr_name(ckr)?, self.free_ckr_name(name, ckr)?);
            if old.as_ref() == Some(&new) {
                return Ok(());
            }
            self.execute(
                "UPDATE ckrs SET name = ? WHERE number = ?",
                params![new, ckr.0],
            )?;
            let entry = Entry::new("ckr.renamed", format!("CKR {ckr} renamed to \"{new}\""));
            self.record(entry.with("ckr", ckr.0).with("old", old).with("new", new))
        })
    }

    /// Removes a CKR. Every unit that has it erases its keys, which become retired keys here.
    pub fn remove_ckr(&self, ckr: Ckr) -> Result<()> {
        self.change(OperatorRole::Officer, || {
            self.ckr_algorithm(ckr)?;
            let name = self.ckr_name(ckr)?;
            self.drop_messages_for(ckr)?;
            self.execute(
                "UPDATE keys SET current = 0, retired = ? WHERE current AND sln = ?",
                params![self.now(), ckr.0],
            )?;
            self.execute("DELETE FROM unit_ckrs WHERE ckr = ?", [ckr.0])?;
            self.execute("DELETE FROM group_ckrs WHERE ckr = ?", [ckr.0])?;
            self.execute("DELETE FROM ckrs WHERE number = ?", [ckr.0])?;
            let entry = Entry::new("ckr.removed", format!("CKR {ckr} removed"));
            self.record(entry.with("ckr", ckr.0).with("name", name))
        })
    }

    /// Replaces both keys of a CKR with generated ones, now. Crypto periods renew it from then on.
    pub fn replace_keys(&self, ckr: Ckr) -> Result<()> {
        self.change(OperatorRole::Officer, || {
            self.execute("UPDATE ckrs SET imported = 0 WHERE number = ?", [ckr.0])?;
            Role::BOTH
                .into_iter()
                .try_for_each(|role| self.generate_tek(ckr, role))
        })
    }

    /// Puts a key from elsewhere into a CKR. Tells whether it was new to the CKR.
    pub fn import_key(&self, ckr: Ckr, role: Role, kid: KeyId, key: &Key) -> Result<bool> {
        self.import_named_key(ckr, role, kid, key, KeyName::default())
    }

    /// Puts a key from elsewhere into a CKR, under `name` unless that is empty. Returns whether the
    /// key was new to the CKR.
    pub fn import_named_key(
        &self,
        ckr: Ckr,
        role: Role,
        kid: KeyId,
        key: &Key,
        name: KeyName,
    ) -> Result<bool> {
        self.change(OperatorRole::Officer, || {
            let algorithm = self.ckr_algorithm(ckr)?;
            require!(
                key.algorithm() == algorithm,
                "CKR {ckr} is {algorithm}, and key {kid} is {}",
                key.algorithm()
            );
            for held in Role::BOTH {
                let tek = self.intact_key(self.tek_row(ckr, held)?)?;
                if !tek.is_some_and(|tek| tek.place.kid == kid && tek.has_value(key)) {
                    continue;
                }
                let state = match held {
                    _ if held == role => return Ok(false),
                    Role::Active => "the active one here, and cannot be both",
                    Role::Inactive if self.is_spent(ckr)? => "retired here; ask for newer keys",
                    // Whoever has changed over first would next send a key for the place of this one.
                    Role::Inactive => "the inactive one here; change over first",
                };
                return Err(Error::Invalid(format!("key {kid} of CKR {ckr} is {state}")));
            }
            // Whoever shares the CKR lacks its generated keys, so an import is due in their place.
            self.execute(
                "UPDATE keys SET used = 1 WHERE current AND sln = ?1
                 AND NOT (SELECT imported FROM ckrs WHERE number = ?1)",
                [ckr.0],
            )?;
            self.execute("UPDATE ckrs SET imported = 1 WHERE number = ?", [ckr.0])?;
            self.install_tek(ckr, role, kid, key, Some(name))
                .map(|()| true)
        })
    }

    /// Puts each traffic key of a key file into the CKR that its SLN names. Returns how many of the
    /// keys were new.
    pub fn import_records(&self, records: &[KeyRecord], role: Role) -> Result<usize> {
        self.change(OperatorRole::Officer, || {
            let (mut slns, mut new) = (HashSet::new(), 0);
            for KeyRecord {
                sln,
                kind,
                kid,
                key,
                name,
                ..
            } in records
            {
                require!(*kind == KeyKind::Tek, "key {kid} is a KEK");
                require!(
                    slns.insert(sln),
                    "the file has two keys for CKR {sln}; import one at a time"
                );
                new += usize::from(self.import_named_key(Ckr(sln.0), role, *kid, key, *name)?);
            }
            Ok(new)
        })
    }

    /// Every CKR, in order.
    pub fn ckrs(&self) -> Result<Vec<CkrInfo>> {
        let describe = |record: CkrRecord| {
            let ckr = record.ckr;
            let (active, inactive) = (self.tek(ckr, Role::Active)?, self.tek(ckr, Role::Inactive)?);
            Ok(CkrInfo {
                ckr,
                name: record.name,
                algorithm: record.algorithm,
                active: active.place.kid,
                inactive: inactive.place.kid,
                imported: record.imported,
                compromised: active.compromised || inactive.compromised,
                active_name: active.name,
                inactive_name: inactive.name,
            })
        };
        self.reading(|| self.ckr_records()?.into_iter().map(describe).collect())
    }

    /// The record of every CKR, in order. This opens no key.
    pub fn ckr_records(&self) -> Result<Vec<CkrRecord>> {
        let describe = |(number, name, imported)| {
            Ok(CkrRecord {
                ckr: Ckr(number),
                name,
                algorithm: self.ckr_algorithm(Ckr(number))?,
                imported,
            })
        };
        self.reading(|| {
            let sql = "SELECT number, name, imported FROM ckrs ORDER BY number";
            let rows = self.rows(sql, [], |row| row.try_into())?;
            rows.into_iter().map(describe).collect()
        })
    }

    /// The keyset that has the keys of that role now.
    pub fn keyset(&self, role: Role) -> Result<KeysetId> {
        let active: u8 = self.value("SELECT active_keyset FROM facility", [])?;
        Ok(KeysetId(if role == Role::Active {
            active
        } else {
            active ^ 3
        }))
    }

    pub(crate) fn ckr_algorithm(&self, ckr: Ckr) -> Result<Algorithm> {
        let algid = self.find("SELECT algid FROM ckrs WHERE number = ?", [ckr.0])?;
        AlgId(algid.ok_or_else(|| Error::Missing(format!("CKR {ckr}")))?)
            .algorithm()
            .ok_or(Error::Damaged)
    }

    pub(crate) fn tek(&self, ckr: Ckr, role: Role) -> Result<StoredKey> {
        self.key(self.tek_row(ckr, role)?)
    }

    pub(crate) fn tek_row(&self, ckr: Ckr, role: Role) -> Result<KeyRow> {
        let sql = "SELECT id FROM keys WHERE current AND sln = ? AND keyset = ?";
        self.value(sql, params![ckr.0, self.keyset(role)?.0])
    }

    /// Whether its inactive key has had its period.
    pub(crate) fn is_spent(&self, ckr: Ckr) -> Result<bool> {
        let sql = "SELECT used FROM keys WHERE current AND sln = ? AND keyset = ?";
        self.value(sql, params![ckr.0, self.keyset(Role::Inactive)?.0])
    }

    pub(crate) fn ckr_name(&self, ckr: Ckr) -> Result<Option<String>> {
        self.find("SELECT name FROM ckrs WHERE number = ?", [ckr.0])
    }

    fn free_ckr_name(&self, text: &str, ckr: Ckr) -> Result<String> {
        let name = checked_name("CKR name", text)?;
        let sql = "SELECT number, name FROM ckrs WHERE name = ? AND number != ?";
        match self.row(sql, params![name, ckr.0], |row| {
            <(u16, String)>::try_from(row)
        })? {
            Some((number, owner)) => Err(Error::Duplicate {
                what: format!("the name \"{name}\""),
                owner: format!("CKR {number}, \"{owner}\""),
            }),
            None => Ok(name),
        }
    }
}
