//! The commands of the key socket, and the questions about keys that the server answers itself.

use p25scm_driver::keys::{Lifetime, ckrs_among};
use p25scm_driver::p25::kmm::{Message, MessageId, ModifyKey, RekeyAck, Status};
use p25scm_driver::p25::{AlgId, KeyId, KeyKind, KeysetId, Sln};
use p25scm_driver::sharing::{Keysets, Request};
use p25scm_driver::wire::command::{KeyFill, KeyPage, Kmm};
use p25scm_driver::wire::{Header, Opcode, Reader, Reason};
use p25scm_driver::{Error, Transport};

use super::commands::Dispatcher;
use super::sessions::Hold;
use super::temporary::Name;
use super::traffic::Task;
use crate::key_command::KeyCommand;
use crate::request::{Words, words};

/// In a Modify-Key, a key's SLN and key ID are the four octets ahead of the key.
const NAME_OCTETS: usize = 4;

/// What the server has done with one item of a Modify-Key.
#[derive(Clone, Copy)]
enum Handling {
    PassedOn,
    /// The item loads a temporary key, which the client calls by these names.
    Placed(Name),
    /// The item erases a key that has an alias, so the module finds nothing at the item's place.
    ErasedAlias,
}

impl<T: Transport> Dispatcher<'_, T> {
    /// Has the module carry out a command of the key socket. Returns the data of the reply.
    pub fn manage_keys(&mut self, header: Header, data: &[u16]) -> Result<Vec<u16>, Error> {
        let command = KeyCommand::new(header, data);
        let reply = match header.opcode() {
            Opcode::KEY_FILL => self.key_fill(header, data),
            _ => self
                .keys
                .sessions
                .run(&mut self.line, self.peer.id, header, data),
        };
        // After a failure too, since the command may have been carried out.
        if command.may_change_keys && !command.is_temporary {
            self.keys.inventory.forget();
        }
        if command.may_change_keys && (!command.is_temporary || self.keys.temporary.any_is_shared())
        {
            self.line.traffic.note_key_change();
        }
        (self.line.traffic.monitor).key_command(self.peer, &command, &command.outcome(&reply));
        reply
    }

    /// Ends a client's use of the three-wire port or of its temporary keys.
    pub fn release(&mut self, hold: Hold) -> Result<(), Error> {
        self.keys
            .sessions
            .release(&mut self.line, self.peer.id, hold)?;
        if hold == Hold::TemporaryKeys {
            self.keys.let_go(self.line.traffic, self.peer.id);
        }
        Ok(())
    }

    /// Answers a question for the server, and returns the data of the reply.
    pub fn answer(&mut self, request: Request) -> Result<Vec<u16>, Error> {
        let (id, keys, line) = (self.peer.id, &mut *self.keys, &mut self.line);
        Ok(match request {
            Request::Usage => words(&line.traffic.usage(id)),
            Request::KeepKeysPrivate => {
                keys.temporary.keep_private(id);
                Vec::new()
            }
            Request::ActiveKeysets => {
                let active = keys.inventory.active_keysets(line, &mut keys.sessions)?;
                words(&Keysets::new(&active).ok_or(Error::BadReply(Opcode::KEY_FILL))?)
            }
            Request::CkrsAfter(after) => {
                let active = keys.inventory.active_keysets(line, &mut keys.sessions)?;
                let seen = keys.temporary.view(id, keys.inventory.keys(line)?);
                let later = ckrs_among(seen, &active)
                    .into_iter()
                    .filter(|key| key.sln.0 > after.0);
                later
                    .take(KeyPage::CAPACITY)
                    .flat_map(|key| words(&key))
                    .collect()
            }
        })
    }

    /// Passes a key fill message on, with aliases for the temporary keys that need them.
    fn key_fill(&mut self, header: Header, data: &[u16]) -> Result<Vec<u16>, Error> {
        let id = self.peer.id;
        let Ok(mut fill) = Reader::whole::<KeyFill>(data) else {
            return self.keys.sessions.run(&mut self.line, id, header, data);
        };
        let mut items = Vec::new();
        let reply = self.give_aliases(&mut fill, &mut items).and_then(|()| {
            let data = Words::new(words(&fill));
            self.keys.sessions.run(&mut self.line, id, header, &data)
        });

        let response = reply
            .as_ref()
            .ok()
            .and_then(|data| Reader::whole::<Kmm>(data).ok());
        let statuses = response.as_ref().and_then(|response| {
            let statuses = RekeyAck::parse(&Message::parse(response.octets())?)?;
            Some(Vec::from_iter(statuses.map(|key| key.status))).filter(|s| s.len() == items.len())
        });
        for (at, item) in items.iter().enumerate() {
            let is_done = statuses.as_ref().is_some_and(|all| all[at] == Status::DONE);
            if let (Handling::Placed(name), false) = (item, is_done) {
                self.keys.temporary.forget(id, name.keyset, name.sln);
            }
        }
        match response.filter(|_| statuses.is_some()) {
            Some(response) => Ok(words(&restore_names(&response, &items))),
            None => reply,
        }
    }

    /// Rewrites a Modify-Key, and adds to `items` what was done with each of its items.
    fn give_aliases(&mut self, fill: &mut KeyFill, items: &mut Vec<Handling>) -> Result<(), Error> {
        let (id, octets) = (self.peer.id, fill.message.octets());
        let message = Message::parse(octets).filter(|message| message.id == MessageId::MODIFY_KEY);
        let Some(modify) = message.and_then(|message| ModifyKey::parse(message.body)) else {
            return Ok(());
        };
        let algorithm = (modify.algid.algorithm()).filter(|_| fill.lifetime == Lifetime::Temporary);
        let held = match algorithm {
            Some(_) => self.keys.inventory.keys(&mut self.line)?,
            None => Vec::new(),
        };
        let mut renamed = Vec::new();
        for item in modify.items() {
            let (keyset, sln, kid) = (modify.keyset, item.sln, item.kid);
            let is_traffic_key = sln.0 != 0 && KeyKind::at(sln) == KeyKind::Tek;
            items.push(match algorithm.filter(|_| is_traffic_key) {
                _ if item.erase => self.erase_alias(modify.keyset, sln),
                None => Handling::PassedOn,
                Some(algorithm) => {
                    let (name, temporary) = (
                        Name {
                            keyset,
                            sln,
                            algorithm,
                            kid,
                        },
                        &mut self.keys.temporary,
                    );
                    let is_clear = modify.kek_algid == AlgId::CLEAR;
                    let fingerprint = is_clear.then(|| temporary.fingerprint(item.key));
                    let chosen = temporary
                        .place(id, name, fingerprint, &held)
                        .ok_or(NO_ALIAS)?;
                    let key_at = item.key.as_ptr().addr() - octets.as_ptr().addr();
                    renamed.push((key_at - NAME_OCTETS, chosen));
                    Handling::Placed(name)
                }
            });
        }
        fill.message = patched(&fill.message, |octets| {
            for (at, name) in renamed {
                octets[at..][..2].copy_from_slice(&name.sln.0.to_be_bytes());
                octets[at + 2..][..2].copy_from_slice(&name.kid.0.to_be_bytes());
            }
        });
        Ok(())
    }

    /// Takes an aliased key away from this client only, since other clients may share the key's
    /// place in RAM.
    fn erase_alias(&mut self, keyset: KeysetId, sln: Sln) -> Handling {
        let Some(alias) = self.keys.temporary.forget(self.peer.id, keyset, sln) else {
            return Handling::PassedOn;
        };
        let traffic = &mut *self.line.traffic;
        if let Some(client) = traffic.clients.get_mut(&self.peer.id) {
            let ended = client.calls.take_if(|stream| stream.ckr().0 == alias.sln.0);
            traffic.tasks.extend(ended.into_iter().map(Task::Close));
        }
        Handling::ErasedAlias
    }
}

/// The error when no alias is free. That should never happen, since a crypto group has more SLNs
/// than the module has room for keys.
const NO_ALIAS: Error = Error::Refused {
    opcode: Opcode::KEY_FILL,
    reason: Reason::CKR,
};

/// Puts the client's own key IDs back into a Rekey-Ack, which ends in an ALGID, a key ID and a
/// status for each item.
fn restore_names(ack: &Kmm, items: &[Handling]) -> Kmm {
    patched(ack, |octets| {
        for ([_, high, low, status], item) in octets
            .as_rchunks_mut()
            .1
            .iter_mut()
            .rev()
            .zip(items.iter().rev())
        {
            match *item {
                Handling::Placed(Name {
                    kid: KeyId(kid), ..
                }) => [*high, *low] = kid.to_be_bytes(),
                Handling::ErasedAlias if *status == Status::NO_SUCH_ITEM.0 => {
                    *status = Status::DONE.0
                }
                _ => {}
            }
        }
    })
}

fn patched(message: &Kmm, patch: impl FnOnce(&mut [u8])) -> Kmm {
    Kmm::build(|buffer| {
        let octets = &mut buffer[..message.octets().len()];
        octets.copy_from_slice(message.octets());
        patch(octets);
        octets.len()
    })
}
