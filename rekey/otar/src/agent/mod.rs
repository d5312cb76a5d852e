//! The radio's end of OTAR. The agent reads messages and has the module act on them; it never sees
//! a clear key.
//!
//! ```no_run
//! use p25scm_otar::agent::{Agent, Error, Scm};
//!
//! fn serve(module: &mut dyn Scm, datagrams: &[Vec<u8>]) -> Result<(), Error> {
//!     let mut agent = Agent::default();
//!     for datagram in datagrams {
//!         let handled = agent.handle(module, datagram)?;
//!         println!("{}; send back {:02X?}", handled.outcome, handled.responses);
//!     }
//!     Ok(())
//! }
//! ```

mod commands;
mod exchange;
mod journal;
mod outcome;
mod primitives;
mod settings;

use p25scm_p25::kmm::{MessageId, Rsi, Status};
use p25scm_p25::{KeyKind, KeysetId};

use crate::ais::Broadcast;
use crate::{
    Body, Datagram, Encryption, Header, HelloKind, Mac, Message, Received, ResponseKind, seal,
};
use exchange::Exchange;
use journal::Entry;
pub use outcome::{Error, Handled, Outcome};
pub use primitives::{Addresses, Capabilities, ListedKey, Primitives, RsiUpdate, Scm};
pub use settings::Settings;

/// Serves one module. The addresses and message numbers are kept in the module.
#[derive(Default)]
pub struct Agent {
    settings: Settings,
    last: Option<Last>,
    /// The facility has refused a request, perhaps for not knowing the key of its MAC.
    prefers_signature: bool,
}

/// The last command that was carried out, for its retries.
struct Last {
    /// As it arrived. The key to read it again may be gone.
    sealed: Datagram,
    kmm: Vec<u8>,
    address: (Rsi, Option<u16>),
    handled: Handled,
}

impl Agent {
    /// One with other settings than the default.
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            ..Self::default()
        }
    }

    /// Serves a datagram. An error means that the module failed; a bad message is an [`Outcome`].
    pub fn handle(&mut self, module: &mut dyn Scm, datagram: &[u8]) -> Result<Handled, Error> {
        let Ok(datagram) = Datagram::parse(datagram) else {
            return Ok(Outcome::Malformed.into());
        };
        let handled = self.serve(module, &datagram, |module| datagram.open(module))?;
        if let Outcome::Notice(MessageId::NO_SERVICE, _) = handled.outcome {
            self.prefers_signature = self.settings.signer.is_some() && !self.prefers_signature;
        }
        Ok(handled)
    }

    /// Serves an AIS rekey command. The responses are ordinary datagrams.
    pub fn handle_ais(
        &mut self,
        module: &mut dyn Scm,
        broadcast: &Broadcast,
    ) -> Result<Handled, Error> {
        self.serve(module, &broadcast.datagram, |module| broadcast.open(module))
    }

    /// A Hello for the facility, which asks for keys or only makes contact.
    pub fn hello(&self, module: &mut dyn Scm, wants_rekey: bool) -> Result<Vec<u8>, Error> {
        self.request(module, |_, has_kek| {
            Body::Hello(match (wants_rekey, has_kek) {
                (false, _) => HelloKind::IDENTIFY,
                (true, true) => HelloKind::REKEY,
                (true, false) => HelloKind::REKEY_WITHOUT_KEK,
            })
        })
    }

    /// A registration with the facility.
    pub fn register(&self, module: &mut dyn Scm) -> Result<Vec<u8>, Error> {
        self.request(module, Body::Registration)
    }

    /// A deregistration from the facility.
    pub fn deregister(&self, module: &mut dyn Scm) -> Result<Vec<u8>, Error> {
        self.request(module, |kmf, _| Body::Deregistration(kmf))
    }

    /// Under the MAC of an active TEK if there is one, and otherwise signed if that is possible.
    /// After each No-Service, an agent that has both tries the other.
    fn request(
        &self,
        module: &mut dyn Scm,
        body: impl FnOnce(Rsi, bool) -> Body,
    ) -> Result<Vec<u8>, Error> {
        let mut module = Primitives(module);
        let (addresses, keysets) = (module.addresses()?, module.keysets()?);
        let holds_keks = |keyset: KeysetId| KeyKind::in_keyset(keyset) == KeyKind::Kek;
        let active = keysets
            .iter()
            .find(|&&(keyset, active)| active && !holds_keks(keyset));
        let teks = active.map_or(Ok(Vec::new()), |&(keyset, _)| module.keys(Some(keyset)))?;
        let tek = teks
            .iter()
            .find(|held| KeyKind::at(held.sln) == KeyKind::Tek && !self.prefers_signature);
        let body = body(
            addresses.kmf,
            keysets.iter().any(|&(keyset, _)| holds_keks(keyset)),
        );
        let response = if matches!(body, Body::Hello(_)) {
            ResponseKind::None
        } else {
            ResponseKind::Immediate
        };
        let header = Header {
            response,
            ..Header::notice(addresses.individual.0, addresses.kmf)
        };
        let protection = self.settings.protection(
            tek.map(|tek| Mac::under(tek.key, self.settings.revision)),
            None,
        );
        seal(&Message { header, body }, &mut module, &protection)
    }

    fn serve(
        &mut self,
        module: &mut dyn Scm,
        datagram: &Datagram,
        open: impl FnOnce(&mut Primitives<'_>) -> Result<Vec<u8>, Error>,
    ) -> Result<Handled, Error> {
        let mut module = Primitives(module);
        let addresses = module.addresses()?;
        // A Warm-Start is served afresh, since the module may have lost its key.
        if let Some(last) = self
            .last
            .as_ref()
            .filter(|last| last.sealed == *datagram && datagram.encryption.is_some())
        {
            return Ok(last.again());
        }
        let noted = self.settings.journal.as_deref().and_then(Entry::read);
        if let Some(entry) = noted.filter(|entry| entry.datagram == datagram.to_octets())
            && let Ok(message) = Received::parse(&entry.kmm)
        {
            let exchange = Exchange {
                settings: &self.settings,
                module: Primitives(module.0),
                addresses,
                datagram,
                message,
                number_is_spent: false,
            };
            if let Some(handled) = exchange.resume(&entry)? {
                return Ok(handled);
            }
        }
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
                    &self.settings.protection(None, None),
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
            settings: &self.settings,
            module,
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
