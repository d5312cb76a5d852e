//! Modify-Key. Each key has its own status, and is stored before the next is looked at.

use p25scm_p25::kmm::{Builder, KeyItem, KeyStatus, ModifyKey, RekeyAck, Status};
use p25scm_p25::{KeyKind, Sln};
use p25scm_wire::command::Lifetime;

use super::{KeyFill, MALFORMED, Outcome, Source, status_of};
use crate::Hardware;
use crate::keys::{Load, failure};
use crate::store::RecordId;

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
        self.admit(&Load {
            id: RecordId::STORED_KEYS.at(keyset, sln),
            algorithm,
            kid: item.kid,
            kek: (command.kek_algid, command.kek_kid),
            key: item.key,
            name: item.name,
            lifetime,
            from_host: self.is_from_host(),
        })
    }
}
