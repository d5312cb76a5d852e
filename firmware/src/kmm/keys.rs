//! The commands that load and erase keys. Each item has its own status, and is stored before the
//! next is looked at.

use p25scm_p25::kmm::{
    Builder, Heading, KeyHandle, KeyItem, KeyLoad, KeyStatus, MessageId, RekeyAck, Status, counted,
};
use p25scm_p25::{AlgId, Algorithm, KeyKind, Sln};
use p25scm_wire::command::{ClearKeyPolicy, Lifetime, OtarMode};

use super::{Commands, Outcome, Source};
use crate::Hardware;
use crate::keys::{Load, failure};
use crate::store::{Record, RecordId};

impl<H: Hardware> Commands<'_, '_, H> {
    /// Rekey and Modify-Key. `kek` is a copy of the message's KEK, which an item may replace.
    pub fn load_keys(
        &mut self,
        id: MessageId,
        load: KeyLoad<'_>,
        kek: &Record,
        out: &mut Builder<'_>,
    ) {
        let (kek, mut count) = ((load.kek.algid != AlgId::CLEAR).then_some(kek), 0);
        out.put(&[id.0, 0]);
        for items in load {
            let (heading, mut has_changed) = (items.heading, false);
            for item in items {
                let outcome = self.modify(&heading, &item, kek);
                let (algid, kid, status) = (heading.algid, item.kid, self.note(outcome));
                RekeyAck::add(out, KeyStatus { algid, kid, status });
                (count, has_changed) = (count + 1, has_changed || outcome.is_ok());
            }
            if has_changed && !heading.name.is_empty() {
                // The acknowledgment has no place for a name that found no room.
                let _ = self.keys.name_keyset(&heading);
            }
        }
        out.patch(1, &[count]);
    }

    fn modify(
        &mut self,
        heading: &Heading<'_>,
        item: &KeyItem<'_>,
        kek: Option<&Record>,
    ) -> Outcome {
        let (keyset, sln) = (heading.id, item.sln);
        let id = RecordId::STORED_KEYS.at(keyset, sln);
        let lifetime = match self.source {
            Source::Host(lifetime) => lifetime,
            _ => Lifetime::Stored,
        };
        // The standard's own example of a Rekey uses SLN 0.
        if (sln == Sln(0) && !self.is_air()) || keyset.crypto_group() != Some(sln.crypto_group()) {
            return Err(Status::NO_SUCH_ITEM);
        }
        let held = self.keys.store.log.index.find(id);
        if self.spares_aes && held.is_some_and(|held| held.algorithm() != Algorithm::Des) {
            return Err(Status::BAD_MAC);
        }
        if item.erase {
            let found = self.keys.erase(keyset, sln, lifetime == Lifetime::Stored);
            let is_done = found.map_err(failure)? || self.is_resumed;
            return is_done.then_some(()).ok_or(Status::NO_SUCH_ITEM);
        }
        let algorithm = heading.algid.algorithm().ok_or(Status::BAD_ALGID)?;
        if item.kind != KeyKind::at(sln) {
            return Err(Status::NOT_DONE);
        }
        if self.is_air() && (kek.is_none() || item.key.is_empty()) {
            return Err(Status::CANNOT_DECRYPT);
        }
        let is_bound = self.is_air() && self.keys.store.otar_mode() == OtarMode::BoundWraps;
        self.admit(&Load {
            id,
            algorithm,
            kid: item.kid,
            kek,
            bound_to: is_bound.then_some(item.kind.into()),
            key: item.key,
            name: item.name,
            lifetime,
            from_host: self.source != Source::Wire,
        })
    }

    /// Loads a key that is wrapped, or that the policy allows to be clear.
    pub(super) fn admit(&mut self, load: &Load<'_>) -> Outcome {
        self.check_seal()?;
        let takes_clear_keys = match self.keys.store.policy() {
            ClearKeyPolicy::Anywhere => true,
            ClearKeyPolicy::WireOnly => !load.from_host,
            ClearKeyPolicy::Nowhere => false,
        };
        if load.kek.is_none() && !takes_clear_keys {
            return Err(Status::NOT_DONE);
        }
        self.keys.load(load)
    }

    pub(super) fn delete_keys(&mut self, body: &[u8], out: &mut Builder<'_>) -> Outcome {
        let items = counted::<3>(body).ok_or(self.malformed())?;
        out.put(&[items.len() as u8]);
        for item in items {
            let key = KeyHandle::from_octets(*item);
            let outcome = match self.spares_aes && key.algid != Algorithm::Des.id() {
                true => Err(Status::BAD_MAC),
                false => self.keys.erase_by_id(key, true).map(drop),
            };
            self.report_erasure(item, outcome, out);
        }
        Ok(())
    }

    pub(super) fn delete_keysets(&mut self, body: &[u8], out: &mut Builder<'_>) -> Outcome {
        let items = counted::<1>(body).ok_or(self.malformed())?;
        out.put(&[items.len() as u8]);
        for item in items {
            let outcome = self.keys.delete_keyset(item[0]);
            self.report_erasure(item, outcome, out);
        }
        Ok(())
    }

    fn report_erasure(&mut self, item: &[u8], mut outcome: Outcome, out: &mut Builder<'_>) {
        if self.is_resumed && outcome == Err(Status::NO_SUCH_ITEM) {
            outcome = Ok(());
        }
        out.put(item).put(&[self.note(outcome).0]);
    }

    /// Carries out a Zeroize. For OTAR this only notes that a zeroize is due, since the answer must
    /// be stored before the keys are erased.
    pub(super) fn zeroize(&mut self) -> Outcome {
        if self.is_air() {
            self.settings.is_zeroize_due = 1;
            return Ok(());
        }
        self.keys.zeroize(self.random).map_err(failure)
    }
}
