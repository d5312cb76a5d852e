//! The commands that load and erase keys.

use p25scm_p25::kmm::{self, MessageId, Status, UnableToDecrypt};
use p25scm_p25::{AlgId, Ckr, KeyId, KeysetId, Sln};
use p25scm_wire::command::{self, ClearKeyPolicy, Erasure, KeyFillReport, Zeroize};
use p25scm_wire::{Header, Opcode, Reader, Reason, Writer};
use zeroize::Zeroize as _;

use super::Core;
use crate::Hardware;
use crate::key_fill::{KeyFill, Source};
use crate::store::RecordId;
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
            // A record that was dropped as damaged may have streams too.
            let keyset = self.keys.settings().active[usize::from(Sln(ckr).crypto_group())];
            (self.keys.in_use).end(Some(RecordId::STORED_KEYS.at(KeysetId(keyset), Sln(ckr))));
        }
        Ok(())
    }

    pub(super) fn set_policy(&mut self, policy: ClearKeyPolicy) -> Result<(), Reason> {
        if policy >= self.keys.store.policy() {
            return self.keys.store.tighten(policy);
        }
        self.scrub = true;
        self.keys
            .zeroize_into(policy, Erasure::None, &mut self.random)
    }

    // Never inlined, so that its buffers take no stack while other commands run.
    #[inline(never)]
    pub(super) fn serve_host_keyloader(
        &mut self,
        data: &[u16],
        out: &mut Writer<'_>,
    ) -> Result<(), Reason> {
        let (mut request, mut response) = ([0; kmm::MAX_OCTETS], [0; kmm::MAX_OCTETS]);
        let (lifetime, length) = command::KeyFill::read_into(&mut Reader::new(data), &mut request)?;
        let request = &mut request[..length];
        let mut key_fill = KeyFill {
            keys: &mut self.keys,
            random: &mut self.random,
            suids: self.suids,
            source: Source::Host(lifetime),
        };
        let (length, _) = key_fill.serve(request, &mut response);
        request.zeroize();
        out.put(&(length as u16));
        out.octets(&response[..length]);
        Ok(())
    }

    /// Answers the request that the three-wire session holds, and tells the host.
    // Never inlined, so that the secrets on its stack lie where the main loop can wipe them.
    #[inline(never)]
    pub(super) fn serve_keyloader(&mut self) {
        self.scrub = true;
        let mut response = [0; kmm::MAX_OCTETS];
        let mut key_fill = KeyFill {
            keys: &mut self.keys,
            random: &mut self.random,
            suids: self.suids,
            source: Source::Wire,
        };
        let (length, report) = match self.port.session.request() {
            Some(request) => key_fill.serve(request, &mut response),
            // Nothing tells what the message was, or which key it is under.
            None => (
                UnableToDecrypt::write(&mut response, 0, AlgId(0), KeyId(0)),
                KeyFillReport {
                    message: MessageId(0),
                    status: Status::CANNOT_DECRYPT,
                },
            ),
        };
        self.port.session.respond(&response[..length]);
        let mut words = [0; 2];
        Writer::new(&mut words).put(&report);
        if !self.sender.report(Opcode::KVL_MODE.reply(), &words) {
            count(&mut self.port.status.unreported);
        }
    }
}
