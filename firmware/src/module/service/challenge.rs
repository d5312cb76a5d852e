//! The calculations AM1 to AM4 of link layer authentication (TIA-102.AACE).

use p25scm_p25::Algorithm;
use p25scm_wire::Reason;
use p25scm_wire::command::{AmCalculate, Mechanism};
use zeroize::Zeroizing;

use crate::Hardware;
use crate::context::{Context, Job, Owner, wipe_round_keys};
use crate::keys::Keys;
use crate::store::Record;

pub fn answer<H: Hardware>(
    hardware: H,
    keys: &mut Keys<'_, H>,
    request: &AmCalculate,
) -> Result<[u8; 4], Reason> {
    let mut key = Record::none();
    if !keys.authentication_key(&request.suid, &mut key) {
        return Err(Reason::NO_KEY);
    }
    let context = Context::of(hardware, Owner::Scratch);
    let mut block = Zeroizing::new([0; 16]);
    block[..request.seed.len()].copy_from_slice(&request.seed);
    if request.mechanism == Mechanism::Network {
        block.iter_mut().for_each(|octet| *octet = !*octet);
    }
    context.set_key(key.key());
    context.apply(Algorithm::Aes128, Job::Encrypt, &mut *block);
    context.set_key(&*block);
    block.fill(0);
    block[..request.challenge.len()].copy_from_slice(&request.challenge);
    context.apply(Algorithm::Aes128, Job::Encrypt, &mut *block);
    wipe_round_keys(hardware);
    Ok([block[0], block[1], block[2], block[3]])
}
