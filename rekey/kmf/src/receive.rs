//! What units send: requests, and responses to the outbox.

use std::fmt;
use std::net::SocketAddr;

use p25scm_otar::signature::{PublicKey, TrustedKeys};
use p25scm_otar::{Body, Datagram, Header, KeyHandle, KeyRing, Proof, Received};
use p25scm_p25::kmm::{KeyStatus, MessageId, Rsi, Status};
use rusqlite::params;

use crate::Kmf;
use crate::error::Result;
use crate::groups::list;
use crate::keys::{KeyRow, SESSION_KIDS, UnitRow};
use crate::outbox::session_kid;
use crate::units::{Unit, Zeroize};

/// Why a datagram was not acted on.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Refusal {
    /// It is malformed, for another facility, or under a key that is not known.
    Unreadable,
    /// No unit has its source RSI.
    Unknown(Rsi),
    /// It claims to be from this unit, and lacks the MAC or signature to show it.
    Unauthenticated(String),
    /// This unit asked for keys, and may have none.
    Barred(String),
    /// A refusal in this unit's name, with no MAC. It is only a hint.
    Complaint(String, Status),
}

/// What a datagram meant. Units are given by name.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// A unit, or someone in its name, made contact.
    Request(String),
    /// It confirmed a message.
    Acknowledged(String),
    /// It found a message number too old, so its numbers jump ahead.
    OutOfStep(String),
    /// It could not do what the text says.
    Failed(String, String),
    /// It answered a message that no longer waits.
    Repeated(String),
    /// Nothing was changed.
    Refused(Refusal),
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Request(unit) => write!(f, "{unit}: made contact"),
            Self::Acknowledged(unit) => write!(f, "{unit}: acknowledged"),
            Self::OutOfStep(unit) => write!(
                f,
                "{unit}: refused a message number; the next ones jump ahead"
            ),
            Self::Failed(unit, what) => write!(f, "{unit}: {what}"),
            Self::Repeated(unit) => write!(f, "{unit}: answered a message that no longer waits"),
            Self::Refused(Refusal::Unreadable) => {
                f.write_str("refused: malformed, misaddressed, or under an unknown key")
            }
            Self::Refused(Refusal::Unknown(rsi)) => write!(f, "refused: no unit has RSI {rsi}"),
            Self::Refused(Refusal::Unauthenticated(unit)) => {
                write!(f, "refused: no valid MAC or signature of {unit}")
            }
            Self::Refused(Refusal::Barred(unit)) => write!(f, "refused: {unit} may not be rekeyed"),
            Self::Refused(Refusal::Complaint(unit, status)) => {
                write!(f, "{unit} may have refused a message: {status}")
            }
        }
    }
}

/// An event, with what a server needs to answer it.
pub(crate) struct Incoming {
    pub event: Event,
    pub unit: Option<Unit>,
    /// If it was a Hello or a registration.
    pub request: Option<(Header, Body)>,
}

impl Kmf {
    /// Takes a datagram that came back from store and forward.
    pub fn receive(&self, datagram: &[u8]) -> Result<Event> {
        self.atomically(|| Ok(self.take(datagram, None)?.event))
    }

    pub(crate) fn take(&self, datagram: &[u8], from: Option<SocketAddr>) -> Result<Incoming> {
        let kmm = Datagram::parse(datagram)
            .map_or(Ok(None), |datagram| self.decrypt(&datagram))?
            .unwrap_or_default();
        let message = Received::parse(&kmm)
            .ok()
            .filter(|message| message.header.destination == self.rsi);
        let Some((body, message)) =
            message.and_then(|message| Some((message.body().ok()?, message)))
        else {
            return Ok(Incoming {
                event: Event::Refused(Refusal::Unreadable),
                unit: None,
                request: None,
            });
        };
        let is_request = matches!(
            body,
            Body::Hello(_) | Body::Registration(..) | Body::Deregistration(_)
        );
        let unit = self.find(
            "SELECT id FROM units WHERE rsi = ?",
            [message.header.source.get()],
        )?;
        let unit = unit.map(|row| self.unit(row)).transpose()?;
        let event = match &unit {
            None => Event::Refused(Refusal::Unknown(message.header.source)),
            Some(unit) if is_request => self.judge_request(unit, &message)?,
            Some(unit) if self.has_session_mac(unit, &message) => {
                self.take_response(unit, &message, &body, from)?
            }
            Some(unit) => Event::Refused(match body {
                Body::Nak(verdict) => Refusal::Complaint(unit.name.clone(), verdict.status),
                Body::UnableToDecrypt(_, status) => Refusal::Complaint(unit.name.clone(), status),
                _ => Refusal::Unauthenticated(unit.name.clone()),
            }),
        };
        Ok(Incoming {
            event,
            unit,
            request: is_request.then_some((message.header, body)),
        })
    }

    fn decrypt(&self, datagram: &Datagram) -> Result<Option<Vec<u8>>> {
        let Some(KeyHandle { algid, kid }) = datagram.encryption.map(|outer| outer.key) else {
            return Ok(Some(datagram.payload.clone()));
        };
        let mut ring = KeyRing::default();
        if !SESSION_KIDS.contains(&kid.0) {
            if let Some(tek) = self.tek_with(kid)? {
                ring.add(kid, &self.key(tek)?.key);
            }
            return Ok(datagram.open(&mut ring).ok());
        }
        for row in self.column::<UnitRow>(
            "SELECT id FROM units WHERE id % 4096 = ?",
            [kid.0 - SESSION_KIDS.start],
        )? {
            let unit = self.unit(row)?;
            let Some(key) = self.session_key(&unit, algid) else {
                continue;
            };
            ring.add(kid, &key);
            let kmm = datagram.open(&mut ring).unwrap_or_default();
            if Received::parse(&kmm).is_ok_and(|message| message.header.source == unit.rsi) {
                return Ok(Some(kmm));
            }
        }
        Ok(None)
    }

    fn has_mac_under(
        &self,
        message: &Received<'_>,
        kid: p25scm_p25::KeyId,
        key: &p25scm_p25::Key,
    ) -> bool {
        let mut ring = KeyRing::default();
        ring.add(kid, key);
        (message.mac(self.revision))
            .is_some_and(|mac| message.has_mac(&mut ring, &mac).unwrap_or(false))
    }

    fn has_session_mac(&self, unit: &Unit, message: &Received<'_>) -> bool {
        let key = message
            .mac(self.revision)
            .and_then(|mac| self.session_key(unit, mac.key.algid));
        key.is_some_and(|key| self.has_mac_under(message, session_kid(unit.row), &key))
    }

    /// A request can be replayed, so at best it earns a Warm-Start. Keys wait for the answer to that.
    fn judge_request(&self, unit: &Unit, message: &Received<'_>) -> Result<Event> {
        let passes = match (message.proof, &unit.public_key) {
            (Proof::Mac(KeyHandle { kid, .. }, _), required) => {
                let sql = "SELECT tek, state = 'held' FROM holdings WHERE unit = ? AND tek = ?";
                let sent = self.row(sql, params![unit.row, self.tek_with(kid)?], |row| {
                    <(KeyRow, bool)>::try_from(row)
                })?;
                match sent {
                    Some((tek, _)) if self.has_mac_under(message, kid, &self.key(tek)?.key) => true,
                    Some((_, true)) => false,
                    // A key from a keyloader, even under one of our IDs, proves as much as no MAC.
                    _ => required.is_none(),
                }
            }
            (Proof::Signature(kid), Some(pem)) => {
                message.is_signed_by(&TrustedKeys::from([(kid, PublicKey::from_pem(pem)?)]))
            }
            (Proof::None | Proof::Signature(_), None) => true,
            _ => false,
        };
        let name = unit.name.clone();
        Ok(match (passes, unit.barred()) {
            (false, _) => Event::Refused(Refusal::Unauthenticated(name)),
            (true, Some(_)) => Event::Refused(Refusal::Barred(name)),
            (true, None) => Event::Request(name),
        })
    }

    fn take_response(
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
        let is_zeroized = *body == Body::ZeroizeResponse && unit.zeroize == Some(Zeroize::Ordered);
        let Some((number, warm_start)) = entry.or(is_zeroized.then_some((unit.number, None)))
        else {
            return Ok(Event::Repeated(name));
        };
        let failure = match body {
            Body::Nak(verdict) if verdict.status == Status::BAD_MESSAGE_NUMBER => None,
            Body::Nak(verdict) => Some(format!("{} failed: {}", verdict.id, verdict.status)),
            Body::RekeyAck(MessageId::WARM_START, _) => {
                self.confirm_ukek(unit, warm_start)?;
                None
            }
            Body::RekeyAck(_, keys) => self.confirm_keys(unit, keys, true)?,
            Body::DeleteKeyResponse(keys) => self.confirm_keys(unit, keys, false)?,
            Body::ChangeoverResponse(pairs) if pairs.len() == 1 => {
                self.execute(
                    "UPDATE units SET keyset = ? WHERE id = ?",
                    params![pairs[0].1.0, unit.row],
                )?;
                self.record(format_args!("{unit} changed over to keyset {}", pairs[0].1))?;
                None
            }
            Body::ZeroizeResponse => {
                self.execute(
                    "UPDATE units SET zeroize = 'done', keyset = NULL WHERE id = ?",
                    [unit.row],
                )?;
                self.execute(
                    "UPDATE holdings SET state = 'gone' WHERE unit = ?",
                    [unit.row],
                )?;
                self.drop_messages(unit.row)?;
                self.record(format_args!("{unit} confirmed its zeroize"))?;
                None
            }
            // Such as the facility's own command, sent back to it.
            _ => return Ok(Event::Refused(Refusal::Unreadable)),
        };
        let sql =
            "UPDATE units SET heard = ?, address = coalesce(?, address), trouble = ? WHERE id = ?";
        self.execute(
            sql,
            params![
                self.now(),
                from.map(|from| from.to_string()),
                failure,
                unit.row
            ],
        )?;
        match (failure, body) {
            (Some(failure), _) => {
                let event = Event::Failed(name, failure);
                self.drop_messages(unit.row)?;
                self.record(&event).map(|()| event)
            }
            (None, Body::Nak(_)) => self.catch_up(unit),
            (None, _) => {
                self.execute("UPDATE units SET jumps = 0 WHERE id = ?", [unit.row])?;
                self.execute(
                    "DELETE FROM outbox WHERE unit = ? AND number <= ?",
                    params![unit.row, number],
                )?;
                Ok(Event::Acknowledged(name))
            }
        }
    }

    /// Whoever answers a Warm-Start holds its UKEK, even if the acknowledgment of that key was lost.
    fn confirm_ukek(&self, unit: &Unit, ukek: Option<KeyRow>) -> Result<()> {
        let sql =
            "UPDATE units SET ukek = next_ukek, next_ukek = NULL WHERE id = ? AND next_ukek = ?";
        if self.execute(sql, params![unit.row, ukek])? > 0 {
            self.record(format_args!("{unit} confirmed its new UKEK"))?;
        }
        Ok(())
    }

    /// Returns the last failure, if there was one.
    fn confirm_keys(
        &self,
        unit: &Unit,
        keys: &[KeyStatus],
        loaded: bool,
    ) -> Result<Option<String>> {
        let (mut failure, mut confirmed) = (None, Vec::new());
        for &KeyStatus { kid, status, .. } in keys {
            if status != Status::DONE && (loaded || status != Status::NO_SUCH_ITEM) {
                failure = Some(format!("key {kid} was refused: {status}"));
            } else if let Some(tek) = self.tek_with(kid)? {
                if loaded {
                    let sql = "UPDATE holdings SET state = 'gone' WHERE unit = ?1
                               AND (SELECT sln, keyset FROM keys WHERE id = tek) = (SELECT sln, keyset FROM keys WHERE id = ?2)";
                    self.execute(sql, params![unit.row, tek])?;
                }
                let sql = "UPDATE holdings SET state = ? WHERE unit = ? AND tek = ?";
                self.execute(
                    sql,
                    params![if loaded { "held" } else { "gone" }, unit.row, tek],
                )?;
                confirmed.push(kid);
            } else {
                let next = self.find(
                    "SELECT id FROM keys WHERE id = ? AND kid = ?",
                    params![unit.next_ukek, kid.0],
                )?;
                self.confirm_ukek(unit, next)?;
            }
        }
        if !confirmed.is_empty() {
            self.record(format_args!(
                "{unit} {} TEKs {}",
                if loaded { "holds" } else { "deleted" },
                list(confirmed)
            ))?;
        }
        Ok(failure)
    }
}
