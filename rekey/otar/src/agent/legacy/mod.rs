//! Serving messages on firmware 0.1.1, which has only the fourteen primitives. The host decrypts and
//! checks each message, and tells the module what to do. Later firmware needs none of this.

mod commands;
mod exchange;
mod guesses;
mod journal;
mod rules;

use p25scm_p25::kmm::{MessageId, Rsi, Status};
use p25scm_p25::{KeyKind, KeysetId};

use super::outcome::{Error, Handled, Outcome};
use super::primitives::Primitives;
use super::{Request, Rules};
use crate::ResponseKind::Immediate;
use crate::ais::Broadcast;
use crate::{
    Body, Datagram, Encryption, Header, HelloKind, Mac, Message, Received, ResponseKind, seal,
};
use exchange::Exchange;
use journal::Entry;

#[derive(Default)]
pub(super) struct Legacy {
    last: Option<Last>,
}

/// The last command that was carried out, for its retries.
struct Last {
    /// The datagram as it arrived. The key to decrypt it again may be gone.
    sealed: Datagram,
    kmm: Vec<u8>,
    address: (Rsi, Option<u16>),
    handled: Handled,
}

pub(super) fn compose(
    rules: Rules<'_>,
    mut module: Primitives<'_>,
    request: Request,
) -> Result<Vec<u8>, Error> {
    let (addresses, keysets) = (module.addresses()?, module.keysets()?);
    let holds_keks = |keyset: KeysetId| KeyKind::in_keyset(keyset) == KeyKind::Kek;
    let active = keysets
        .iter()
        .find(|&&(keyset, active)| active && !holds_keks(keyset));
    let teks = active.map_or(Ok(Vec::new()), |&(keyset, _)| module.keys(Some(keyset)))?;
    let tek = teks
        .iter()
        .find(|held| KeyKind::at(held.sln) == KeyKind::Tek && !request.prefers_signature);
    let has_kek = keysets.iter().any(|&(keyset, _)| holds_keks(keyset));
    let (body, response) = match (request.id, request.wants_keys, has_kek) {
        (MessageId::REGISTRATION, ..) => (Body::Registration(addresses.kmf, has_kek), Immediate),
        (MessageId::DEREGISTRATION, ..) => (Body::Deregistration(addresses.kmf), Immediate),
        (_, true, true) => (Body::Hello(HelloKind::REKEY), Immediate),
        (_, true, false) => (Body::Hello(HelloKind::REKEY_WITHOUT_KEK), Immediate),
        (_, false, _) => (Body::Hello(HelloKind::IDENTIFY), ResponseKind::None),
    };
    let header = Header {
        response,
        ..Header::notice(addresses.individual.0, addresses.kmf)
    };
    let protection = rules.settings.protection(
        tek.map(|tek| Mac::under(tek.key, rules.settings.revision)),
        None,
    );
    seal(&Message { header, body }, &mut module, &protection)
}

/// Finishes the command in the journal, if `datagram` is its retry and the module has not moved on.
pub(super) fn resume(
    rules: Rules<'_>,
    module: &mut Primitives<'_>,
    datagram: &Datagram,
) -> Result<Option<Handled>, Error> {
    let noted = rules.settings.journal.as_deref().and_then(Entry::read);
    let Some(entry) = noted.filter(|entry| entry.datagram == datagram.to_octets()) else {
        return Ok(None);
    };
    let Ok(message) = Received::parse(&entry.kmm) else {
        return Ok(None);
    };
    let exchange = Exchange {
        rules,
        addresses: module.addresses()?,
        module: Primitives(module.0),
        datagram,
        message,
        number_is_spent: false,
    };
    exchange.resume(&entry)
}

impl Legacy {
    pub fn serve<'a>(
        &mut self,
        rules: Rules<'a>,
        mut module: Primitives<'a>,
        datagram: &Datagram,
        ais: Option<&Broadcast>,
    ) -> Result<Handled, Error> {
        let addresses = module.addresses()?;
        // A Warm-Start is served afresh, since the module may have lost its key.
        if let Some(last) = self
            .last
            .as_ref()
            .filter(|last| last.sealed == *datagram && datagram.encryption.is_some())
        {
            return Ok(last.again());
        }
        if let Some(handled) = resume(rules, &mut module, datagram)? {
            return Ok(handled);
        }
        let open = |module: &mut Primitives<'_>| match ais {
            Some(broadcast) => broadcast.open(module),
            None => datagram.open(module),
        };
        let opened = match datagram.encryption {
            _ if datagram.manufacturer > 1 => Err(Status::BAD_MANUFACTURER),
            Some(Encryption { key, .. }) if key.algid.algorithm().is_none() => {
                Err(Status::BAD_ALGID)
            }
            Some(Encryption { mi: None, .. }) => Err(Status::ZERO_MI),
            _ => match open(&mut module) {
                Err(Error::Message(crate::Error::NoKey(_))) => Err(Status::BAD_KEY_ID),
                other => Ok(other?),
            },
        };
        let parsed = opened
            .as_ref()
            .map_err(|&status| status)
            .and_then(|kmm| Ok((kmm, Received::parse(kmm).or(Err(Status::CANNOT_DECRYPT))?)));
        let outer = datagram.encryption.map(|outer| outer.key);
        let (kmm, message) = match (parsed, outer) {
            (Ok(parsed), _) => parsed,
            (Err(_), None) => return Ok(Outcome::Malformed.into()),
            (Err(status), Some(key)) => {
                let header = Header::notice(addresses.individual.0, addresses.kmf);
                let notice = Message {
                    header,
                    body: Body::UnableToDecrypt(key, status),
                };
                let responses = vec![seal(
                    &notice,
                    &mut module,
                    &rules.settings.protection(None, None),
                )?];
                return Ok(Handled {
                    responses,
                    ..Outcome::Undecryptable(key, status).into()
                });
            }
        };
        let address = (message.header.destination, message.header.number);
        let last = self.last.as_ref().filter(|last| last.address == address);
        if let Some(last) =
            last.filter(|last| last.kmm == *kmm && message.id != MessageId::WARM_START)
        {
            return Ok(last.again());
        }
        let number_is_spent = last.is_some_and(|last| last.kmm != *kmm);
        let handled = Exchange {
            rules,
            module: Primitives(module.0),
            addresses,
            datagram,
            message,
            number_is_spent,
        }
        .run()?;
        if let Outcome::Done(..) = handled.outcome {
            self.last = Some(Last {
                sealed: datagram.clone(),
                kmm: kmm.clone(),
                address,
                handled: handled.clone(),
            });
        }
        Ok(handled)
    }
}

impl Last {
    fn again(&self) -> Handled {
        let outcome = match self.handled.outcome {
            Outcome::Done(id, Status::DONE) => Outcome::Repeated(id),
            other => other,
        };
        Handled {
            outcome,
            ..self.handled.clone()
        }
    }
}
