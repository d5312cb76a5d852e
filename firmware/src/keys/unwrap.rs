//! Unwrapping a key under a key encryption key (KEK): by RFC 3394 for AES, and as one ECB block for
//! DES and for the AIS rekey command.

use p25scm_p25::kmm::{Role, Status};
use p25scm_p25::{Algorithm, Key};

use super::{Keys, Load};
use crate::Hardware;
use crate::cmac::Cmac;
use crate::context::{Context, Job, Owner, wipe_round_keys};
use crate::store::{Record, RecordId};

const CHECK: [u8; 8] = [0xA6; 8];

impl<H: Hardware> Keys<'_, H> {
    /// Gives `record` the key that `load` brings, and changes nothing else.
    pub fn unwrap(&self, load: &Load<'_>, record: &mut Record) -> Result<(), Status> {
        record.set_key(load.algorithm, load.kid, &[], load.name);
        let key = record.key_mut();
        match load.kek {
            Some(kek) if kek.id == RecordId::NONE => return Err(Status::CANNOT_DECRYPT),
            Some(kek) => self.decrypt(kek, load, key)?,
            None if load.key.len() == key.len() => key.copy_from_slice(load.key),
            None => return Err(Status::NOT_DONE),
        }
        Key::check(load.algorithm, key).or(Err(Status::NOT_DONE))
    }

    /// Decrypts the wrapped key into `key`, which must have the length for its algorithm.
    fn decrypt(&self, kek: &Record, load: &Load<'_>, key: &mut [u8]) -> Result<(), Status> {
        let (algorithm, wrapped) = (load.algorithm, load.key);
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
        match load.bound_to.filter(|_| cipher != Algorithm::Des) {
            Some(role) => set_bound_key(context, kek, role),
            None => context.set_key(kek.key()),
        }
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

/// Gives `context` the key under which `kek` wraps keys for `role`.
fn set_bound_key(context: Context<impl Hardware>, kek: &Record, role: Role) {
    let cmac = Cmac::new(context, kek.algorithm(), kek.key());
    let block = |counter| cmac.of(&[&role.derivation(kek.algorithm(), counter)], true);
    // AES-128 does not read the second.
    let blocks = zeroize::Zeroizing::new([block(1), block(2)]);
    context.set_key_words(blocks.as_flattened());
}
