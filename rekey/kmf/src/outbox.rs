//! Turns a plan into a series of stored messages.
//!
//! A series starts with a Warm-Start, and the rest is under its temporary TEK. Units share their
//! traffic keys, so under one of those a lost radio could forge commands for the others.

use p25scm_otar::{
    Body, Header, KeyHandle, KeyItem, KeyRing, Keyset, KeysetHeading, Mac, Message, Protection,
    random_key, seal, wrap,
};
use p25scm_p25::{AlgId, Ckr, Key, KeyId, KeyName, KeysetId, Sln};
use rusqlite::params;

use crate::error::{Error, Result, require};
use crate::groups::list;
use crate::keys::{KeyRow, SESSION_KIDS, StoredKey, UnitRow};
use crate::plan::Plan;
use crate::units::Unit;
use crate::{CKR_DISPLAY_CHARACTERS, Kmf};

/// With names and two keyset headings, these fit the 465 octets that a KMM may have over IP.
const KEYS_PER_MESSAGE: usize = 7;
const DELETIONS_PER_MESSAGE: usize = 64;

/// Units in one transaction of [`Kmf::prepare_all`], so that a running server gets its turns.
const UNITS_PER_COMMIT: usize = 2000;

/// A stored message.
pub(crate) struct Pending {
    /// For a Warm-Start, the UKEK that it is under.
    pub warm_start: Option<KeyRow>,
    pub datagram: Vec<u8>,
}

impl Kmf {
    /// Stores the messages of every unit that is behind and has none, and returns how many those were.
    pub fn prepare_all(&self) -> Result<usize> {
        let mut prepared = 0;
        for units in self.all_units()?.chunks(UNITS_PER_COMMIT) {
            self.atomically(|| {
                for &unit in units {
                    prepared += usize::from(self.pending(unit)?.is_empty() && self.prepare(unit)?);
                }
                Ok::<_, Error>(())
            })?;
        }
        Ok(prepared)
    }

    /// Store and forward: datagrams with all that the unit should hold, which only it can use.
    pub fn forward(&self, name: &str) -> Result<Vec<Vec<u8>>> {
        self.atomically(|| {
            let row = self.unit_named(name)?.row;
            self.doubt_holdings(row)?;
            let unit = self.unit(row)?;
            let (barred, plan) = (unit.barred(), self.plan(&unit)?);
            require!(barred.is_none(), "{unit} is {}", barred.unwrap_or_default());
            require!(
                !plan.is_empty(),
                "{unit} has no CKRs, so there is nothing to send it"
            );
            self.write_series(&unit, &plan, true)?;
            Ok(self
                .pending(row)?
                .into_iter()
                .map(|pending| pending.datagram)
                .collect())
        })
    }

    /// Replaces the unit's messages. Tells whether it needs any.
    pub(crate) fn prepare(&self, unit: UnitRow) -> Result<bool> {
        let unit = self.unit(unit)?;
        let plan = self.plan(&unit)?;
        if plan.is_empty() {
            return self.drop_messages(unit.row).map(|()| false);
        }
        self.write_series(&unit, &plan, false).map(|()| true)
    }

    /// Makes sure that the next message is a Warm-Start, which only the unit can answer. One that
    /// waits is kept, so that strangers cannot use up the unit's message numbers.
    pub(crate) fn challenge(&self, unit: &Unit) -> Result<()> {
        if self
            .pending(unit.row)?
            .first()
            .is_some_and(|first| first.warm_start.is_some())
        {
            return Ok(());
        }
        self.write_series(unit, &self.plan(unit)?, false)
    }

    pub(crate) fn pending(&self, unit: UnitRow) -> Result<Vec<Pending>> {
        let sql = "SELECT warm_start, datagram FROM outbox WHERE unit = ? ORDER BY number";
        self.rows(sql, [unit], |row| {
            Ok(Pending {
                warm_start: row.get(0)?,
                datagram: row.get(1)?,
            })
        })
    }

    pub(crate) fn drop_messages(&self, unit: UnitRow) -> Result<()> {
        self.execute("DELETE FROM outbox WHERE unit = ?", [unit])
            .map(drop)
    }

    /// Those of the units that get `ckr`.
    pub(crate) fn drop_messages_for(&self, ckr: Ckr) -> Result<()> {
        let sql = "DELETE FROM outbox WHERE unit IN (SELECT unit FROM unit_ckrs WHERE ckr = ?1
                   UNION SELECT unit FROM members JOIN group_ckrs USING (unit_group) WHERE ckr = ?1)";
        self.execute(sql, [ckr.0]).map(drop)
    }

    pub(crate) fn drop_all_messages(&self) -> Result<()> {
        self.execute("DELETE FROM outbox", []).map(drop)
    }

    /// The temporary TEK of the unit's last series, if it had one of that algorithm.
    pub(crate) fn session_key(&self, unit: &Unit, algid: AlgId) -> Option<Key> {
        self.open_key(&session_label(unit.row), algid, unit.session.as_ref()?)
            .ok()
    }

    /// In a file, each command gets its own Warm-Start: a power cut loses the temporary key, and
    /// the second run must be able to load it again with a number that is not yet old.
    fn write_series(&self, unit: &Unit, plan: &Plan, for_file: bool) -> Result<()> {
        self.drop_messages(unit.row)?;
        let ukek = self.key(unit.ukek)?;
        // A zeroized unit cannot answer again, so its one answer must stay readable.
        let algorithm = ukek.key.algorithm();
        let kept = (self.session_key(unit, algorithm.id())).filter(|_| plan.zeroize);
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
        };
        let mut told = Vec::new();

        // A zeroize must reach the unit whichever of two UKEKs it has.
        if let Some(next) = plan.ukek.or(unit.next_ukek.filter(|_| plan.zeroize)) {
            let next = self.key(next)?;
            if plan.zeroize {
                series.command(Body::Zeroize)?;
            } else {
                series.rekey(std::slice::from_ref(&next))?;
                told.push(format!("UKEK {}", next.place.kid));
            }
            (series.ukek, series.warm) = (next, false);
        }
        if plan.zeroize {
            series.command(Body::Zeroize)?;
            told.push("zeroize".into());
        }
        let (delete, load) = (
            self.put_in_doubt(unit.row, &plan.delete)?,
            self.put_in_doubt(unit.row, &plan.load)?,
        );
        for keys in delete.chunks(DELETIONS_PER_MESSAGE) {
            series.command(Body::DeleteKey(
                keys.iter().map(StoredKey::handle).collect(),
            ))?;
        }
        load.chunks(KEYS_PER_MESSAGE)
            .try_for_each(|keys| series.rekey(keys))?;
        told.extend(
            delete
                .iter()
                .map(|key| format!("deletion of {}", key.place.kid)),
        );
        told.extend(load.iter().map(|key| format!("TEK {}", key.place.kid)));
        if let Some(keyset) = plan.changeover {
            series.command(Body::Changeover(vec![(KeysetId(keyset.0 ^ 3), keyset)]))?;
            self.execute("UPDATE units SET keyset = NULL WHERE id = ?", [unit.row])?;
            told.push(format!("changeover to keyset {keyset}"));
        }
        if plan.is_empty() {
            series.warm_start()?;
        }
        let (first, last) = (unit.number + 1, series.number);
        self.execute(
            "UPDATE units SET number = ?, session = ? WHERE id = ?",
            params![last, sealed, unit.row],
        )?;
        self.renew_worn_ukek(unit)?;
        let way = if for_file { "for a file" } else { "to send" };
        self.record(format_args!(
            "{unit}: messages {first} to {last} prepared {way} [{}]",
            list(told)
        ))
    }

    /// From now on the unit may or may not hold these. Returns them, by algorithm and keyset.
    fn put_in_doubt(&self, unit: UnitRow, teks: &[KeyRow]) -> Result<Vec<StoredKey>> {
        // Keys that move as a list grows or is sorted would leave copies behind.
        let mut order = Vec::new();
        for &tek in teks {
            self.execute(
                "INSERT OR REPLACE INTO holdings VALUES (?, ?, 'maybe')",
                params![unit, tek],
            )?;
            order.push((
                self.value::<u16>("SELECT algid << 8 | keyset FROM keys WHERE id = ?", [tek])?,
                tek,
            ));
        }
        order.sort_unstable();
        let mut keys = Vec::with_capacity(order.len());
        for (_, tek) in order {
            keys.push(self.key(tek)?);
        }
        Ok(keys)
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
    ukek: StoredKey,
    ring: KeyRing,
    session: KeyHandle,
    number: i64,
    for_file: bool,
    /// The next command needs no Warm-Start.
    warm: bool,
}

impl Series<'_> {
    fn warm_start(&mut self) -> Result<()> {
        let key = KeyItem::new(
            Sln(0),
            self.session.kid,
            wrap(&self.ukek.key, self.ring.get(self.session)?)?,
        );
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

    fn rekey(&mut self, keys: &[StoredKey]) -> Result<()> {
        let mut keysets = Vec::new();
        for keys in keys.chunk_by(|a, b| {
            (a.place.keyset, a.key.algorithm()) == (b.place.keyset, b.key.algorithm())
        }) {
            let heading = KeysetHeading::new(keys[0].place.keyset, keys[0].key.algorithm().id());
            keysets.push(Keyset {
                heading,
                keys: keys
                    .iter()
                    .map(|key| self.item(key))
                    .collect::<Result<_>>()?,
            });
        }
        self.command(Body::Rekey(self.ukek.handle(), keysets))
    }

    fn item(&self, key: &StoredKey) -> Result<KeyItem> {
        let name: Option<String> = self
            .kmf
            .find("SELECT name FROM ckrs WHERE number = ?", [key.place.sln.0])?;
        let mut name = name.unwrap_or_default();
        while name.len() > CKR_DISPLAY_CHARACTERS {
            name.pop();
        }
        let item = KeyItem::new(
            key.place.sln,
            key.place.kid,
            wrap(&self.ukek.key, &key.key)?,
        );
        Ok(KeyItem {
            name: KeyName::new(&name).unwrap_or_default(),
            ..item
        })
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
