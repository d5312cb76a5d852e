//! The check values by which two copies of a key can be compared.

use p25scm_p25::Algorithm;
use p25scm_wire::Reason;
use p25scm_wire::command::{GetKeyCheck, KeyCheck};
use zeroize::Zeroizing;

use super::Keys;
use crate::Hardware;
use crate::cmac::double;
use crate::context::{Block, Context, Job, Owner, wipe_round_keys};
use crate::store::{Record, RecordId};

impl<H: Hardware> Keys<'_, H> {
    pub fn check_value(&mut self, request: GetKeyCheck) -> Result<KeyCheck, Reason> {
        let id = RecordId::keys(request.in_ram).at(request.keyset, request.sln);
        let entry = self.index_of(id).find(id).ok_or(Reason::NO_KEY)?;
        let mut key = Record::new(RecordId::NONE);
        self.read(entry, &mut key)?;

        let (algorithm, scratch) = (key.algorithm(), Context::of(self.hardware, Owner::Scratch));
        let encrypt = |block: &mut Block| {
            let octets = &mut bytemuck::bytes_of_mut(block)[..algorithm.block_octets()];
            scratch.apply(algorithm, Job::Encrypt, octets);
        };
        scratch.set_key(key.key());
        let mut block = Zeroizing::new(Block::default());
        encrypt(&mut block);
        let check = if algorithm == Algorithm::Des {
            KeyCheck::of_des(&bytemuck::cast([block[0], block[1]]))
        } else {
            // The CMAC of one block of zeros is the encryption of the first subkey.
            double(&mut block);
            encrypt(&mut block);
            KeyCheck::of_aes(bytemuck::cast_ref(&*block))
        };
        wipe_round_keys(self.hardware);
        Ok(check)
    }
}
