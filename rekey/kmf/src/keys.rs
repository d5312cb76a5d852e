//! Stored keys, and their IDs.

use std::ops::Range;

use p25scm_otar::KeyHandle;
use p25scm_p25::{AlgId, Key, KeyId, KeysetId, Sln};
use rusqlite::params;
use rusqlite::types::{FromSql, FromSqlResult, ToSql, ToSqlOutput, ValueRef};
use subtle::ConstantTimeEq;

use crate::Kmf;
use crate::error::{Error, Result, require};

/// The IDs of temporary TEKs. Generated TEKs are below them, and generated UKEKs above.
pub(crate) const SESSION_KIDS: Range<u16> = 0xE000..0xF000;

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
    /// None for a TEK.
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
}

impl StoredKey {
    pub fn handle(&self) -> KeyHandle {
        KeyHandle::new(self.key.algorithm(), self.place.kid)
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
        let sql = "SELECT unit, keyset, sln, kid, algid, sealed FROM keys WHERE id = ?";
        let found = self.row(sql, [row], |row| {
            let place = Place {
                unit: row.get(0)?,
                keyset: KeysetId(row.get(1)?),
                sln: Sln(row.get(2)?),
                kid: KeyId(row.get(3)?),
            };
            Ok((place, AlgId(row.get(4)?), row.get::<_, Vec<u8>>(5)?))
        })?;
        let (place, algid, sealed) = found.ok_or(Error::Damaged)?;
        Ok(StoredKey {
            row,
            place,
            key: self.open_key(&place.label(algid), algid, &sealed)?,
        })
    }

    pub(crate) fn open_key(&self, label: &[u8], algid: AlgId, sealed: &[u8]) -> Result<Key> {
        let octets = self.unseal(label, sealed)?;
        let key = (algid.algorithm()).and_then(|algorithm| Key::new(algorithm, &octets).ok());
        key.ok_or(Error::Damaged)
    }

    /// A TEK's ID is unique for ever. UKEKs outnumber the IDs, so those of different units may be equal.
    pub(crate) fn store_key(&self, place: Place, key: &Key) -> Result<KeyRow> {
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
            let owner = match self.key(owner)?.place {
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
        let sql = "INSERT INTO keys (unit, keyset, sln, algid, kid, sealed, first_number)
                   VALUES (?, ?, ?, ?, ?, ?, coalesce((SELECT number FROM units WHERE id = ?1), 0))";
        self.insert(sql, params![unit, keyset.0, sln.0, algid.0, kid.0, sealed])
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
        self.atomically(|| {
            self.execute("UPDATE facility SET next_kid = ?", [kid.0])?;
            self.record(format_args!("next key ID set to {kid}"))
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

    /// The first free one after that of the UKEK it replaces.
    pub(crate) fn new_ukek_id(&self, old: Option<KeyId>) -> Result<KeyId> {
        let after = old.map_or(0, |old| old.0).max(SESSION_KIDS.end);
        for kid in (after..u16::MAX)
            .skip(1)
            .chain(SESSION_KIDS.end..after)
            .map(KeyId)
        {
            if self.tek_with(kid)?.is_none() {
                return Ok(kid);
            }
        }
        Err(Error::Missing("free key ID left".into()))
    }
}
