//! Stored keys, and their IDs.

use std::ops::Range;

use p25scm_otar::KeyHandle;
use p25scm_p25::{AlgId, Key, KeyId, KeyName, KeyRecord, KeysetId, Sln};
use rusqlite::params;
use rusqlite::types::{FromSql, FromSqlResult, ToSql, ToSqlOutput, ValueRef};
use subtle::ConstantTimeEq;

use crate::audit::Entry;
use crate::error::{Error, Result, require};
use crate::names::prefix;
use crate::{Kmf, OperatorRole};

/// The IDs of temporary TEKs. Generated TEKs are below them, and generated UKEKs above.
pub(crate) const SESSION_KIDS: Range<u16> = 0xE000..0xF000;

/// UKEK IDs that are passed over for each restore, since a unit may have been sent them.
const UKEK_IDS_PER_RESTORE: u32 = 16;

macro_rules! row_ids {
    ($($name:ident),*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub(crate) struct $name(pub i64);

        impl ToSql for $name {
            fn to_sql(&self) -> rusqlite::Result<ToSqlOutput<'_>> {
                self.0.to_sql()
            }
        }

        impl FromSql for $name {
            fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
                i64::column_result(value).map(Self)
            }
        }
    )*};
}

row_ids!(KeyRow, UnitRow, GroupRow);

/// Where a key belongs. The seal covers it.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    /// The unit whose UKEK this is. None for a TEK.
    pub unit: Option<UnitRow>,
    pub keyset: KeysetId,
    pub sln: Sln,
    pub kid: KeyId,
}

impl Place {
    pub fn label(&self, algid: AlgId) -> Vec<u8> {
        let Self {
            unit,
            keyset,
            sln,
            kid,
        } = self;
        format!(
            "key {} {keyset} {sln} {} {}",
            unit.map_or(0, |unit| unit.0),
            algid.0,
            kid.0
        )
        .into()
    }
}

pub(crate) struct StoredKey {
    pub row: KeyRow,
    pub place: Place,
    pub key: Key,
    pub name: String,
    pub compromised: bool,
}

impl StoredKey {
    pub fn handle(&self) -> KeyHandle {
        KeyHandle::new(self.key.algorithm(), self.place.kid)
    }

    /// As much of its name as a module takes.
    pub fn short_name(&self) -> KeyName {
        KeyName::new(prefix(&self.name, KeyName::MAX_OCTETS)).unwrap_or_default()
    }

    pub fn to_record(&self) -> KeyRecord {
        KeyRecord {
            keyset: Some(self.place.keyset),
            name: self.short_name(),
            ..KeyRecord::new(self.place.sln, self.place.kid, self.key.clone())
        }
    }

    pub fn has_value(&self, key: &Key) -> bool {
        self.key.expose().ct_eq(key.expose()).into()
    }
}

pub(crate) fn check_tek_id(kid: KeyId) -> Result<()> {
    require!(
        (1..SESSION_KIDS.start).contains(&kid.0),
        "the ID of a generated key is from 0001 to DFFF"
    );
    Ok(())
}

impl Kmf {
    pub(crate) fn key(&self, row: KeyRow) -> Result<StoredKey> {
        let sql = "SELECT unit, keyset, sln, kid, algid, sealed, name, compromised FROM keys WHERE id = ?";
        let found = self.row(sql, [row], |row| {
            let rest = (row.get::<_, Vec<u8>>(5)?, row.get(6)?, row.get(7)?);
            Ok((place_at(row)?, rest))
        })?;
        let ((place, algid), (sealed, name, compromised)) = found.ok_or(Error::Damaged)?;
        Ok(StoredKey {
            row,
            place,
            key: self.open_key(&place.label(algid), algid, &sealed)?,
            name,
            compromised,
        })
    }

    /// Opens a key for work that can do without it. None if the key is damaged or destroyed.
    pub(crate) fn intact_key(&self, row: KeyRow) -> Result<Option<StoredKey>> {
        match self.key(row) {
            Err(Error::Damaged) => Ok(None),
            other => other.map(Some),
        }
    }

    /// A key's place and algorithm, which are known even if the key is damaged or destroyed.
    pub(crate) fn place(&self, row: KeyRow) -> Result<(Place, AlgId)> {
        let sql = "SELECT unit, keyset, sln, kid, algid FROM keys WHERE id = ?";
        self.row(sql, [row], place_at)?.ok_or(Error::Damaged)
    }

    /// Erases a key's value for good.
    pub(crate) fn destroy_key(&self, row: KeyRow) -> Result<()> {
        let sql = "UPDATE keys SET sealed = x'', destroyed = coalesce(destroyed, ?) WHERE id = ?";
        self.execute(sql, params![self.now(), row]).map(drop)
    }

    pub(crate) fn open_key(&self, label: &[u8], algid: AlgId, sealed: &[u8]) -> Result<Key> {
        let octets = self.unseal(label, sealed)?;
        let key = (algid.algorithm()).and_then(|algorithm| Key::new(algorithm, &octets).ok());
        key.ok_or(Error::Damaged)
    }

    /// A TEK's ID is unique for ever. UKEKs outnumber the IDs, so those of different units may be equal.
    pub(crate) fn store_key(&self, place: Place, key: &Key, name: &str) -> Result<KeyRow> {
        let Place {
            unit,
            keyset,
            sln,
            kid,
        } = place;
        require!(
            !SESSION_KIDS.contains(&kid.0),
            "key ID {kid} is reserved: E000 to EFFF are for temporary keys"
        );
        let owner = match unit {
            Some(_) => self.tek_with(kid)?,
            None => self.find("SELECT id FROM keys WHERE kid = ?", [kid.0])?,
        };
        if let Some(owner) = owner {
            let owner = match self.place(owner)?.0 {
                Place {
                    unit: Some(unit), ..
                } => format!("the UKEK of {}", self.unit(unit)?),
                Place { sln, .. } => format!("a key of CKR {sln}"),
            };
            return Err(Error::Duplicate {
                what: format!("key ID {kid}"),
                owner,
            });
        }
        let algid = key.algorithm().id();
        let sealed = self.seal(&place.label(algid), key.expose())?;
        let sql = "INSERT INTO keys (unit, keyset, sln, algid, kid, sealed, name, created, first_number)
                   VALUES (?, ?, ?, ?, ?, ?, ?, ?, coalesce((SELECT number FROM units WHERE id = ?1), 0))";
        self.insert(
            sql,
            params![
                unit,
                keyset.0,
                sln.0,
                algid.0,
                kid.0,
                sealed,
                name,
                self.now()
            ],
        )
        .map(KeyRow)
    }

    pub(crate) fn tek_with(&self, kid: KeyId) -> Result<Option<KeyRow>> {
        self.find(
            "SELECT id FROM keys INDEXED BY tek_ids WHERE kid = ? AND unit IS NULL",
            [kid.0],
        )
    }

    /// Generated TEKs get the free IDs from `kid` on. Facilities that share keys keep far apart.
    pub fn set_next_key_id(&self, kid: KeyId) -> Result<()> {
        check_tek_id(kid)?;
        self.change(OperatorRole::Officer, || {
            let sql = "UPDATE facility SET next_kid = ?1 WHERE next_kid != ?1";
            if self.execute(sql, [kid.0])? == 0 {
                return Ok(());
            }
            let entry = Entry::new("facility.next_kid", format!("next key ID set to {kid}"));
            self.record(entry.with("kid", kid.0))
        })
    }

    pub(crate) fn new_tek_id(&self) -> Result<KeyId> {
        let first: u32 = self.value("SELECT next_kid FROM facility", [])?;
        let end = SESSION_KIDS.start.into();
        for kid in (first..end).chain(1..first.min(end)) {
            if self
                .find::<KeyRow>("SELECT id FROM keys WHERE kid = ?", [kid])?
                .is_none()
            {
                self.execute("UPDATE facility SET next_kid = ?", [kid + 1])?;
                return Ok(KeyId(kid as u16));
            }
        }
        Err(Error::Missing("free key ID left".into()))
    }

    /// The first free key ID after that of the UKEK which is being replaced.
    pub(crate) fn new_ukek_id(&self, old: Option<KeyId>) -> Result<KeyId> {
        let restores: u32 = self.value("SELECT restores FROM facility", [])?;
        let (first, count) = (
            u32::from(SESSION_KIDS.end),
            u32::from(u16::MAX - SESSION_KIDS.end),
        );
        let after = old.map_or(0, |old| {
            u32::from(old.0).saturating_sub(first) + restores % count * UKEK_IDS_PER_RESTORE
        });
        for kid in (1..count).map(|step| KeyId((first + (after + step) % count) as u16)) {
            if Some(kid) != old && self.tek_with(kid)?.is_none() {
                return Ok(kid);
            }
        }
        Err(Error::Missing("free key ID left".into()))
    }
}

fn place_at(row: &rusqlite::Row<'_>) -> rusqlite::Result<(Place, AlgId)> {
    let place = Place {
        unit: row.get(0)?,
        keyset: KeysetId(row.get(1)?),
        sln: Sln(row.get(2)?),
        kid: KeyId(row.get(3)?),
    };
    Ok((place, AlgId(row.get(4)?)))
}
