//! The commands that load, list and erase keys.

use p25scm_p25::kmm::{self, MessageId, Status, UnableToDecrypt};
use p25scm_p25::{AlgId, Algorithm, Ckr, KeyId, KeyName};
use p25scm_wire::command::{
    self, ClearKeyPolicy, KeyFillReport, KeyInfo, KeyPage, Lifetime, ListKeys, UpdateKey, Zeroize,
};
use p25scm_wire::{Header, Opcode, Reader, Reason, Writer};
use zeroize::Zeroize as _;

use super::Core;
use crate::Hardware;
use crate::key_fill::{KeyFill, Source};
use crate::store::{Record, RecordId};
use crate::three_wire::count;

impl<H: Hardware> Core<'_, H> {
    /// A CKR without a key is no error: what was asked for holds.
    pub(super) fn zeroize(&mut self, header: Header, ckrs: &[u16]) -> Result<(), Reason> {
        self.scrub = true;
        if header == Header::ZEROIZE_ALL {
            return self.keys.zeroize(&mut self.random);
        }
        if !(1..=Zeroize::CAPACITY).contains(&ckrs.len()) {
            return Err(Reason::LENGTH);
        }
        if ckrs.contains(&0) {
            return Err(Reason::CKR);
        }
        self.keys.store.log.prepare()?;
        for &ckr in ckrs {
            // Each key that goes may uncover another.
            while let Some(entry) = self.keys.by_ckr(Ckr(ckr)) {
                let stored = entry.id.kind() == RecordId::STORED_KEYS;
                self.keys.erase(entry.id.keyset(), entry.id.sln(), stored)?;
            }
        }
        Ok(())
    }

    pub(super) fn list_keys(&mut self, after: ListKeys, out: &mut Writer<'_>) {
        let kind = if after.in_ram {
            RecordId::RAM_KEYS
        } else {
            RecordId::STORED_KEYS
        };
        let (mut last, mut listed) = (kind.at(after.keyset, after.sln), 0);
        let mut record = Record::new(RecordId::NONE);
        while listed < KeyPage::CAPACITY
            && last.next().kind() == kind
            && let Some(&entry) = self.keys.index_of(kind).from(last.next()).first()
        {
            last = entry.id;
            if self.keys.read(entry, &mut record).is_ok() {
                listed += 1;
                out.put(&KeyInfo {
                    keyset: last.keyset(),
                    sln: last.sln(),
                    algorithm: entry.algorithm(),
                    kid: entry.kid(),
                    lifetime: if after.in_ram {
                        self.keys.ram.lifetime(entry)
                    } else {
                        Lifetime::Stored
                    },
                    name: KeyName::from_octets(record.name()).unwrap_or_default(),
                });
            }
        }
    }

    pub(super) fn set_policy(&mut self, policy: ClearKeyPolicy) -> Result<(), Reason> {
        if policy >= self.keys.store.policy() {
            return self.keys.store.tighten(policy);
        }
        self.scrub = true;
        self.keys.zeroize_into(policy, &mut self.random)
    }

    /// Whoever can sign firmware can read every key, so no key outlasts a change of signer.
    pub(super) fn set_update_key(&mut self, key: &UpdateKey) -> Result<(), Reason> {
        self.keys.zeroize(&mut self.random)?;
        let mut record = Record::new(RecordId::UPDATE_KEY);
        record.set_key(Algorithm::Aes256, KeyId(0), key.expose(), &[]);
        self.keys.store.log.put(&mut record)
    }

    #[inline(never)]
    pub(super) fn serve_host_keyloader(
        &mut self,
        data: &[u16],
        out: &mut Writer<'_>,
    ) -> Result<(), Reason> {
        let (mut request, mut response) = ([0; kmm::MAX_OCTETS], [0; kmm::MAX_OCTETS]);
        let (lifetime, length) = command::KeyFill::read_into(&mut Reader::new(data), &mut request)?;
        let request = &mut request[..length];
        let (keys, random, suids) = (&mut self.keys, &mut self.random, &*self.suids);
        let source = Source::Host(lifetime);
        let key_fill = KeyFill {
            keys,
            random,
            suids,
            source,
        };
        let served = self.overlays.key_fill(key_fill, request, &mut response);
        request.zeroize();
        let (length, _) = served.ok_or_else(|| self.lose_firmware())?;
        out.put(&(length as u16));
        out.octets(&response[..length]);
        Ok(())
    }

    /// Answers the request that the three-wire session holds, and tells the host.
    #[inline(never)]
    pub(super) fn serve_keyloader(&mut self) {
        self.scrub = true;
        let mut response = [0; kmm::MAX_OCTETS];
        let (keys, random, suids) = (&mut self.keys, &mut self.random, &*self.suids);
        let served = match self.port.session.request() {
            Some(request) => self.overlays.key_fill(
                KeyFill {
                    keys,
                    random,
                    suids,
                    source: Source::Wire,
                },
                request,
                &mut response,
            ),
            // Nothing tells what the message was, or which key it is under.
            None => Some((
                UnableToDecrypt::write(&mut response, 0, AlgId(0), KeyId(0)),
                KeyFillReport {
                    message: MessageId(0),
                    status: Status::CANNOT_DECRYPT,
                },
            )),
        };
        let Some((length, report)) = served else {
            self.lose_firmware();
            return;
        };
        self.port.session.respond(&response[..length]);
        let mut words = [0; 2];
        Writer::new(&mut words).put(&report);
        if !self.sender.report(Opcode::KVL_MODE.reply(), &words) {
            count(&mut self.port.status.unreported);
        }
    }
}
