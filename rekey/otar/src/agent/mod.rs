//! The radio's end of over-the-air rekeying (OTAR). The agent hands each datagram to the module,
//! which checks it, carries it out and writes the response. The agent never sees a clear key.
//!
//! 1. Make an [`Agent`], with the default or your own [`Settings`].
//! 2. To ask the key management facility for keys, send it [`Agent::hello`].
//! 3. Give each datagram from the facility to [`Agent::handle`].
//! 4. Send back the [`responses`](Handled::responses).
//!
//! Firmware 0.1.1 has only the interface document's [`Primitives`]. With that firmware the agent reads
//! and checks the messages itself.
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

mod endpoint;
mod legacy;
mod outcome;
mod primitives;
mod settings;

use p25scm_p25::kmm::{MessageId, Status};
use p25scm_wire::command::GetInfo;

use crate::ais::Broadcast;
use crate::{Datagram, Keys};
use endpoint::Endpoint;
use legacy::Legacy;
pub use outcome::{Error, Handled, Outcome};
pub use primitives::{Addresses, Capabilities, ListedKey, Primitives, RsiUpdate, Scm};
use settings::Rules;
pub use settings::{Allowed, Settings};

/// Serves OTAR messages on one module. The addresses and message numbers are kept in the module.
#[derive(Default)]
pub struct Agent {
    settings: Settings,
    /// The last command, if an item of it failed. The module would refuse its retry.
    failed: Option<(Datagram, Handled)>,
    legacy: Legacy,
    /// The facility has refused a request, perhaps for not knowing the key of its MAC.
    prefers_signature: bool,
}

/// A message that the radio sends of its own accord.
#[derive(Clone, Copy)]
struct Request {
    id: MessageId,
    wants_keys: bool,
    /// Sign the message, even if there is a key for a MAC.
    prefers_signature: bool,
}

impl Agent {
    /// Makes an agent with the given settings.
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            ..Self::default()
        }
    }

    /// Serves a datagram. An error means that the module has failed. A bad message is not an error,
    /// and is reported in the [`Outcome`].
    pub fn handle(&mut self, module: &mut dyn Scm, datagram: &[u8]) -> Result<Handled, Error> {
        let Ok(datagram) = Datagram::parse(datagram) else {
            return Ok(Outcome::Malformed.into());
        };
        let handled = self.serve(module, &datagram, None)?;
        if let Outcome::Notice(MessageId::NO_SERVICE, _) = handled.outcome {
            self.prefers_signature = self.settings.signer.is_some() && !self.prefers_signature;
        }
        Ok(handled)
    }

    /// Serves a rekey command of the Automatic Identification System (AIS). The responses are
    /// ordinary datagrams.
    ///
    /// Such a command has a dedicated MAC key that differs from its TEK, so a sealed module refuses it.
    pub fn handle_ais(
        &mut self,
        module: &mut dyn Scm,
        broadcast: &Broadcast,
    ) -> Result<Handled, Error> {
        self.serve(module, &broadcast.datagram, Some(broadcast))
    }

    /// Writes the datagram of a Hello for the facility. With `wants_rekey` the Hello asks for keys,
    /// and otherwise it only makes contact.
    pub fn hello(&self, module: &mut dyn Scm, wants_rekey: bool) -> Result<Vec<u8>, Error> {
        self.request(module, MessageId::HELLO, wants_rekey)
    }

    /// Writes the datagram that registers the radio with the facility.
    pub fn register(&self, module: &mut dyn Scm) -> Result<Vec<u8>, Error> {
        self.request(module, MessageId::REGISTRATION, false)
    }

    /// Writes the datagram that deregisters the radio from the facility.
    pub fn deregister(&self, module: &mut dyn Scm) -> Result<Vec<u8>, Error> {
        self.request(module, MessageId::DEREGISTRATION, false)
    }

    /// Writes a request under the MAC of an active TEK if there is one, and otherwise signs it if
    /// that is possible. After each No-Service, an agent that can do both tries the other way.
    fn request(
        &self,
        module: &mut dyn Scm,
        id: MessageId,
        wants_keys: bool,
    ) -> Result<Vec<u8>, Error> {
        let (mut module, rules) = (Primitives(module), Rules::of(&self.settings, false));
        let request = Request {
            id,
            wants_keys,
            prefers_signature: self.prefers_signature,
        };
        match module.command(&GetInfo {})?.serves_otar {
            true => Endpoint { rules, module }.compose(request),
            false => legacy::compose(rules, module, request),
        }
    }

    fn serve(
        &mut self,
        module: &mut dyn Scm,
        datagram: &Datagram,
        ais: Option<&Broadcast>,
    ) -> Result<Handled, Error> {
        let (mut module, rules) = (Primitives(module), Rules::of(&self.settings, ais.is_some()));
        let info = module.command(&GetInfo {})?;
        if !info.serves_otar {
            return self.legacy.serve(rules, module, datagram, ais);
        }
        // A journal may tell of a command that was begun before the firmware was upgraded.
        if !info.otar_mode.is_sealed()
            && let Some(handled) = legacy::resume(rules, &mut module, datagram)?
        {
            return Ok(handled);
        }
        if let Some((_, handled)) = self.failed.as_ref().filter(|failed| failed.0 == *datagram) {
            return Ok(handled.clone());
        }
        let converted = ais
            .map(|ais| as_ordinary_datagram(ais, &mut module))
            .transpose()?;
        let handled = Endpoint { rules, module }.deliver(converted.as_ref().unwrap_or(datagram))?;
        if let Outcome::Done(_, status) = handled.outcome {
            self.failed = (status != Status::DONE).then(|| (datagram.clone(), handled.clone()));
        }
        Ok(handled)
    }
}

/// Converts an AIS rekey command for the module, which knows only OFB and no padding. A command in
/// another mode is decrypted here, and encrypted again under the same key and MI.
fn as_ordinary_datagram(ais: &Broadcast, module: &mut Primitives<'_>) -> Result<Datagram, Error> {
    let mut datagram = ais.datagram.clone();
    datagram.payload.truncate(p25scm_p25::kmm::AIS_OCTETS);
    let outer = datagram
        .encryption
        .and_then(|outer| Some((outer.key, outer.mi?)));
    if let Some((key, mi)) = outer.filter(|_| !ais.is_in_ofb()) {
        match ais.open(module) {
            // The module will say so itself.
            Err(Error::Message(crate::Error::NoKey(_))) => {}
            kmm => {
                datagram.payload = kmm?;
                module.apply_keystream(key, mi, &mut datagram.payload)?;
            }
        }
    }
    Ok(datagram)
}
