//! One message, in order: addresses, MAC or signature, message number, the command, the number's
//! storing, the response.
//!
//! The number is stored after the command, so a power cut between them leaves the retry fresh.

use p25scm_p25::KeyId;
use p25scm_p25::kmm::{MessageId, Rsi, Status};
use p25scm_wire::command::Lifetime;

use super::commands::{status_of, success};
use super::{Addresses, Agent, Error, Handled, Outcome, PROBATION_KEYSET, Primitives, RsiUpdate};
use crate::{
    Body, Header, KeyHandle, KeyItem, Keys, Mac, Message, Proof, Received, ResponseKind, Revision,
    RsiStatus, Verdict, seal,
};

pub(super) struct Exchange<'a> {
    pub agent: &'a Agent,
    pub module: Primitives<'a>,
    pub addresses: Addresses,
    pub message: Received<'a>,
    /// The key that it was encrypted under.
    pub outer: Option<KeyHandle>,
    /// Another message was accepted under its number.
    pub number_is_spent: bool,
}

/// The module's keys, with the key on probation in place of the one that a MAC names.
struct Probation<'a, 'b>(&'a mut Primitives<'b>, Option<KeyHandle>);

impl Keys for Probation<'_, '_> {
    type Error = Error;

    fn mac(&mut self, mac: &Mac, covered: &[u8]) -> Result<Vec<u8>, Error> {
        self.0.mac(
            &Mac {
                key: self.1.unwrap_or(mac.key),
                ..*mac
            },
            covered,
        )
    }

    fn apply_keystream(
        &mut self,
        key: KeyHandle,
        mi: p25scm_p25::Mi,
        data: &mut [u8],
    ) -> Result<(), Error> {
        self.0.apply_keystream(self.1.unwrap_or(key), mi, data)
    }

    fn decrypt_blocks(&mut self, key: KeyHandle, data: &mut [u8]) -> Result<(), Error> {
        self.0.decrypt_blocks(self.1.unwrap_or(key), data)
    }
}

/// The keys that a response goes under.
#[derive(Clone, Copy, Default)]
struct Guards {
    mac: Option<Mac>,
    outer: Option<KeyHandle>,
    /// Where both are for now, if they are the key of a Warm-Start.
    probation: Option<KeyHandle>,
}

impl Exchange<'_> {
    pub fn run(mut self) -> Result<Handled, Error> {
        let Header {
            source,
            destination,
            ..
        } = self.message.header;
        let ours = match self.addresses.are_unset() {
            true if self.addresses.kmf != Rsi::DEFAULT_KMF => {
                destination.is_individual() && source == self.addresses.kmf
            }
            true => {
                destination.is_individual() && (1..=Rsi::DEFAULT_KMF.get()).contains(&source.get())
            }
            false => self.last_number().is_some() && source == self.addresses.kmf,
        };
        if !ours {
            return Ok(Outcome::Misaddressed(source, destination).into());
        }
        let (body, mac) = (
            self.message.body(),
            self.message.mac(self.agent.settings.revision),
        );
        let (Ok(Body::WarmStart(kek, algid, key)), Some(mac)) = (&body, mac) else {
            return self.check(
                body,
                Guards {
                    mac,
                    outer: self.outer,
                    probation: None,
                },
            );
        };
        // Its MAC is under the key that it brings, which must displace and hide nothing until then.
        let probation = self.free_id(KeyHandle {
            algid: *algid,
            kid: KeyId(u16::MAX),
        })?;
        let on_probation = KeyItem {
            kid: probation.kid,
            ..key.clone()
        };
        let status = self
            .module
            .load_temporary(*kek, *algid, &on_probation, PROBATION_KEYSET)?;
        if status != Status::DONE {
            return self.refuse(status, Guards::default());
        }
        let key = KeyHandle {
            algid: *algid,
            kid: key.kid,
        };
        let handled = self.check(
            body,
            Guards {
                mac: Some(Mac { key, ..mac }),
                outer: Some(key),
                probation: Some(probation),
            },
        );
        let deleted = self.module.delete_key(probation, Lifetime::Temporary);
        handled.and_then(|handled| deleted.map(|_| handled))
    }

    /// The first ID, downwards from `key`, that no TEK has.
    fn free_id(&mut self, mut key: KeyHandle) -> Result<KeyHandle, Error> {
        while key.kid.0 > 0 {
            match self.module.mac(&Mac::under(key, Revision::D), &[0; 12]) {
                Ok(_) => key.kid.0 -= 1,
                Err(Error::Message(_)) => break,
                Err(error) => return Err(error),
            }
        }
        Ok(key)
    }

    fn last_number(&self) -> Option<u16> {
        let mut own = [self.addresses.individual]
            .into_iter()
            .chain(self.addresses.group);
        own.find(|&(rsi, _)| rsi == self.message.header.destination)
            .map(|(_, number)| number)
    }

    fn check(
        &mut self,
        body: Result<Body, crate::Error>,
        guards: Guards,
    ) -> Result<Handled, Error> {
        let (settings, id) = (&self.agent.settings, self.message.id);
        let notice = match body {
            Ok(Body::NoService | Body::Hello(_)) => Some(Status::DONE),
            Ok(Body::RegistrationResponse(status) | Body::DeregistrationResponse(status)) => {
                Some(status)
            }
            Ok(Body::Nak(Verdict { status, .. }) | Body::DelayedAck(Verdict { status, .. })) => {
                Some(status)
            }
            Ok(Body::UnableToDecrypt(_, status)) => Some(status),
            _ => None,
        };
        let authentic = match (self.message.proof, guards.mac) {
            (_, Some(mac)) => match self
                .message
                .has_mac(&mut Probation(&mut self.module, guards.probation), &mac)
            {
                Err(Error::Message(_)) => false,
                other => other?,
            },
            (Proof::Signature(_), _) => self.message.is_signed_by(&settings.trusted),
            (Proof::None, _) => notice.is_some() && !settings.require_signatures,
            _ => false,
        };
        match (authentic, notice) {
            (true, Some(status)) => return Ok(Outcome::Notice(id, status).into()),
            // Refusing a refusal could go on for ever.
            (false, Some(_)) => return Ok(Outcome::Refused(id, Status::BAD_MAC).into()),
            (false, None) if self.message.proof == Proof::Checksum => {
                return self.refuse(Status::NOT_DONE, Guards::default());
            }
            (false, None) => return self.refuse(Status::BAD_MAC, Guards::default()),
            (true, None) => {}
        }

        let last = self.last_number().filter(|_| !self.addresses.are_unset());
        let ahead = self
            .message
            .header
            .number
            .map(|number| last.map_or(1, |last| number.wrapping_sub(last)));
        match (ahead, body) {
            (Some(ahead), _) if ahead > self.addresses.period => {
                self.refuse(Status::BAD_MESSAGE_NUMBER, guards)
            }
            (None, _) => self.refuse(Status::BAD_MESSAGE_NUMBER, guards),
            (_, Err(crate::Error::Unsupported(_))) => self.refuse(Status::BAD_MESSAGE_ID, guards),
            (_, Err(_)) => self.refuse(Status::NOT_DONE, guards),
            (Some(0), Ok(command)) => self.repeat(&command, guards),
            (_, Ok(command)) => self.carry_out(&command, guards, true),
        }
    }

    /// The last number again, with the answer forgotten. A retry and a replay look alike, so nothing
    /// stored may change: the command is confirmed only if the module shows it done.
    fn repeat(&mut self, command: &Body, guards: Guards) -> Result<Handled, Error> {
        match success(command) {
            _ if self.number_is_spent => self.refuse(Status::BAD_MESSAGE_NUMBER, guards),
            Some(response) if self.message.id != MessageId::WARM_START => match self
                .module
                .reflects(command)?
            {
                true => self.respond(Outcome::Repeated(self.message.id), vec![response], guards),
                false => self.refuse(Status::BAD_MESSAGE_NUMBER, guards),
            },
            _ => self.carry_out(command, guards, false),
        }
    }

    fn carry_out(
        &mut self,
        command: &Body,
        guards: Guards,
        is_fresh: bool,
    ) -> Result<Handled, Error> {
        let (id, expected) = (
            self.message.id,
            success(command).map(|response| vec![response]),
        );
        // The command may erase the keys that its response needs.
        let ready = expected
            .clone()
            .map(|responses| self.respond(Outcome::Done(id, Status::DONE), responses, guards));
        let ready = ready.transpose()?;
        let keys: Vec<_> = guards
            .mac
            .map(|mac| mac.key)
            .into_iter()
            .chain(guards.outer)
            .collect();
        let answer = self.module.carry_out(command, &keys)?;
        if is_fresh {
            self.store_number(answer.as_ref().ok().and_then(|responses| responses.first()))?;
        }
        match (answer, ready) {
            (Ok(responses), Some(ready)) if Some(&responses) == expected.as_ref() => Ok(ready),
            (Ok(responses), _) => {
                let outcome = Outcome::Done(id, responses.first().map_or(Status::DONE, status_of));
                self.respond(outcome, responses, guards)
            }
            (Err(status), _) => self.refuse(status, guards),
        }
    }

    fn store_number(&mut self, response: Option<&Body>) -> Result<(), Error> {
        let Header {
            source,
            destination,
            number,
            ..
        } = self.message.header;
        let number = number.unwrap_or_default();
        // A change of the addressed RSI has brought its own number.
        let touches = |item: &RsiStatus| match destination.is_individual() {
            true => item.new.is_individual(),
            false => item.old == destination || item.new == destination,
        };
        let changed = matches!(response, Some(Body::ChangeRsiResponse(items))
            if items.iter().any(|item| item.status == Status::DONE && touches(item)));
        let mut updates = Vec::new();
        if self.addresses.are_unset() {
            updates.push(RsiUpdate::Kmf(source, self.addresses.period));
            updates.extend((!changed).then_some(RsiUpdate::Add(destination, number)));
        } else if !changed {
            updates.push(RsiUpdate::Number(destination, number));
        }
        for update in updates {
            match self.module.set_rsi(update)? {
                Status::DONE => {}
                status => return Err(Error::Number(status)),
            }
        }
        Ok(())
    }

    fn refuse(&mut self, status: Status, guards: Guards) -> Result<Handled, Error> {
        self.respond(
            Outcome::Refused(self.message.id, status),
            vec![Body::Nak(self.verdict(status))],
            guards,
        )
    }

    fn verdict(&self, status: Status) -> Verdict {
        Verdict {
            id: self.message.id,
            number: self.message.header.number.unwrap_or(0),
            status,
        }
    }

    fn respond(
        &mut self,
        outcome: Outcome,
        mut bodies: Vec<Body>,
        guards: Guards,
    ) -> Result<Handled, Error> {
        let Header {
            source,
            destination,
            number,
            response,
            ..
        } = self.message.header;
        match (response, bodies.first()) {
            (ResponseKind::None, ..) => bodies.clear(),
            (
                _,
                Some(Body::InventoryResponse(..) | Body::CapabilitiesResponse(..) | Body::Nak(_)),
            ) => {}
            (ResponseKind::Delayed, Some(body)) => {
                bodies = vec![Body::DelayedAck(self.verdict(status_of(body)))]
            }
            _ => {}
        }
        let own = if self.addresses.are_unset() {
            destination
        } else {
            self.addresses.individual.0
        };
        // Only what has a MAC or a signature may have a number.
        let is_proven = guards.mac.is_some() || self.agent.settings.signer.is_some();
        let header = Header {
            number: number.filter(|_| is_proven),
            ..Header::notice(own, source)
        };
        let (count, mut responses) = (bodies.len(), Vec::new());
        for (index, body) in (1..).zip(bodies) {
            let message = Message {
                header: Header {
                    more: index < count,
                    ..header
                },
                body,
            };
            let keys = &mut Probation(&mut self.module, guards.probation);
            responses.push(
                match seal(
                    &message,
                    keys,
                    &self.agent.protection(guards.mac, guards.outer),
                ) {
                    // The command failed in part, and took the key with it.
                    Err(Error::Message(crate::Error::NoKey(_))) => {
                        return self.respond(
                            outcome,
                            vec![Body::Nak(self.verdict(Status::NOT_DONE))],
                            Guards::default(),
                        );
                    }
                    // Short items can draw a longer response than a KMM holds.
                    Err(Error::Message(crate::Error::TooLong)) => {
                        let body = Body::DelayedAck(self.verdict(status_of(&message.body)));
                        return self.respond(outcome, vec![body], guards);
                    }
                    other => other?,
                },
            );
        }
        Ok(Handled {
            outcome,
            responses,
            delayed: response == ResponseKind::Delayed,
        })
    }
}
