//! What an authentic response to the outbox confirms.

use std::net::SocketAddr;

use p25scm_otar::{Body, Inventory, Received};
use p25scm_p25::kmm::{KeyStatus, MessageId, Status};
use rusqlite::params;

use crate::audit::Entry;
use crate::error::Result;
use crate::keys::KeyRow;
use crate::names::list;
use crate::units::{Unit, Zeroize};
use crate::{Event, Kmf, Refusal};

impl Kmf {
    pub(crate) fn take_response(
        &self,
        unit: &Unit,
        message: &Received<'_>,
        body: &Body,
        from: Option<SocketAddr>,
    ) -> Result<Event> {
        let name = unit.name.clone();
        let sql = "SELECT number, warm_start FROM outbox WHERE unit = ? AND number % 65536 = ?";
        let entry = self.row(sql, params![unit.row, message.header.number], |row| {
            <(i64, Option<KeyRow>)>::try_from(row)
        })?;
        // Whatever has happened to its messages since, a zeroized unit has no other answer.
        let is_zeroized = *body == Body::ZeroizeResponse
            && (unit.zeroize == Some(Zeroize::Pending) || unit.zeroize_cancelled);
        let Some((number, warm_start)) = entry.or(is_zeroized.then_some((unit.number, None)))
        else {
            return Ok(Event::Repeated(name));
        };
        let mut failure = None;
        match body {
            Body::Nak(verdict) if verdict.status == Status::BAD_MESSAGE_NUMBER => {}
            Body::Nak(verdict) => {
                failure = Some(format!("{} failed: {}", verdict.id, verdict.status));
                // A unit that cannot list its keys must still be able to become current.
                if verdict.id == MessageId::INVENTORY_COMMAND {
                    self.set_column(unit, "wants_inventory", false)?;
                }
            }
            Body::RekeyAck(MessageId::WARM_START, _) => {
                self.confirm_warm_start(unit, warm_start)?
            }
            Body::RekeyAck(_, keys) => failure = self.confirm_loads(unit, keys)?,
            Body::DeleteKeyResponse(keys) => failure = self.confirm_deletions(unit, keys)?,
            Body::ChangeoverResponse(pairs) if pairs.len() == 1 => {
                let keyset = pairs[0].1;
                self.set_column(unit, "keyset", keyset.0)?;
                let text = format!("changed over to keyset {keyset}");
                self.record(
                    Entry::about(unit, "unit.changed_over", text).with("keyset", keyset.0),
                )?;
            }
            Body::InventoryResponse(kind, Inventory::KeyIds(items)) => {
                self.take_inventory(unit, *kind, items, message.header.more)?;
            }
            Body::ZeroizeResponse => self.confirm_zeroize(unit)?,
            // Such as the facility's own command, sent back to it.
            _ => return Ok(Event::Refused(Refusal::Unreadable)),
        }
        self.execute(
            "UPDATE units SET heard = ?1, proved = ?1, address = coalesce(?2, address), trouble = ?3,
                              lacks_ukek = NULL WHERE id = ?4",
            params![self.now(), from.map(|from| from.to_string()), failure, unit.row],
        )?;
        match (failure, body) {
            (Some(failure), _) => {
                let event = Event::Failed(name, failure);
                self.drop_messages(unit.row)?;
                self.record(event.entry(unit)).map(|()| event)
            }
            (None, Body::Nak(_)) => self.catch_up(unit),
            (None, _) => {
                // An inventory's command waits until the last part of its answer has come.
                let has_more = message.header.more && matches!(body, Body::InventoryResponse(..));
                self.set_column(unit, "jumps", 0)?;
                self.execute(
                    "DELETE FROM outbox WHERE unit = ? AND number <= ?",
                    params![unit.row, number - i64::from(has_more)],
                )?;
                Ok(Event::Acknowledged(name))
            }
        }
    }

    /// Whoever answers a Warm-Start holds its UKEK, even if the acknowledgment of that key was lost.
    fn confirm_warm_start(&self, unit: &Unit, ukek: Option<KeyRow>) -> Result<()> {
        if unit.zeroize_cancelled {
            self.set_column(unit, "zeroize", None::<&str>)?;
        }
        match ukek {
            Some(ukek) if unit.next_ukek == Some(ukek) => self.confirm_ukek(unit, ukek),
            _ => Ok(()),
        }
    }

    /// `next` is one of the unit's two UKEKs that were on their way.
    fn confirm_ukek(&self, unit: &Unit, next: KeyRow) -> Result<()> {
        let sql = match unit.next_ukek == Some(next) {
            true => {
                "UPDATE units SET ukek = next_ukek, next_ukek = NULL WHERE id = ? AND next_ukek = ?"
            }
            false => {
                "UPDATE units SET des_ukek = next_des_ukek, next_des_ukek = NULL WHERE id = ? AND next_des_ukek = ?"
            }
        };
        if self.execute(sql, params![unit.row, next])? == 0 {
            return Ok(());
        }
        let entry = Entry::about(unit, "unit.ukek_confirmed", "confirmed its new UKEK");
        self.record(entry.with("kid", self.place(next)?.0.kid.0))?;
        self.renew_exposed_ukeks(Some(unit.row))
    }

    fn confirm_zeroize(&self, unit: &Unit) -> Result<()> {
        let sql = "UPDATE units SET zeroize = 'done', keyset = NULL WHERE id = ?";
        self.execute(sql, [unit.row])?;
        self.execute(
            "UPDATE holdings SET state = 'gone' WHERE unit = ?",
            [unit.row],
        )?;
        self.execute("DELETE FROM inventory WHERE unit = ?", [unit.row])?;
        self.drop_messages(unit.row)?;
        self.record(Entry::about(unit, "unit.zeroized", "confirmed its zeroize"))
    }

    /// Records which keys the unit has loaded. Returns the last failure, if there was one.
    fn confirm_loads(&self, unit: &Unit, keys: &[KeyStatus]) -> Result<Option<String>> {
        let (mut failure, mut confirmed) = (None, Vec::new());
        for &KeyStatus { algid, kid, status } in keys {
            let next: Option<KeyRow> = self.find(
                "SELECT id FROM keys WHERE id IN (?, ?) AND algid = ? AND kid = ?",
                params![unit.next_ukek, unit.next_des_ukek, algid.0, kid.0],
            )?;
            // No Warm-Start shows which DES UKEK a unit has. If the old one is gone, the new one
            // has taken its place, and only the acknowledgment was lost.
            let has_arrived = next.is_some()
                && next == unit.next_des_ukek
                && [
                    Status::NO_SUCH_ITEM,
                    Status::CANNOT_DECRYPT,
                    Status::BAD_KEY_ID,
                ]
                .contains(&status);
            if status != Status::DONE && !has_arrived {
                failure = Some(format!("key {kid} was refused: {status}"));
            } else if let Some(next) = next {
                self.confirm_ukek(unit, next)?;
            } else if let Some(tek) = self.tek_with(kid)? {
                let sql = "UPDATE holdings SET state = iif(tek = ?2, 'held', 'gone')
                           WHERE unit = ?1 AND (state != 'gone' OR tek = ?2)
                           AND (SELECT sln, keyset FROM keys WHERE id = tek) = (SELECT sln, keyset FROM keys WHERE id = ?2)";
                self.execute(sql, params![unit.row, tek])?;
                confirmed.push(kid);
            }
        }
        if !confirmed.is_empty() {
            let entry = Entry::about(
                unit,
                "unit.holds",
                format!("holds TEKs {}", list(&confirmed)),
            );
            self.record(entry.with_kids("kids", &confirmed))?;
        }
        Ok(failure)
    }

    /// Records which keys the unit has deleted. Returns the last failure, if there was one.
    fn confirm_deletions(&self, unit: &Unit, keys: &[KeyStatus]) -> Result<Option<String>> {
        let (mut failure, mut confirmed) = (None, Vec::new());
        for &KeyStatus { algid, kid, status } in keys {
            let sql = "UPDATE holdings SET state = 'gone' WHERE unit = ?
                       AND (SELECT algid, kid FROM keys WHERE id = tek) = (?, ?)";
            if status != Status::DONE && status != Status::NO_SUCH_ITEM {
                failure = Some(format!("key {kid} was refused: {status}"));
            } else if self.execute(sql, params![unit.row, algid.0, kid.0])? > 0 {
                confirmed.push(kid);
            }
        }
        if !confirmed.is_empty() {
            let entry = Entry::about(
                unit,
                "unit.deleted",
                format!("deleted keys {}", list(&confirmed)),
            );
            self.record(entry.with_kids("kids", &confirmed))?;
        }
        Ok(failure)
    }
}
