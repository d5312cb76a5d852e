//! Checking that a message is authentic, and that its sender may give the command.

use p25scm_p25::Algorithm;
use p25scm_p25::kmm::{KeyLoad, Mac, MessageId, Parts, Proof, Role, Status};
use p25scm_wire::command::{Lifetime, OtarMode};
use p25scm_wire::otar::Options;

use super::{Endpoint, Guard};
use crate::keys::{LENT_SESSION, Load};
use crate::kmm::Outcome;
use crate::store::{Record, RecordId};
use crate::{Hardware, mac, same};

impl<H: Hardware> Endpoint<'_, '_, '_, H> {
    /// Checks the MAC, or trusts the host's check of a signature. `load` has the keys that the
    /// message brings.
    pub(super) fn authenticate(
        &mut self,
        message: &Parts<'_>,
        load: Option<&KeyLoad<'_>>,
        is_notice: bool,
    ) -> Outcome {
        let Some(mut mac) = message.proof.mac(self.revision()) else {
            let is_sealed = self.commands.keys.store.is_sealed();
            let is_authentic = match message.proof {
                // The host could cut a recorded command into a notice, and be told one of its octets.
                _ if is_sealed && self.guard(Guard::Outer).is_some() => false,
                Proof::Signature(_) => {
                    self.options.has(Options::SIGNED) && (is_notice || !is_sealed)
                }
                Proof::None => is_notice && !self.options.has(Options::REQUIRE_PROOF),
                Proof::Checksum if !is_notice => return Err(Status::NOT_DONE),
                _ => false,
            };
            return is_authentic.then_some(()).ok_or(Status::BAD_MAC);
        };
        let is_warm_start = message.id == MessageId::WARM_START && load.is_some();
        if let Some(load) = load.filter(|_| is_warm_start) {
            // The key displaces and hides nothing until the message has passed every check.
            self.take_session_key(load, false)?;
            mac.key = self.guards[Guard::Mac as usize].handle();
        } else if !self.find(Guard::Mac, mac.key) {
            return Err(Status::BAD_MAC);
        }
        let key = &self.guards[Guard::Mac as usize];
        let tag = mac::calculate(self.hardware, key, &mac, &message.covered);
        let is_right = |tag| same(&bytemuck::bytes_of(&tag)[..mac.octets()], message.tag);
        if !tag.is_some_and(is_right) {
            return Err(Status::BAD_MAC);
        }
        if is_warm_start {
            self.guards[Guard::Outer as usize] = key.copy_as(key.id);
        }
        if !is_notice && !self.may_order(message.id, &mac) {
            return Err(Status::BAD_MAC);
        }
        self.mac = Some(mac);
        Ok(())
    }

    /// Whether a command whose MAC is correct may be carried out.
    fn may_order(&mut self, id: MessageId, mac: &Mac) -> bool {
        let (keys, options) = (&self.commands.keys, self.options);
        let key = &self.guards[Guard::Mac as usize];
        // Otherwise whoever has the MAC key could test guesses at the outer key's keystream.
        let is_mixed = self
            .guard(Guard::Outer)
            .is_some_and(|outer| outer.handle() != key.handle());
        if (is_mixed && !options.has(Options::ALLOW_MIXED_KEYS))
            || (key.id.kind() != RecordId::SESSION && options.has(Options::SESSION_ONLY))
        {
            return false;
        }
        if let Some(format) = mac.format {
            return format.is_derived() || options.has(Options::ALLOW_DEDICATED_MAC);
        }
        // A DES key can be found by trying them all.
        let holds_aes_kek = keys
            .keks()
            .iter()
            .any(|kek| kek.algorithm() != Algorithm::Des);
        let is_sealed = keys.store.is_sealed();
        self.commands.spares_aes = holds_aes_kek && !options.has(Options::ALLOW_DES_MAC);
        let acts_on_all = matches!(
            id,
            MessageId::ZEROIZE
                | MessageId::CHANGE_RSI
                | MessageId::CHANGEOVER
                | MessageId::DELETE_KEYSET
        );
        !(is_sealed || (self.commands.spares_aes && acts_on_all))
    }

    /// Unwraps a Warm-Start's key, and makes it the MAC's key. With `lends`, also puts the key into
    /// RAM for the host's use.
    pub(super) fn take_session_key(&mut self, load: &KeyLoad<'_>, lends: bool) -> Outcome {
        let mut items = load.clone().next().ok_or(Status::NOT_DONE)?;
        let item = items.next().ok_or(Status::NOT_DONE)?;
        let (keys, [_, key, kek]) = (&mut *self.commands.keys, &mut self.guards);
        let is_bound = keys.store.otar_mode() == OtarMode::BoundWraps;
        let load = Load {
            id: RecordId::STORED_KEYS.at(LENT_SESSION.keyset(), LENT_SESSION.sln()),
            algorithm: items.heading.algid.algorithm().ok_or(Status::NOT_DONE)?,
            kid: item.kid,
            kek: Some(kek),
            bound_to: is_bound.then_some(Role::Session),
            key: item.key,
            name: &[],
            lifetime: Lifetime::Temporary,
            from_host: true,
        };
        if lends {
            return keys.load(&load);
        }
        *key = Record::new(RecordId::SESSION);
        keys.unwrap(&load, key).map_err(|status| match status {
            Status::BAD_ALGID => Status::NOT_DONE,
            other => other,
        })
    }
}
