//! Serving one message: check its addresses, its MAC or signature and its message number, carry out
//! the command, store the number, and respond.
//!
//! The number is stored after the command, so after a power cut between the two, the retry's number
//! is still new.

use p25scm_p25::kmm::{MessageId, Rsi, Status, notice_status};
use p25scm_p25::{AlgId, KeyId, KeysetId};
use p25scm_wire::command::Lifetime;

use super::commands::{RetryNeeds, brings_kek, items, kek_of, status_of, statuses};
use super::guesses::success;
use super::journal::Entry;
use crate::agent::Rules;
use crate::agent::outcome::{Error, Handled, Outcome};
use crate::agent::primitives::{Addresses, Primitives, RsiUpdate};
use crate::{
    Body, Datagram, Header, KeyHandle, KeyItem, Keys, Mac, Message, Proof, Received, ResponseKind,
    RsiStatus, Verdict, seal,
};

/// A Warm-Start's temporary TEK is staged in this keyset, under another key ID, until its message
/// has passed the checks.
const STAGING_KEYSET: KeysetId = KeysetId(15);

pub(super) struct Exchange<'a> {
    pub rules: Rules<'a>,
    pub module: Primitives<'a>,
    pub addresses: Addresses,
    pub datagram: &'a Datagram,
    /// The decrypted message of the datagram.
    pub message: Received<'a>,
    /// Another message has already been accepted under this message's number.
    pub number_is_spent: bool,
}

/// The module's keys, with the staged key in place of the key that a MAC names.
struct WithStagedKey<'a, 'b>(&'a mut Primitives<'b>, Option<KeyHandle>);

impl Keys for WithStagedKey<'_, '_> {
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

/// The keys that protect a response.
#[derive(Clone, Copy, Default)]
struct Guards {
    mac: Option<Mac>,
    outer: Option<KeyHandle>,
    /// Where both keys are staged, if they are the key of a Warm-Start.
    staged: Option<KeyHandle>,
}

/// How a command comes to be carried out.
#[derive(Clone, Copy, PartialEq)]
enum Run {
    First,
    /// The command is resumed after a power cut, so part of it may be done.
    Resumed,
    /// The command repeats the last number, so nothing stored may change.
    Repeated,
}

impl Exchange<'_> {
    pub fn run(mut self) -> Result<Handled, Error> {
        let header = self.message.header;
        if !self.is_ours() {
            return Ok(Outcome::Misaddressed(header.source, header.destination).into());
        }
        let (body, guards) = (self.message.body(), self.guards());
        let (Ok(Body::WarmStart(kek, algid, key)), Some(mac)) = (&body, guards.mac) else {
            return self.check(body, guards);
        };
        // Its MAC is under the key that it brings, which must displace and hide nothing until then.
        let staged = match self.stage_key(*kek, *algid, key)? {
            Ok(staged) => staged,
            Err(status) => return self.refuse(status, Guards::default()),
        };
        let key = KeyHandle {
            kid: key.kid,
            ..staged
        };
        let guards = Guards {
            mac: Some(Mac { key, ..mac }),
            outer: Some(key),
            staged: Some(staged),
        };
        let handled = self.check(body, guards);
        let deleted = self.module.delete_key(staged, Lifetime::Temporary);
        handled.and_then(|handled| deleted.map(|_| handled))
    }

    /// Serves the journal's command, whose keys may be gone. Returns `None` if the module has moved
    /// on, so that the datagram must pass its checks like any other.
    pub fn resume(mut self, entry: &Entry) -> Result<Option<Handled>, Error> {
        let (id, Ok(command)) = (self.message.id, self.message.body()) else {
            return Ok(None);
        };
        let ready = |outcome| Handled {
            responses: entry.responses.clone(),
            delayed: self.message.header.response == ResponseKind::Delayed,
            ..Handled::from(outcome)
        };
        let moved_itself = id == MessageId::CHANGE_RSI && !self.is_ours();
        if moved_itself || (self.is_ours() && self.ahead() == Some(0)) {
            let again = ready(Outcome::Repeated(id));
            let is_done = self.module.reflects(&command)?
                && (entry.finished
                    || self.module.has_replaced_kek(&command)?
                    || self.unwraps(&command)?);
            return Ok(is_done.then_some(again));
        }
        let is_fresh = self
            .ahead()
            .is_some_and(|ahead| ahead <= self.addresses.period);
        if entry.finished || !self.is_ours() || !is_fresh {
            return Ok(None);
        }
        let (ready, guards) = (ready(Outcome::Done(id, Status::DONE)), self.guards());
        let ready = success(&command).map(|expected| (expected, ready));
        self.complete(&command, guards, Run::Resumed, ready)
            .map(Some)
    }

    fn is_ours(&self) -> bool {
        let (header, kmf) = (self.message.header, self.addresses.kmf);
        if !self.addresses.are_unset() {
            return self.last_number().is_some() && header.source == kmf;
        }
        let may_be_kmf = kmf == Rsi::DEFAULT_KMF && header.source.is_individual();
        header.destination.is_individual() && (header.source == kmf || may_be_kmf)
    }

    fn guards(&self) -> Guards {
        Guards {
            mac: self.message.mac(self.rules.settings.revision),
            outer: self.datagram.encryption.map(|outer| outer.key),
            staged: None,
        }
    }

    /// How far the message's number is past the last one. A module whose addresses are unset takes
    /// any number for the next.
    fn ahead(&self) -> Option<u16> {
        let last = self.last_number().filter(|_| !self.addresses.are_unset());
        let number = self.message.header.number?;
        Some(last.map_or(1, |last| number.wrapping_sub(last)))
    }

    /// Unwraps `key` into RAM under a free key ID, and returns that ID.
    fn stage_key(
        &mut self,
        kek: KeyHandle,
        algid: AlgId,
        key: &KeyItem,
    ) -> Result<Result<KeyHandle, Status>, Error> {
        let kid = KeyId(u16::MAX);
        let staged = self.free_id(KeyHandle { algid, kid })?;
        let key = KeyItem {
            kid: staged.kid,
            ..key.clone()
        };
        Ok(
            match self
                .module
                .load_temporary(kek, algid, &key, STAGING_KEYSET)?
            {
                Status::DONE => Ok(staged),
                status => Err(status),
            },
        )
    }

    /// The first ID, downwards from `key`, that no TEK has.
    fn free_id(&mut self, mut key: KeyHandle) -> Result<KeyHandle, Error> {
        while key.kid.0 > 0 && self.module.has_tek(key)? {
            key.kid.0 -= 1;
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
        let (settings, id) = (self.rules.settings, self.message.id);
        let notice = notice_status(id, self.message.parts.body);
        let authentic = match (self.message.proof, guards.mac) {
            (_, Some(mac)) => match self
                .message
                .has_mac(&mut WithStagedKey(&mut self.module, guards.staged), &mac)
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
        if let (Some(mac), Ok(command)) = (guards.mac, &body)
            && !self
                .module
                .may_order(self.rules, command, &mac, guards.outer)?
        {
            return self.refuse(Status::BAD_MAC, Guards::default());
        }

        match (self.ahead(), body) {
            (Some(ahead), _) if ahead > self.addresses.period => {
                self.refuse(Status::BAD_MESSAGE_NUMBER, guards)
            }
            (None, _) => self.refuse(Status::BAD_MESSAGE_NUMBER, guards),
            (_, Err(crate::Error::Unsupported(_))) => self.refuse(Status::BAD_MESSAGE_ID, guards),
            (_, Err(_)) => self.refuse(Status::NOT_DONE, guards),
            (Some(0), Ok(command)) => self.repeat(&command, guards),
            (_, Ok(command)) => self.carry_out(&command, guards, Run::First),
        }
    }

    /// Serves a command that repeats the last number, when the answer has been forgotten. A retry
    /// and a replay look alike, so nothing stored may change: the command is confirmed only if the
    /// module shows that it is done.
    fn repeat(&mut self, command: &Body, guards: Guards) -> Result<Handled, Error> {
        match success(command) {
            _ if self.number_is_spent => self.refuse(Status::BAD_MESSAGE_NUMBER, guards),
            Some(response) if self.message.id != MessageId::WARM_START => {
                match self.module.reflects(command)? && self.unwraps(command)? {
                    true => {
                        self.respond(Outcome::Repeated(self.message.id), vec![response], guards)
                    }
                    false => self.refuse(Status::BAD_MESSAGE_NUMBER, guards),
                }
            }
            _ => self.carry_out(command, guards, Run::Repeated),
        }
    }

    /// Whether every key in the command unwraps. Matching IDs do not prove that a key was loaded: a
    /// refused key can have the same IDs as the old one.
    fn unwraps(&mut self, command: &Body) -> Result<bool, Error> {
        let Some(kek) = kek_of(command) else {
            return Ok(true);
        };
        if brings_kek(command) {
            // A KEK cannot be tried as a TEK.
            return self.may_have_run(command);
        }
        for (_, algid, key) in items(command).filter(|(.., key)| !key.erase) {
            let Ok(staged) = self.stage_key(kek, algid, key)? else {
                return Ok(false);
            };
            self.module.delete_key(staged, Lifetime::Temporary)?;
        }
        Ok(true)
    }

    /// Whether to treat a command that has replaced its own KEK as done. Such a command cannot be
    /// checked again. A journal would know of it, and without a journal the module's key IDs must
    /// do.
    fn may_have_run(&mut self, command: &Body) -> Result<bool, Error> {
        Ok(self.rules.settings.journal.is_none() && self.module.has_replaced_kek(command)?)
    }

    fn retry_needs(&self, guards: Guards) -> RetryNeeds {
        let mac_key = guards.mac.map(|mac| mac.key);
        RetryNeeds {
            keys: mac_key.into_iter().chain(guards.outer).collect(),
            destination: self.message.header.destination,
        }
    }

    fn carry_out(&mut self, command: &Body, guards: Guards, run: Run) -> Result<Handled, Error> {
        let run = match run {
            Run::First if self.may_have_run(command)? => Run::Resumed,
            other => other,
        };
        // The command may erase the keys that its response needs.
        let predicted = self.module.predict_response(command)?;
        let ready = predicted.map(|response| {
            let outcome = Outcome::Done(self.message.id, status_of(command, &response));
            let handled = self.respond(outcome, vec![response.clone()], guards);
            handled.map(|handled| (response, handled))
        });
        self.complete(command, guards, run, ready.transpose()?)
    }

    /// Carries out the command, and stores its number. `ready` is the response that is expected,
    /// and the answer that goes with it.
    fn complete(
        &mut self,
        command: &Body,
        guards: Guards,
        run: Run,
        ready: Option<(Body, Handled)>,
    ) -> Result<Handled, Error> {
        let (expected, ready) = ready.map(|(body, ready)| (vec![body], ready)).unzip();
        let id = self.message.id;
        // A Warm-Start brings its own key, and a careless sender's clear keys must not reach the disk.
        let is_noted = id != MessageId::WARM_START
            && ready.is_some()
            && kek_of(command).is_none_or(|kek| kek.algid != AlgId::CLEAR);
        let journal = self.rules.settings.journal.as_deref().filter(|_| is_noted);
        let mut entry = Entry {
            finished: false,
            datagram: self.datagram.to_octets(),
            kmm: self.message.octets(),
            responses: ready
                .iter()
                .flat_map(|ready| ready.responses.clone())
                .collect(),
        };
        let begun = journal.map_or(Ok(()), |path| entry.write(path));

        let mut answer = self.module.carry_out(command, &self.retry_needs(guards))?;
        if let (Run::Resumed, Ok(responses), Some(expected)) = (run, &mut answer, &expected) {
            // What was done before the cut cannot be done again.
            let is_harmless = |status| matches!(status, Status::DONE | Status::NO_SUCH_ITEM);
            let all_harmless = responses.iter().flat_map(statuses).all(is_harmless);
            if (all_harmless && self.module.reflects(command)?)
                || self.module.has_replaced_kek(command)?
            {
                responses.clone_from(expected);
            }
        }
        if run != Run::Repeated {
            self.store_number(answer.as_ref().ok().and_then(|responses| responses.first()))?;
        }

        entry.finished = answer.as_ref().ok() == expected.as_ref();
        let ended = journal.map_or(Ok(()), |path| match entry.finished {
            true => entry.write(path),
            false => Entry::remove(path),
        });
        let mut handled = match (answer, ready) {
            (Ok(_), Some(ready)) if entry.finished => ready,
            (Ok(responses), _) => {
                let status = responses.first().map(|first| status_of(command, first));
                let outcome = Outcome::Done(id, status.unwrap_or(Status::DONE));
                self.respond(outcome, responses, guards)?
            }
            (Err(status), _) => self.refuse(status, guards)?,
        };
        handled.warning = (journal.zip(begun.and(ended).err()))
            .map(|(path, error)| format!("cannot write the journal {}: {error}", path.display()));
        Ok(handled)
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
        let summary = Body::DelayedAck(self.verdict(match outcome {
            Outcome::Done(_, status) => status,
            _ => Status::DONE,
        }));
        match (response, bodies.first()) {
            (ResponseKind::None, ..) => bodies.clear(),
            (
                _,
                Some(Body::InventoryResponse(..) | Body::CapabilitiesResponse(..) | Body::Nak(_)),
            ) => {}
            (ResponseKind::Delayed, Some(_)) => bodies = vec![summary.clone()],
            _ => {}
        }
        let own = if self.addresses.are_unset() {
            destination
        } else {
            self.addresses.individual.0
        };
        // Only what has a MAC or a signature may have a number.
        let is_proven = guards.mac.is_some() || self.rules.settings.signer.is_some();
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
            let keys = &mut WithStagedKey(&mut self.module, guards.staged);
            responses.push(
                match seal(
                    &message,
                    keys,
                    &self.rules.settings.protection(guards.mac, guards.outer),
                ) {
                    // The command failed in part, and took the key with it.
                    Err(Error::Message(crate::Error::NoKey(_))) => {
                        return self.respond(
                            outcome,
                            vec![Body::Nak(self.verdict(Status::NOT_DONE))],
                            Guards::default(),
                        );
                    }
                    // Short items can need a longer response than a KMM holds.
                    Err(Error::Message(crate::Error::TooLong)) => {
                        return self.respond(outcome, vec![summary], guards);
                    }
                    other => other?,
                },
            );
        }
        Ok(Handled {
            outcome,
            responses,
            delayed: response == ResponseKind::Delayed,
            warning: None,
        })
    }
}
