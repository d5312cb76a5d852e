//! The commands that load and erase keys.

use p25scm_p25::kmm::{self, Status};
use p25scm_p25::{Ckr, KeysetId, Sln};
use p25scm_wire::command::{ClearKeyPolicy, Erasure, KeyFill, Lifetime, Zeroize};
use p25scm_wire::{Header, Reader, Reason, Writer};

use super::Core;
use crate::Hardware;
use crate::kmm::{Commands, Source};
use crate::mailbox::swap;
use crate::store::RecordId;

impl<'b, H: Hardware> Core<'b, H> {
    pub(super) fn commands(&mut self, source: Source) -> Commands<'_, 'b, H> {
        Commands::new(&mut self.keys, &mut self.random, self.suids, source)
    }

    /// Serves Erase keys (`06`). A CKR without a key is not an error.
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

    pub(super) fn serve_host_keyloader(
        &mut self,
        data: &mut [u16],
        out: &mut Writer<'_>,
    ) -> Result<(), Reason> {
        let (lifetime, request) = message_in(data)?;
        let (length, _) = self.key_fill(Source::Host(lifetime), request, out);
        out.put(&(length as u16));
        let words = &mut out.free()[..length.div_ceil(2)];
        bytemuck::cast_slice_mut::<_, u8>(words)[length..].fill(0);
        swap(words);
        out.advance(length.div_ceil(2));
        Ok(())
    }

    /// Erases every key, enters a mode, and then serves any number of key fill messages.
    pub(super) fn set_otar_mode(
        &mut self,
        data: &mut [u16],
        out: &mut Writer<'_>,
    ) -> Result<(), Reason> {
        let (mode, data) = data.split_at_mut_checked(1).ok_or(Reason::LENGTH)?;
        let (mode, (_, mut rest)) = (Reader::whole(mode)?, message_in(data)?);
        // The keys go first. A host that could reset the module between the two steps must not be
        // left with the old keys under message numbers of its own choice.
        self.keys.store.stage_otar_mode(mode);
        self.keys.zeroize(&mut self.random)?;
        let mut status = Status::DONE;
        while let (&[_, high, low, ..], Status::DONE) = (rest, status) {
            let message;
            (message, rest) = rest.split_at(
                rest.len()
                    .min(3 + usize::from(u16::from_be_bytes([high, low]))),
            );
            (_, status) = self.key_fill(Source::Sealing, message, out);
        }
        out.put(&status);
        Ok(())
    }

    /// Leaves the response's octets in `out`, after one free word. Returns their count, and the outcome.
    fn key_fill(
        &mut self,
        source: Source,
        request: &[u8],
        out: &mut Writer<'_>,
    ) -> (usize, Status) {
        let room = &mut out.free()[1..][..kmm::MAX_OCTETS / 2];
        let response = bytemuck::from_bytes_mut(bytemuck::cast_slice_mut(room));
        let (length, report) = self.commands(source).key_fill(request, response);
        (length, report.status)
    }
}

/// Borrows the message of a [`KeyFill`] from the frame's buffer. A copy would have to be wiped.
fn message_in(data: &mut [u16]) -> Result<(Lifetime, &[u8]), Reason> {
    let (lifetime, length) = KeyFill::read_start(&mut Reader::new(data))?;
    Ok((lifetime, &swap(data)[2..][..length]))
}
