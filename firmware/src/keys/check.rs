//! The check values by which two copies of a key can be compared.

use p25scm_p25::Algorithm;
use p25scm_wire::Reason;
use p25scm_wire::command::{GetKeyCheck, KeyCheck};
use zeroize::Zeroizing;

use super::Keys;
use crate::Hardware;
use crate::cmac::Cmac;
use crate::context::{Context, Owner, wipe_round_keys};
use crate::store::{Record, RecordId};

impl<H: Hardware> Keys<'_, H> {
    pub fn check_value(&mut self, request: GetKeyCheck) -> Result<KeyCheck, Reason> {
        let id = RecordId::keys(request.in_ram).at(request.keyset, request.sln);
        let entry = self.index_of(id).find(id).ok_or(Reason::NO_KEY)?;
        let mut key = Record::none();
        self.read(entry, &mut key)?;

        let (algorithm, scratch) = (key.algorithm(), Context::of(self.hardware, Owner::Scratch));
        // For DES, the CBC-MAC of one block is that block's encryption.
        let (zeros, is_aes) = (
            &[0; 16][..algorithm.block_octets()],
            algorithm != Algorithm::Des,
        );
        let block = Zeroizing::new(Cmac::new(scratch, algorithm, key.key()).of(&[zeros], is_aes));
        let check = match is_aes {
            true => KeyCheck::of_aes(bytemuck::cast_ref(&*block)),
            false => KeyCheck::of_des(&bytemuck::cast([block[0], block[1]])),
        };
        wipe_round_keys(self.hardware);
        Ok(check)
    }
}
