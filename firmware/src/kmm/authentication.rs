//! Load and Delete Authentication Key. The checks come in the order of their statuses' precedence.

use p25scm_p25::kmm::{AuthenticationTarget, Builder, KeyHandle, LoadAuthenticationKey, Status};
use p25scm_p25::{AlgId, Algorithm, KeyKind, Suid};
use p25scm_wire::command::Lifetime;

use super::{Commands, Outcome, Source};
use crate::Hardware;
use crate::keys::{Load, failure};
use crate::link_layer::kid_of;
use crate::store::{Record, RecordId};

impl<H: Hardware> Commands<'_, '_, H> {
    pub(super) fn load_authentication_key(
        &mut self,
        body: &[u8],
        out: &mut Builder<'_>,
    ) -> Outcome {
        let command = LoadAuthenticationKey::parse(body).ok_or(self.malformed())?;
        let suid = self.resolve(&command.target);
        let outcome = self.load(&suid, &command);
        let status = self.note(outcome);
        out.put(&[outcome.is_ok().into()])
            .put(&suid.0)
            .put(&[status.0]);
        Ok(())
    }

    pub(super) fn delete_authentication_key(
        &mut self,
        body: &[u8],
        out: &mut Builder<'_>,
    ) -> Outcome {
        let target = AuthenticationTarget::parse(body).ok_or(self.malformed())?;
        let suid = self.resolve(&target);
        let mut deleted = 0;
        let outcome = self.delete(&suid, target == AuthenticationTarget::All, &mut deleted);
        let status = self.note(outcome);
        out.put(&suid.0).put(&[0, deleted, status.0]);
        Ok(())
    }

    /// The SUID that `target` means. The result is all zeros if `target` is the active SUID and
    /// none is active.
    pub(super) fn resolve(&self, target: &AuthenticationTarget) -> Suid {
        match target {
            AuthenticationTarget::Named(suid) => *suid,
            _ => self.suids.active().copied().unwrap_or_default(),
        }
    }

    fn load(&mut self, suid: &Suid, command: &LoadAuthenticationKey<'_>) -> Result<(), Status> {
        self.suids.check(suid)?;
        if command.algid != Algorithm::Aes128.id() {
            return Err(Status::BAD_ALGID);
        }
        let id = self.keys.authentication_place(suid)?;
        let (algid, kid, mut kek) = (command.kek_algid, command.kek_kid, Record::none());
        let entry = self.keys.by_handle(KeyKind::Kek, KeyHandle { algid, kid });
        self.keys.fetch(entry, &mut kek);
        let outcome = self.admit(&Load {
            id,
            algorithm: Algorithm::Aes128,
            kid: kid_of(suid),
            kek: (algid != AlgId::CLEAR).then_some(&kek),
            bound_to: None,
            key: command.key,
            name: &suid.0,
            lifetime: Lifetime::Stored,
            from_host: self.source != Source::Wire,
        });
        // The statuses of unwrapping are not among those that this response may carry.
        outcome.map_err(|status| match status {
            Status::MODULE_FAILURE => status,
            _ => Status::NOT_DONE,
        })
    }

    fn delete(&mut self, suid: &Suid, all: bool, deleted: &mut u8) -> Result<(), Status> {
        let mut record = Record::none();
        if all {
            while let Some(&entry) = self.keys.stored(RecordId::AUTHENTICATION_KEYS).last() {
                *deleted += u8::from(self.keys.store.log.remove(entry.id).map_err(failure)?);
            }
        } else if self.keys.authentication_key(suid, &mut record) {
            *deleted += u8::from(self.keys.store.log.remove(record.id).map_err(failure)?);
        } else {
            // Only now, so that the key of a SUID that is no longer reported can be deleted.
            self.suids.check(suid)?;
        }
        self.keys.store.log.prepare().map_err(failure)?;
        (*deleted > 0).then_some(()).ok_or(Status::NOT_DONE)
    }
}
