//! Common key references (CKRs). Each has a TEK in keyset 1 and one in keyset 2.

use p25scm_otar::random_key;
use p25scm_p25::{AlgId, Algorithm, Ckr, Key, KeyId, KeysetId, Sln};
use rusqlite::params;

use crate::Kmf;
use crate::error::{Error, Result, require};
use crate::keys::{KeyRow, Place, StoredKey};
use crate::units::checked_name;

/// As much of a CKR's name as radios show.
pub const CKR_DISPLAY_CHARACTERS: usize = 8;

/// Which of a CKR's two keys.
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
    /// Its number.
    pub ckr: Ckr,
    /// Its name.
    pub name: String,
    /// The algorithm of its keys.
    pub algorithm: Algorithm,
    /// The ID of its active key.
    pub active: KeyId,
    /// That of its inactive key.
    pub inactive: KeyId,
    /// Its keys come from elsewhere, so crypto periods do not renew them.
    pub imported: bool,
}

impl Kmf {
    /// Adds a CKR with two generated keys.
    pub fn add_ckr(&self, ckr: Ckr, name: &str, algorithm: Algorithm) -> Result<()> {
        let name = &*checked_name("CKR name", name)?;
        require!((1..=4095).contains(&ckr.0), "a CKR is from 1 to 4095");
        self.atomically(|| {
            let sql = "SELECT number, name FROM ckrs WHERE number = ? OR name = ?";
            if let Some((number, owner)) = self.row(sql, params![ckr.0, name], |row| {
                <(u16, String)>::try_from(row)
            })? {
                let what = if number == ckr.0 {
                    format!("CKR {ckr}")
                } else {
                    format!("the name \"{name}\"")
                };
                return Err(Error::Duplicate {
                    what,
                    owner: format!("CKR {number}, \"{owner}\""),
                });
            }
            self.insert(
                "INSERT INTO ckrs (number, name, algid) VALUES (?, ?, ?)",
                params![ckr.0, name, algorithm.id().0],
            )?;
            self.record(format_args!("CKR {ckr} added as \"{name}\", {algorithm}"))?;
            Role::BOTH
                .into_iter()
                .try_for_each(|role| self.generate_tek(ckr, role))
        })
    }

    /// Replaces both keys of a CKR with generated ones, now. Crypto periods renew it from then on.
    pub fn replace_keys(&self, ckr: Ckr) -> Result<()> {
        self.atomically(|| {
            self.execute("UPDATE ckrs SET imported = 0 WHERE number = ?", [ckr.0])?;
            Role::BOTH
                .into_iter()
                .try_for_each(|role| self.generate_tek(ckr, role))
        })
    }

    /// Puts a key from elsewhere into a CKR. Tells whether it was new to the CKR.
    pub fn import_key(&self, ckr: Ckr, role: Role, kid: KeyId, key: &Key) -> Result<bool> {
        self.atomically(|| {
            let algorithm = self.ckr_algorithm(ckr)?;
            require!(
                key.algorithm() == algorithm,
                "CKR {ckr} is {algorithm}, and key {kid} is {}",
                key.algorithm()
            );
            for held in Role::BOTH {
                let tek = self.tek(ckr, held)?;
                if tek.place.kid != kid || !tek.has_value(key) {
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
            self.install_tek(ckr, role, kid, key, "imported")
                .map(|()| true)
        })
    }

    /// Every CKR, in order.
    pub fn ckrs(&self) -> Result<Vec<CkrInfo>> {
        let rows = self.rows(
            "SELECT number, name, imported FROM ckrs ORDER BY number",
            [],
            |row| row.try_into(),
        )?;
        let describe = |(number, name, imported)| {
            let ckr = Ckr(number);
            let (active, inactive) = (self.tek(ckr, Role::Active)?, self.tek(ckr, Role::Inactive)?);
            let algorithm = active.key.algorithm();
            Ok(CkrInfo {
                ckr,
                name,
                algorithm,
                active: active.place.kid,
                inactive: inactive.place.kid,
                imported,
            })
        };
        rows.into_iter().map(describe).collect()
    }

    pub(crate) fn keyset(&self, role: Role) -> Result<KeysetId> {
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
        let sql = "SELECT id FROM keys WHERE current AND sln = ? AND keyset = ?";
        self.key(self.value::<KeyRow>(sql, params![ckr.0, self.keyset(role)?.0])?)
    }

    /// Whether its inactive key has had its period.
    pub(crate) fn is_spent(&self, ckr: Ckr) -> Result<bool> {
        let sql = "SELECT used FROM keys WHERE current AND sln = ? AND keyset = ?";
        self.value(sql, params![ckr.0, self.keyset(Role::Inactive)?.0])
    }

    pub(crate) fn generate_tek(&self, ckr: Ckr, role: Role) -> Result<()> {
        let key = random_key(self.ckr_algorithm(ckr)?)?;
        self.install_tek(ckr, role, self.new_tek_id()?, &key, "generated")
    }

    fn install_tek(&self, ckr: Ckr, role: Role, kid: KeyId, key: &Key, how: &str) -> Result<()> {
        let (keyset, active) = (self.keyset(role)?, role == Role::Active);
        let row = self.store_key(
            Place {
                unit: None,
                keyset,
                sln: Sln(ckr.0),
                kid,
            },
            key,
        )?;
        if self.execute(
            "UPDATE keys SET current = 0 WHERE current AND sln = ? AND keyset = ?",
            params![ckr.0, keyset.0],
        )? > 0
        {
            self.drop_messages_for(ckr)?;
        }
        self.execute(
            "UPDATE keys SET current = 1, used = ? WHERE id = ?",
            params![active, row],
        )?;
        let role = if active { "active" } else { "inactive" };
        self.record(format_args!(
            "CKR {ckr}: {role} key {kid} {how}, in keyset {keyset}"
        ))
    }
}
