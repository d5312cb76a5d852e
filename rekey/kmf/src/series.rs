//! Turns a plan into a series of stored messages.
//!
//! A series starts with a Warm-Start, and the rest is under its temporary TEK. Units share their
//! traffic keys, so under one of those a lost radio could forge commands for the others.

use p25scm_otar::{
    Body, Header, KeyHandle, KeyItem, KeyRing, Keyset, KeysetHeading, Mac, Message, Protection,
    Role as WrapRole, random_key, seal, wrap, wrap_bound,
};
use p25scm_p25::kmm::InventoryType;
use p25scm_p25::{AlgId, Algorithm, Key, KeyId, KeysetId, Sln};
use rusqlite::params;

use crate::Kmf;
use crate::audit::Entry;
use crate::error::{Error, Result};
use crate::keys::{KeyRow, SESSION_KIDS, StoredKey, UnitRow};
use crate::names::list;
use crate::plan::{Load, Plan};
use crate::units::Unit;

/// With four keyset headings, this many octets of keys fit the 465 that a KMM may have over IP.
const KEY_OCTETS_PER_MESSAGE: usize = 368;
/// What a key takes beside its value and its name: a format, an SLN, an ID, and a wrap's check.
const KEY_OVERHEAD_OCTETS: usize = 13;
const DELETIONS_PER_MESSAGE: usize = 64;

impl Kmf {
    /// The temporary TEK of the unit's last series, if it had one of that algorithm.
    pub(crate) fn session_key(&self, unit: &Unit, algid: AlgId) -> Option<Key> {
        self.open_key(&session_label(unit.row), algid, unit.session.as_ref()?)
            .ok()
    }

    /// In a file, each command gets its own Warm-Start: a power cut loses the temporary key, and
    /// the second run must be able to load it again with a number that is not yet old.
    pub(crate) fn write_series(&self, unit: &Unit, plan: &Plan, for_file: bool) -> Result<()> {
        self.drop_messages(unit.row)?;
        let ukek = self.key(unit.ukek)?;
        // A zeroized unit cannot answer again, so its one answer must stay readable.
        let algorithm = ukek.key.algorithm();
        let kept = (self.session_key(unit, algorithm.id()))
            .filter(|_| plan.zeroize || unit.zeroize_cancelled);
        let key = kept.map_or_else(|| random_key(algorithm), Ok)?;
        let mut ring = KeyRing::default();
        let session = ring.add(session_kid(unit.row), &key);
        let sealed = self.seal(&session_label(unit.row), key.expose())?;
        let mut series = Series {
            kmf: self,
            unit,
            ukek,
            ring,
            session,
            number: unit.number,
            for_file,
            warm: false,
            told: Vec::new(),
        };
        match plan.zeroize {
            true => series.zeroize()?,
            false => series.update(plan)?,
        }
        let (first, last) = (unit.number + 1, series.number);
        self.execute(
            "UPDATE units SET number = ?, session = ? WHERE id = ?",
            params![last, sealed, unit.row],
        )?;
        self.renew_worn_ukek(unit)?;
        let way = if for_file { "for a file" } else { "to send" };
        let event = format!(
            "{unit}: messages {first} to {last} prepared {way} [{}]",
            list(&series.told)
        );
        let entry = Entry::new("unit.prepared", event)
            .of(unit)
            .with("file", for_file);
        self.record(
            entry
                .with("first", first)
                .with("last", last)
                .with("contents", series.told),
        )
    }

    /// From now on the unit may or may not hold this key.
    fn put_in_doubt(&self, unit: UnitRow, key: KeyRow) -> Result<()> {
        let sql = "INSERT OR REPLACE INTO holdings VALUES (?, ?, 'maybe')";
        self.execute(sql, params![unit, key]).map(drop)
    }
}

/// An encrypted response hides its sender, so its key ID has to narrow down who that is.
pub(crate) fn session_kid(unit: UnitRow) -> KeyId {
    KeyId(SESSION_KIDS.start + unit.0.rem_euclid(SESSION_KIDS.len() as i64) as u16)
}

pub(crate) fn session_label(unit: UnitRow) -> Vec<u8> {
    format!("session {}", unit.0).into()
}

struct Series<'a> {
    kmf: &'a Kmf,
    unit: &'a Unit,
    /// The one that Warm-Starts are under, at this point of the series.
    ukek: StoredKey,
    ring: KeyRing,
    session: KeyHandle,
    number: i64,
    for_file: bool,
    /// The next command needs no Warm-Start.
    warm: bool,
    /// What the audit log says of the series.
    told: Vec<String>,
}

impl Series<'_> {
    /// A zeroize must reach the unit whichever of two UKEKs it has.
    fn zeroize(&mut self) -> Result<()> {
        self.command(Body::Zeroize)?;
        if let Some(next) = self.unit.next_ukek {
            (self.ukek, self.warm) = (self.kmf.key(next)?, false);
            self.command(Body::Zeroize)?;
        }
        self.told.push("zeroize".into());
        Ok(())
    }

    fn update(&mut self, plan: &Plan) -> Result<()> {
        let (kmf, unit) = (self.kmf, self.unit);
        if let Some(next) = plan.ukek {
            (self.ukek, self.warm) = (self.send_ukek(next, None)?, false);
        }
        let mut des_ukek = unit.des_ukek.map(|row| kmf.key(row)).transpose()?;
        if let Some(next) = plan.des_ukek {
            des_ukek = Some(self.send_ukek(next, des_ukek.as_ref())?);
        }
        plan.delete
            .chunks(DELETIONS_PER_MESSAGE)
            .try_for_each(|keys| self.delete(keys))?;
        let is_under_des_ukek = |tek: &Load| des_ukek.is_some() && tek.algid == Algorithm::Des.id();
        let (des, others): (Vec<_>, Vec<_>) =
            plan.load.iter().copied().partition(is_under_des_ukek);
        self.load(&others, None)?;
        self.load(&des, des_ukek.as_ref())?;
        if let Some(keyset) = plan.changeover {
            self.command(Body::Changeover(vec![(KeysetId(keyset.0 ^ 3), keyset)]))?;
            kmf.execute("UPDATE units SET keyset = NULL WHERE id = ?", [unit.row])?;
            self.told.push(format!("changeover to keyset {keyset}"));
        }
        if plan.inventory {
            self.command(Body::Inventory(InventoryType::ACTIVE_KEY_IDS))?;
            self.command(Body::Inventory(InventoryType::INACTIVE_KEY_IDS))?;
            kmf.execute("DELETE FROM inventory WHERE unit = ?", [unit.row])?;
            self.told.push("inventory".into());
        }
        if plan.is_empty() {
            self.warm_start()?;
        }
        Ok(())
    }

    fn send_ukek(&mut self, next: KeyRow, kek: Option<&StoredKey>) -> Result<StoredKey> {
        let next = self.kmf.key(next)?;
        self.rekey(vec![&next], kek)?;
        self.told.push(format!("UKEK {}", next.place.kid));
        Ok(next)
    }

    fn delete(&mut self, keys: &[KeyRow]) -> Result<()> {
        let mut handles = Vec::new();
        for &key in keys {
            self.kmf.put_in_doubt(self.unit.row, key)?;
            let (place, algid) = self.kmf.place(key)?;
            handles.push(KeyHandle::new(
                algid.algorithm().ok_or(Error::Damaged)?,
                place.kid,
            ));
            self.told.push(format!("deletion of {}", place.kid));
        }
        self.command(Body::DeleteKey(handles))
    }

    /// The two keys of a CKR go into one message, so that a unit never holds half of an exchange.
    fn load(&mut self, teks: &[Load], kek: Option<&StoredKey>) -> Result<()> {
        // With room for all, it never moves them and so leaves no copy.
        let mut keys = Vec::with_capacity(teks.len());
        for tek in teks {
            self.kmf.put_in_doubt(self.unit.row, tek.row)?;
            keys.push(self.kmf.key(tek.row)?);
        }
        (self.told).extend(keys.iter().map(|key| format!("TEK {}", key.place.kid)));
        let size = |key: &StoredKey| {
            KEY_OVERHEAD_OCTETS + key.key.expose().len() + key.short_name().octets().len()
        };
        let (mut batch, mut octets) = (Vec::new(), 0);
        for pair in keys.chunk_by(|one, other| one.place.sln == other.place.sln) {
            let more: usize = pair.iter().map(size).sum();
            if octets + more > KEY_OCTETS_PER_MESSAGE {
                self.rekey(std::mem::take(&mut batch), kek)?;
                octets = 0;
            }
            batch.extend(pair);
            octets += more;
        }
        match batch.is_empty() {
            true => Ok(()),
            false => self.rekey(batch, kek),
        }
    }

    /// Without `kek`, the keys go under the UKEK of the Warm-Starts.
    fn rekey(&mut self, mut keys: Vec<&StoredKey>, kek: Option<&StoredKey>) -> Result<()> {
        let kek = kek.unwrap_or(&self.ukek);
        let heading = |key: &&StoredKey| (key.key.algorithm().id().0, key.place.keyset.0);
        keys.sort_by_key(heading);
        let mut keysets = Vec::new();
        for keys in keys.chunk_by(|one, other| heading(one) == heading(other)) {
            keysets.push(Keyset {
                heading: KeysetHeading::new(keys[0].place.keyset, keys[0].key.algorithm().id()),
                keys: keys
                    .iter()
                    .map(|key| self.item(kek, key))
                    .collect::<Result<_>>()?,
            });
        }
        if !self.unit.bound_wraps
            && keys
                .iter()
                .any(|key| key.compromised && key.place.unit.is_none())
        {
            (self.kmf).execute("UPDATE keys SET compromised = 1 WHERE id = ?", [kek.row])?;
        }
        let body = Body::Rekey(kek.handle(), keysets);
        self.command(body)
    }

    fn item(&self, kek: &StoredKey, key: &StoredKey) -> Result<KeyItem> {
        let role = key.place.unit.map_or(WrapRole::Tek, |_| WrapRole::Kek);
        Ok(KeyItem {
            name: key.short_name(),
            ..KeyItem::new(
                key.place.sln,
                key.place.kid,
                self.wrap(kek, role, &key.key)?,
            )
        })
    }

    fn wrap(&self, kek: &StoredKey, role: WrapRole, key: &Key) -> Result<Vec<u8>> {
        Ok(match self.unit.bound_wraps {
            true => wrap_bound(&kek.key, role, key)?,
            false => wrap(&kek.key, key)?,
        })
    }

    fn warm_start(&mut self) -> Result<()> {
        let wrapped = self.wrap(&self.ukek, WrapRole::Session, self.ring.get(self.session)?)?;
        let key = KeyItem::new(Sln(0), self.session.kid, wrapped);
        self.warm = !self.for_file;
        self.store(
            Body::WarmStart(self.ukek.handle(), self.session.algid, key),
            Some(self.ukek.row),
        )
    }

    fn command(&mut self, body: Body) -> Result<()> {
        if !self.warm {
            self.warm_start()?;
        }
        self.store(body, None)
    }

    fn store(&mut self, body: Body, warm_start: Option<KeyRow>) -> Result<()> {
        self.number += 1;
        let header = Header::command(self.kmf.rsi, self.unit.rsi, self.number as u16);
        let mac = Mac::under(self.session, self.kmf.revision);
        let protection = if warm_start.is_some() {
            Protection::mac_only(mac)
        } else {
            Protection::full(mac)
        };
        let datagram = seal(&Message { header, body }, &mut self.ring, &protection)?;
        let values = params![self.unit.row, self.number, warm_start, datagram];
        self.kmf
            .execute("INSERT INTO outbox VALUES (?, ?, ?, ?)", values)
            .map(drop)
    }
}
