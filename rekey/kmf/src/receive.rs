//! What units send: finding who sent a datagram, and how well it proves that.

use std::net::SocketAddr;

use p25scm_otar::signature::{PublicKey, TrustedKeys};
use p25scm_otar::{Body, Datagram, Header, HelloKind, KeyHandle, KeyRing, Proof, Received};
use p25scm_p25::kmm::{KeyStatus, MessageId, Status};
use rusqlite::params;

use crate::error::Result;
use crate::keys::{KeyRow, SESSION_KIDS, UnitRow};
use crate::names::list;
use crate::series::session_kid;
use crate::units::Unit;
use crate::{Event, Kmf, OperatorRole, Refusal};

/// An event, with what a server needs to answer it.
pub(crate) struct Incoming {
    pub event: Event,
    pub unit: Option<Unit>,
    /// The message, if it was a Hello or a registration.
    pub request: Option<(Header, Body)>,
    /// What kind of message it was, and the keys that it names.
    pub subject: Option<String>,
}

impl Kmf {
    /// Takes a datagram that came back from store and forward.
    pub fn receive(&self, datagram: &[u8]) -> Result<Event> {
        self.change(OperatorRole::Technician, || {
            Ok(self.take(datagram, None)?.event)
        })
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
                subject: None,
            });
        };
        let is_request = matches!(
            body,
            Body::Hello(_) | Body::Registration(..) | Body::Deregistration(_)
        );
        let unit = self.unit_with("rsi", message.header.source.get())?;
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
        if let Some(unit) = &unit {
            self.take_hints(unit, &event, &body, from)?;
        }
        Ok(Incoming {
            event,
            unit,
            subject: Some(subject(&body)),
            request: is_request.then_some((message.header, body)),
        })
    }

    /// Notes what a message without proof suggests. Only the unit's status changes.
    fn take_hints(
        &self,
        unit: &Unit,
        event: &Event,
        body: &Body,
        from: Option<SocketAddr>,
    ) -> Result<()> {
        if matches!(event, Event::Request(_)) && from.is_some() && from == unit.proven_address() {
            self.set_column(unit, "heard", self.now())?;
        }
        // A unit that lacks its UKEK has no key with which to prove that.
        let lacks_ukek = match (event, body) {
            (Event::Request(_), Body::Hello(HelloKind::REKEY_WITHOUT_KEK)) => true,
            (Event::Refused(Refusal::Complaint(..)), Body::Nak(verdict)) => {
                let sql = "SELECT count(*) FROM outbox WHERE unit = ? AND number % 65536 = ? AND warm_start = ?";
                verdict.id == MessageId::WARM_START
                    && [Status::CANNOT_DECRYPT, Status::BAD_KEY_ID, Status::BAD_MAC]
                        .contains(&verdict.status)
                    && self.value(sql, params![unit.row, verdict.number, unit.ukek])?
            }
            _ => false,
        };
        if lacks_ukek && !unit.lacks_ukek {
            self.set_column(unit, "lacks_ukek", self.now())?;
        }
        Ok(())
    }

    fn decrypt(&self, datagram: &Datagram) -> Result<Option<Vec<u8>>> {
        let Some(KeyHandle { algid, kid }) = datagram.encryption.map(|outer| outer.key) else {
            return Ok(Some(datagram.payload.clone()));
        };
        let mut ring = KeyRing::default();
        if !SESSION_KIDS.contains(&kid.0) {
            if let Some(tek) = self.tek_with(kid)?
                && let Some(tek) = self.intact_key(tek)?
            {
                ring.add(kid, &tek.key);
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
                let key = sent
                    .map(|(tek, _)| self.intact_key(tek))
                    .transpose()?
                    .flatten();
                match key.zip(sent) {
                    Some((tek, _)) if self.has_mac_under(message, kid, &tek.key) => true,
                    Some((_, (_, true))) => false,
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
}

fn subject(body: &Body) -> String {
    let kids = |keys: &[KeyStatus]| list(keys.iter().map(|key| key.kid));
    match body {
        Body::RekeyAck(MessageId::WARM_START, _) => MessageId::WARM_START.to_string(),
        Body::RekeyAck(_, keys) => format!("keys {}", kids(keys)),
        Body::DeleteKeyResponse(keys) => format!("deletion of keys {}", kids(keys)),
        Body::Nak(verdict) => verdict.id.to_string(),
        other => other.id().to_string(),
    }
}
