//! Modify-Key. Each key has its own status, and is stored before the next is looked at.

use p25scm_p25::kmm::{Builder, KeyItem, KeyStatus, ModifyKey, RekeyAck, Status};
use p25scm_p25::{AlgId, Algorithm, Key, KeyId, KeyKind, Sln};
use p25scm_wire::command::Lifetime;
use zeroize::Zeroizing;

use super::{KeyFill, MALFORMED, Outcome, Source, status_of};
use crate::Hardware;
use crate::keys::{Load, failure};
use crate::store::{Record, RecordId};

impl<H: Hardware> KeyFill<'_, '_, H> {
    pub(super) fn modify_key(&mut self, body: &[u8], out: &mut Builder<'_>) -> Outcome {
        let command = ModifyKey::parse(body).ok_or(MALFORMED)?;
        RekeyAck::begin(out, command.count);
        let mut all = Ok(());
        for item in command.items() {
            let outcome = self.modify(&command, &item);
            let (algid, kid, status) = (command.algid, item.kid, status_of(outcome));
            RekeyAck::add(out, KeyStatus { algid, kid, status });
            all = all.and(outcome);
        }
        Ok(status_of(all))
    }

    fn modify(&mut self, command: &ModifyKey<'_>, item: &KeyItem<'_>) -> Result<(), Status> {
        let (keyset, sln) = (command.keyset, item.sln);
        let lifetime = match self.source {
            Source::Wire => Lifetime::Stored,
            Source::Host(lifetime) => lifetime,
        };
        if sln == Sln(0) || keyset.crypto_group() != Some(sln.crypto_group()) {
            return Err(Status::NO_SUCH_ITEM);
        }
        if item.erase {
            let found = self.keys.erase(keyset, sln, lifetime == Lifetime::Stored);
            return (found.map_err(failure)?.then_some(())).ok_or(Status::NO_SUCH_ITEM);
        }
        let algorithm = command.algid.algorithm().ok_or(Status::BAD_ALGID)?;
        if item.kind != KeyKind::at(sln) {
            return Err(Status::NOT_DONE);
        }
        let (id, kek) = (
            RecordId::STORED_KEYS.at(keyset, sln),
            (command.kek_algid, command.kek_kid),
        );
        if kek.0 != AlgId::CLEAR {
            let (kid, wrapped, name) = (item.kid, item.key, item.name);
            return self.keys.load_wrapped(&Load {
                id,
                algorithm,
                kid,
                kek,
                wrapped,
                name,
                lifetime,
            });
        }
        let key = self.admit(kek, algorithm, item.key)?;
        let mut record = Record::new(id);
        record.set_key(algorithm, item.kid, key.expose(), item.name);
        self.keys.put(&mut record, lifetime)
    }

    /// The key in `octets`, if it unwraps under `kek`, or is clear and the policy allows that.
    #[inline(never)]
    pub(super) fn admit(
        &mut self,
        kek: (AlgId, KeyId),
        algorithm: Algorithm,
        octets: &[u8],
    ) -> Result<Key, Status> {
        let mut buffer = Zeroizing::new([0; Key::MAX_OCTETS]);
        let mut clear = octets;
        if kek.0 != AlgId::CLEAR {
            let key = &mut buffer[..algorithm.key_octets()];
            self.keys.unwrap(kek, algorithm, octets, key)?;
            clear = key;
        } else if !self.takes_clear_keys() {
            return Err(Status::NOT_DONE);
        }
        Key::new(algorithm, clear).map_err(|_| Status::NOT_DONE)
    }
}
