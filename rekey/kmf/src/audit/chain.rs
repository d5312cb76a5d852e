//! Writing the audit log as a chain of MACs, and checking that chain.
//!
//! Each entry's MAC covers its columns and the MAC of the entry before it. The facility's row holds
//! the number and MAC of the last entry under a further MAC, so that cutting off the end shows too.

use std::fmt;

use hmac::{Hmac, Mac};
use rusqlite::types::{Value, ValueRef};
use rusqlite::{params, params_from_iter};
use sha2::Sha256;
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use super::Entry;
use crate::Kmf;
use crate::error::{Error, Result};
use crate::keys::UnitRow;
use crate::vault::random;

pub(crate) const AUDIT_KEY_LABEL: &[u8] = b"audit key";

/// What an entry's MAC covers, in order.
const COLUMNS: &str = "id, time, event, action, operator, reason, unit, unit_name, details";
const COLUMN_COUNT: usize = 9;

/// Entries that are read at a time, so that checking a long log does not hold up a writer.
const ENTRIES_PER_READ: u32 = 10_000;

/// The key of the log's MACs. It outlasts a change of the password.
pub(crate) struct AuditKey(Zeroizing<Vec<u8>>);

impl AuditKey {
    /// Each value goes in with its type and its length, so that no two lists give the same input.
    fn mac(&self, kind: &str, previous: &[u8], values: &[Value]) -> Result<Vec<u8>> {
        let mut mac = Hmac::<Sha256>::new_from_slice(&self.0).map_err(|_| Error::Damaged)?;
        let start = [ValueRef::from(kind), ValueRef::Blob(previous)];
        for value in start.into_iter().chain(values.iter().map(ValueRef::from)) {
            let (tag, number, octets) = match value {
                ValueRef::Null => (0, 0, &[][..]),
                ValueRef::Integer(number) => (1, number as u64, &[][..]),
                ValueRef::Real(number) => (2, number.to_bits(), &[][..]),
                ValueRef::Text(octets) => (3, octets.len() as u64, octets),
                ValueRef::Blob(octets) => (4, octets.len() as u64, octets),
            };
            mac.update(&[tag]);
            mac.update(&number.to_be_bytes());
            mac.update(octets);
        }
        Ok(mac.finalize().into_bytes().to_vec())
    }
}

/// The number and the MAC of an entry.
#[derive(Clone, Default, PartialEq)]
struct Link(i64, Vec<u8>);

/// Something that is wrong with the audit log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AuditFault {
    /// The entry with this number is not as the facility wrote it.
    Changed(i64),
    /// The entries from the first number to the second are missing.
    Missing(i64, i64),
    /// The record of where the log ends has been changed, so entries may have been cut off.
    End,
}

impl fmt::Display for AuditFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Changed(number) => write!(f, "entry {number} has been changed"),
            Self::Missing(first, last) if first == last => write!(f, "entry {first} is missing"),
            Self::Missing(first, last) => write!(f, "entries {first} to {last} are missing"),
            Self::End => f.write_str(
                "the record of the last entry has been changed, so entries may have been cut off",
            ),
        }
    }
}

/// The result of checking the audit log.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct AuditVerdict {
    /// How many entries the log has.
    pub entries: usize,
    /// What is wrong, in the order of the log. Empty if the log is whole.
    pub faults: Vec<AuditFault>,
}

impl Kmf {
    /// Checks that no entry of the audit log has been changed, removed or added by other means.
    pub fn verify_audit(&self) -> Result<AuditVerdict> {
        let (key, mut verdict) = (self.audit_key()?, AuditVerdict::default());
        let (mut previous, mut after) = (Link::default(), i64::MIN);
        // The end is read together with the last entries, since a server may be adding more.
        let head = loop {
            let (entries, head) =
                self.reading(|| Ok((self.entries_after(after)?, self.head()?)))?;
            let is_last = entries.len() < ENTRIES_PER_READ as usize;
            for (link, values) in entries {
                (after, verdict.entries) = (link.0, verdict.entries + 1);
                if link.0 > previous.0.saturating_add(1) {
                    (verdict.faults).push(AuditFault::Missing(previous.0 + 1, link.0 - 1));
                } else if !bool::from(key.mac("entry", &previous.1, &values)?.ct_eq(&link.1)) {
                    verdict.faults.push(AuditFault::Changed(link.0));
                }
                previous = link;
            }
            if is_last {
                break head;
            }
        };
        verdict.faults.extend(match head {
            Some(head) if head == previous => None,
            Some(head) if head.0 > previous.0 => Some(AuditFault::Missing(previous.0 + 1, head.0)),
            _ => Some(AuditFault::End),
        });
        Ok(verdict)
    }

    /// Appends an entry, in the name of whoever is acting.
    pub(crate) fn record(&self, entry: Entry) -> Result<()> {
        if self.db.is_autocommit() {
            return self.atomically(|| self.record(entry));
        }
        let last: i64 = self.value("SELECT coalesce(max(id), 0) FROM audit", [])?;
        // An end that was tampered with becomes a gap, which no later entry can hide.
        let head = self.head()?.filter(|head| head.0 >= last);
        let Link(previous, mac) = head.unwrap_or(Link(last.saturating_add(1), Vec::new()));
        let (number, actor) = (previous.saturating_add(1), self.actor.borrow().clone());
        let (unit, unit_name) = entry.unit.map(|(row, name)| (row.0, name)).unzip();
        let mut values: Vec<Value> = vec![
            number.into(),
            self.now().into(),
            entry.event.into(),
            entry.action.to_owned().into(),
            actor.login.map(|login| login.name).into(),
            actor.reason.into(),
            unit.into(),
            unit_name.into(),
            serde_json::Value::Object(entry.details).to_string().into(),
        ];
        let mac = self.audit_key()?.mac("entry", &mac, &values)?;
        values.push(mac.clone().into());
        let sql =
            format!("INSERT INTO audit ({COLUMNS}, mac) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)");
        self.execute(&sql, params_from_iter(values))?;
        self.set_head(&Link(number, mac))
    }

    /// Makes the log's key, and chains the entries that an earlier format has left.
    pub(crate) fn start_audit_chain(&self) -> Result<()> {
        let sealed = self.seal(AUDIT_KEY_LABEL, &*Zeroizing::new(random::<32>()?))?;
        self.execute("UPDATE facility SET audit_key = ?", [sealed])?;
        self.db
            .execute_batch("DROP TRIGGER IF EXISTS audit_is_not_changed")?;
        let mut previous = Link::default();
        while let entries @ [_, ..] = &mut self.entries_after(previous.0)?[..] {
            for (Link(number, _), values) in entries {
                let unit = match &values[2] {
                    Value::Text(event) => self.unit_in_sentence(event)?,
                    _ => None,
                };
                let (unit, name) = unit.map(|(row, name)| (row.0, name)).unzip();
                (values[6], values[7]) = (unit.into(), name.into());
                previous = Link(
                    *number,
                    self.audit_key()?.mac("entry", &previous.1, values)?,
                );
                let sql = "UPDATE audit SET unit = ?, unit_name = ?, mac = ? WHERE id = ?";
                self.execute(sql, params![values[6], values[7], previous.1, *number])?;
            }
        }
        self.db.execute_batch(
            "CREATE TRIGGER audit_is_not_changed BEFORE UPDATE ON audit
             BEGIN SELECT RAISE(ABORT, 'the audit log is append-only'); END",
        )?;
        self.set_head(&previous)
    }

    /// Earlier formats began an entry about a unit with `unit "NAME"` or `NAME:`.
    fn unit_in_sentence(&self, event: &str) -> Result<Option<(UnitRow, String)>> {
        let (text, end) = event
            .strip_prefix("unit \"")
            .map_or((event, ':'), |rest| (rest, '"'));
        for (at, _) in text.match_indices(end) {
            let sql = "SELECT id, name FROM units WHERE name = ? AND retired IS NULL";
            if let Some(unit) = self.row(sql, [&text[..at]], |row| row.try_into())? {
                return Ok(Some(unit));
            }
        }
        Ok(None)
    }

    pub(crate) fn audit_key(&self) -> Result<&AuditKey> {
        if let Some(key) = self.audit_key.get() {
            return Ok(key);
        }
        let sealed: Vec<u8> = self.value("SELECT audit_key FROM facility", [])?;
        let key = AuditKey(self.unseal(AUDIT_KEY_LABEL, &sealed)?);
        Ok(self.audit_key.get_or_init(|| key))
    }

    fn entries_after(&self, number: i64) -> Result<Vec<(Link, Vec<Value>)>> {
        let sql = format!("SELECT {COLUMNS}, mac FROM audit WHERE id > ? ORDER BY id LIMIT ?");
        self.rows(&sql, params![number, ENTRIES_PER_READ], |row| {
            let values = (0..COLUMN_COUNT).map(|column| row.get(column));
            let link = Link(row.get(0)?, row.get(COLUMN_COUNT)?);
            Ok((link, values.collect::<rusqlite::Result<_>>()?))
        })
    }

    /// The last entry that the facility wrote. None if that record fails its MAC.
    fn head(&self) -> Result<Option<Link>> {
        let sql = "SELECT audit_last, audit_mac, audit_head FROM facility";
        let found = self.row(sql, [], |row| <(i64, Vec<u8>, Vec<u8>)>::try_from(row))?;
        let (number, mac, tag) = found.ok_or(Error::Damaged)?;
        let expected = self.audit_key()?.mac("head", &mac, &[number.into()])?;
        Ok(bool::from(expected.ct_eq(&tag)).then_some(Link(number, mac)))
    }

    fn set_head(&self, Link(number, mac): &Link) -> Result<()> {
        let tag = self.audit_key()?.mac("head", mac, &[(*number).into()])?;
        let sql = "UPDATE facility SET audit_last = ?, audit_mac = ?, audit_head = ?";
        self.execute(sql, params![number, mac, tag]).map(drop)
    }
}
