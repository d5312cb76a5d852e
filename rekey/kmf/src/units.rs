//! Units, and their unique key encryption keys (UKEKs).

use std::fmt;
use std::net::SocketAddr;

use p25scm_otar::random_key;
use p25scm_otar::signature::PublicKey;
use p25scm_p25::kmm::Rsi;
use p25scm_p25::{Algorithm, KeyKind, KeyName, KeyRecord, KeysetId, Sln};
use rusqlite::{ToSql, params};
use unicode_normalization::UnicodeNormalization;

use crate::Kmf;
use crate::database::rsi_at;
use crate::error::{Error, Result, require};
use crate::keys::{KeyRow, Place, UnitRow};

/// The longest name of a unit, a group or a CKR, and the longest serial number.
pub const MAX_NAME_CHARACTERS: usize = 35;

/// Where a generated UKEK goes.
const UKEK_SLN: Sln = Sln(0xF001);

pub(crate) const WORN_OUT: &str = "out of message numbers, and needs a new UKEK from a keyloader";

/// A radio to add. Each field must be unique.
#[derive(Clone, Copy, Debug)]
pub struct NewUnit<'a> {
    /// Its alias.
    pub name: &'a str,
    /// Its individual RSI.
    pub rsi: Rsi,
    /// Its manufacturer's serial number.
    pub serial: &'a str,
}

/// The KEK that a keyloader gives a unit.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Provisioning<'a> {
    /// A new AES-256 UKEK, which [`Kmf::export_ukek`] hands out.
    Generated,
    /// Its own UKEK.
    Ukek(&'a KeyRecord),
    /// A key that many units get. The first rekey replaces it with a generated UKEK.
    ShopKey(&'a KeyRecord),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Zeroize {
    Ordered,
    Done,
}

pub(crate) struct Unit {
    pub row: UnitRow,
    pub name: String,
    pub rsi: Rsi,
    pub serial: String,
    pub ukek: KeyRow,
    pub next_ukek: Option<KeyRow>,
    pub number: i64,
    pub numbers_under_ukek: i64,
    pub jumps: u8,
    pub session: Option<Vec<u8>>,
    pub keyset: Option<KeysetId>,
    pub locked_out: bool,
    pub inhibited: Option<i64>,
    pub zeroize: Option<Zeroize>,
    pub public_key: Option<String>,
    pub address: Option<String>,
    pub heard: Option<i64>,
    pub trouble: Option<String>,
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "unit \"{}\"", self.name)
    }
}

impl Unit {
    /// Where it last answered from.
    pub fn proven_address(&self) -> Option<SocketAddr> {
        self.address.as_ref()?.parse().ok()
    }

    /// Why it may not be sent anything. A zeroize still goes to a unit that is locked out.
    pub fn barred(&self) -> Option<&'static str> {
        match self.zeroize {
            Some(Zeroize::Ordered) => None,
            _ if self.locked_out => Some("locked out"),
            Some(Zeroize::Done) => Some("zeroized, and needs a new UKEK"),
            None if self.is_worn_out() => Some(WORN_OUT),
            None => self.inhibited.map(|_| "inhibited"),
        }
    }
}

/// A name that was pasted from a web page, or saved on a Mac, must match the one that is typed.
pub(crate) fn normal_name(text: &str) -> String {
    Vec::from_iter(text.split_whitespace())
        .join(" ")
        .nfc()
        .collect()
}

/// `text` in its normal form, if it can serve as `what`.
pub(crate) fn checked_name(what: &str, text: &str) -> Result<String> {
    let name = normal_name(text);
    let count = name.chars().count();
    require!(count > 0, "the {what} is empty");
    require!(
        count <= MAX_NAME_CHARACTERS,
        "the {what} has {count} characters, and may have {MAX_NAME_CHARACTERS}"
    );
    require!(
        !text.trim().contains(char::is_control),
        "the {what} has a control character"
    );
    Ok(name)
}

impl Kmf {
    /// Adds a unit, with no CKRs.
    pub fn add_unit(&self, unit: NewUnit<'_>, provisioning: Provisioning<'_>) -> Result<()> {
        let (name, serial, rsi) = (
            &*checked_name("unit name", unit.name)?,
            &*checked_name("serial number", unit.serial)?,
            unit.rsi,
        );
        require!(
            rsi.is_individual(),
            "RSI {rsi} is no individual RSI: those are from 1 to 9999998"
        );
        if rsi == self.rsi {
            return Err(Error::Duplicate {
                what: format!("RSI {rsi}"),
                owner: "this KMF".into(),
            });
        }
        self.atomically(|| {
            let unique =
                |sql, value: &dyn ToSql, what: fmt::Arguments<'_>| match self.find(sql, [value])? {
                    Some(row) => Err(Error::Duplicate {
                        what: what.to_string(),
                        owner: self.unit(row)?.to_string(),
                    }),
                    None => Ok(()),
                };
            unique(
                "SELECT id FROM units WHERE name = ?",
                &name,
                format_args!("the name \"{name}\""),
            )?;
            unique(
                "SELECT id FROM units WHERE rsi = ?",
                &rsi.get(),
                format_args!("RSI {rsi}"),
            )?;
            unique(
                "SELECT id FROM units WHERE serial = ?",
                &serial,
                format_args!("serial number \"{serial}\""),
            )?;
            let sql = "INSERT INTO units (name, rsi, serial) VALUES (?, ?, ?)";
            let how = self.provision(
                UnitRow(self.insert(sql, params![name, rsi.get(), serial])?),
                None,
                provisioning,
            )?;
            self.record(format_args!(
                "unit \"{name}\" added with RSI {rsi}, serial number \"{serial}\" and {how}"
            ))
        })
    }

    /// Starts a unit afresh, as after a zeroize or a repair. A keyloader must give it the key.
    pub fn reprovision(&self, name: &str, provisioning: Provisioning<'_>) -> Result<()> {
        self.change_unit(name, |unit| {
            let old = self.key(unit.next_ukek.unwrap_or(unit.ukek))?.place;
            let how = self.provision(unit.row, Some(old), provisioning)?;
            self.inherit_wear(unit.row)?;
            self.doubt_holdings(unit.row)?;
            self.check_wrapping(unit.row)?;
            Ok(format!("provisioned again with {how}"))
        })
    }

    /// Has the unit's UKEK replaced over the air.
    pub fn replace_ukek(&self, name: &str) -> Result<()> {
        self.change_unit(name, |unit| {
            // The one under way may have arrived, so it cannot be dropped.
            require!(
                unit.next_ukek.is_none(),
                "{unit} has not yet confirmed its last new UKEK"
            );
            self.add_next_ukek(unit.row, unit.ukek)
                .map(|()| "is due a new UKEK".into())
        })
    }

    /// The KEK that a keyloader must give the unit, in the clear.
    pub fn export_ukek(&self, name: &str) -> Result<KeyRecord> {
        let unit = self.unit_named(name)?;
        let ukek = self.key(unit.ukek)?;
        let Place {
            keyset, sln, kid, ..
        } = ukek.place;
        self.record(format_args!("{unit}: UKEK {kid} exported in the clear"))?;
        Ok(KeyRecord {
            keyset: Some(keyset),
            name: KeyName::default(),
            ..KeyRecord::new(sln, kid, ukek.key)
        })
    }

    /// With a public key in PEM, the unit's requests need a MAC or its signature. None lifts that.
    pub fn require_signature(&self, name: &str, pem: Option<&str>) -> Result<()> {
        pem.map(PublicKey::from_pem).transpose()?;
        // Whatever else the file holds, such as the private key, stays out of the database.
        let block = pem.and_then(PublicKey::pem_block);
        self.change_unit(name, |unit| {
            self.execute(
                "UPDATE units SET public_key = ? WHERE id = ?",
                params![block, unit.row],
            )?;
            Ok(if pem.is_some() {
                "must sign its requests"
            } else {
                "need not sign its requests"
            }
            .into())
        })
    }

    /// Runs `change`, logs what it returns, and drops the unit's messages, which may be stale now.
    pub(crate) fn change_unit(
        &self,
        name: &str,
        change: impl FnOnce(&Unit) -> Result<String>,
    ) -> Result<()> {
        self.atomically(|| {
            let unit = self.unit_named(name)?;
            let event = change(&unit)?;
            self.drop_messages(unit.row)?;
            self.record(format_args!("{unit} {event}"))
        })
    }

    pub(crate) fn unit_named(&self, name: &str) -> Result<Unit> {
        let row = self.find("SELECT id FROM units WHERE name = ?", [normal_name(name)])?;
        self.unit(row.ok_or_else(|| Error::Missing(format!("unit {name:?}")))?)
    }

    pub(crate) fn all_units(&self) -> Result<Vec<UnitRow>> {
        self.column("SELECT id FROM units ORDER BY id", [])
    }

    pub(crate) fn unit(&self, id: UnitRow) -> Result<Unit> {
        let sql = "SELECT name, rsi, serial, ukek, next_ukek, number, session, keyset, locked_out, inhibited,
                          zeroize = 'done', public_key, address, heard, trouble, jumps,
                          number - (SELECT first_number FROM keys WHERE keys.id = ukek)
                   FROM units WHERE id = ?";
        let unit = self.row(sql, [id], |row| {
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
                zeroize: row.get::<_, Option<_>>(10)?.map(|done| {
                    if done {
                        Zeroize::Done
                    } else {
                        Zeroize::Ordered
                    }
                }),
                public_key: row.get(11)?,
                address: row.get(12)?,
                heard: row.get(13)?,
                trouble: row.get(14)?,
                jumps: row.get(15)?,
                numbers_under_ukek: row.get::<_, Option<_>>(16)?.unwrap_or(0),
            })
        })?;
        unit.ok_or(Error::Damaged)
    }

    /// Returns what the log says of it. A generated key goes over the `old` one in the module.
    fn provision(
        &self,
        unit: UnitRow,
        old: Option<Place>,
        provisioning: Provisioning<'_>,
    ) -> Result<String> {
        let generated;
        let (record, how) = match provisioning {
            Provisioning::Ukek(record) => (record, "imported UKEK"),
            Provisioning::ShopKey(record) => (record, "shop key"),
            Provisioning::Generated => {
                generated = KeyRecord {
                    keyset: old.map(|old| old.keyset),
                    ..KeyRecord::new(
                        old.map_or(UKEK_SLN, |old| old.sln),
                        self.new_ukek_id(old.map(|old| old.kid))?,
                        random_key(Algorithm::Aes256)?,
                    )
                };
                (&generated, "generated UKEK")
            }
        };
        let KeyRecord { sln, kid, .. } = *record;
        require!(
            KeyKind::at(sln) == KeyKind::Kek,
            "key {kid} is no KEK: its SLN must be from 61440 to 65535"
        );
        let keyset = record.keyset.unwrap_or(KeysetId::default_for(sln));
        let ukek = self.store_key(
            Place {
                unit: Some(unit),
                keyset,
                sln,
                kid,
            },
            &record.key,
        )?;
        self.execute(
            "UPDATE units SET ukek = ?, next_ukek = NULL, zeroize = NULL, jumps = 0 WHERE id = ?",
            params![ukek, unit],
        )?;
        let shared = match provisioning {
            Provisioning::ShopKey(_) => {
                self.add_next_ukek(unit, ukek)?;
                vec![ukek]
            }
            Provisioning::Ukek(_) => {
                let twin = self.twin_of(unit, record)?;
                twin.map_or(Vec::new(), |twin| vec![ukek, twin])
            }
            Provisioning::Generated => Vec::new(),
        };
        for key in shared {
            self.execute("UPDATE keys SET shop = 1 WHERE id = ?", [key])?;
        }
        Ok(format!("{how} {kid}"))
    }

    /// The same KEK under the same ID, as the UKEK of another unit.
    fn twin_of(&self, unit: UnitRow, kek: &KeyRecord) -> Result<Option<KeyRow>> {
        let sql = "SELECT keys.id FROM keys JOIN units ON units.id = unit AND ukek = keys.id
                   WHERE kid = ? AND unit != ?";
        for row in self.column(sql, params![kek.kid.0, unit])? {
            if self.key(row)?.has_value(&kek.key) {
                return Ok(Some(row));
            }
        }
        Ok(None)
    }

    /// It takes the old one's place in the module, so one write swaps them.
    pub(crate) fn add_next_ukek(&self, unit: UnitRow, old: KeyRow) -> Result<()> {
        let old = self.key(old)?;
        let place = Place {
            kid: self.new_ukek_id(Some(old.place.kid))?,
            ..old.place
        };
        let next = self.store_key(place, &random_key(old.key.algorithm())?)?;
        self.execute(
            "UPDATE units SET next_ukek = ? WHERE id = ?",
            params![next, unit],
        )
        .map(drop)
    }
}
