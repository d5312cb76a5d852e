//! Unwrapping a key under a KEK: RFC 3394 for AES, and one ECB block for DES and AIS.

use p25scm_p25::kmm::Status;
use p25scm_p25::{AlgId, Algorithm, Key, KeyId, KeyKind};

use super::Keys;
use crate::Hardware;
use crate::context::{Context, Job, Owner, wipe_round_keys};
use crate::store::{Record, RecordId};

const CHECK: [u8; 8] = [0xA6; 8];

impl<H: Hardware> Keys<'_, H> {
    /// Fills `key`, which has the length for `algorithm`.
    pub fn unwrap(
        &mut self,
        (kek_algid, kek_kid): (AlgId, KeyId),
        algorithm: Algorithm,
        wrapped: &[u8],
        key: &mut [u8],
    ) -> Result<(), Status> {
        let mut kek = Record::new(RecordId::NONE);
        let entry =
            (kek_algid.algorithm()).and_then(|cipher| self.by_id(KeyKind::Kek, cipher, kek_kid));
        (entry.and_then(|entry| self.read(entry, &mut kek).ok())).ok_or(Status::CANNOT_DECRYPT)?;
        let cipher = kek.algorithm();
        // No key may be stronger than its KEK, and no form is known for DES under AES.
        if cipher != algorithm && (cipher, algorithm) != (Algorithm::Aes256, Algorithm::Aes128) {
            return Err(Status::BAD_ALGID);
        }
        // The AIS rekey command sends an AES-128 key as one bare block, as DES keys are sent.
        let is_bare =
            cipher == Algorithm::Des || (cipher == Algorithm::Aes128 && wrapped.len() == key.len());
        let check_octets = if is_bare { 0 } else { CHECK.len() };
        if wrapped.len() != check_octets + key.len() || key.len() > Key::MAX_OCTETS {
            return Err(Status::NOT_DONE);
        }
        let (check, wrapped) = wrapped.split_at(check_octets);
        key.copy_from_slice(wrapped);

        let context = Context::of(self.hardware, Owner::Scratch);
        context.set_key(kek.key());
        let mut sound = true;
        if let Ok(check) = check.try_into() {
            let halves = key.as_chunks_mut::<8>().0;
            let mut block: [[u8; 8]; 2] = [check, [0; 8]];
            let mut step = 6 * halves.len() as u8;
            while step > 0 {
                for half in halves.iter_mut().rev() {
                    (block[0][7], block[1]) = (block[0][7] ^ step, *half);
                    context.apply(cipher, Job::Decrypt, block.as_flattened_mut());
                    (*half, step) = (block[1], step - 1);
                }
            }
            sound = crate::same(&block[0], &CHECK);
        } else {
            context.apply(cipher, Job::Decrypt, key);
        }
        wipe_round_keys(self.hardware);
        sound.then_some(()).ok_or(Status::CANNOT_DECRYPT)
    }
}
