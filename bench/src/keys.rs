//! Made-up keys and voice.

use std::ops::RangeInclusive;

use p25scm_driver::keys::Lifetime;
use p25scm_driver::p25::kmm::{KeyItem, ModifyKey};
use p25scm_driver::p25::{
    Algorithm, Frame, Key, KeyId, KeyKind, KeyRecord, KeysetId, Sln, Vocoder,
};
use p25scm_driver::wire::command::Kmm;
use p25scm_driver::wire::{Header, MAX_DATA_WORDS, Opcode, Writer};
use p25scm_driver::{Module, Transport};
use rand::Rng;

use crate::Error;

/// Scratch keys go in crypto group 14, which fleets rarely use.
const FIRST_SLN: u16 = 0xEE00;

/// A random key for `algorithm`. A DES key gets good parity.
pub fn random_key(algorithm: Algorithm, rng: &mut impl Rng) -> Key {
    Key::from_random(algorithm, &rng.random())
}

/// A frame of `vocoder` whose bits are random.
pub fn random_frame(vocoder: Vocoder, rng: &mut impl Rng) -> Frame {
    match vocoder {
        Vocoder::Imbe => Frame::imbe(rng.random()),
        Vocoder::Ambe => Frame::ambe(rng.random()),
    }
}

/// Loads a random key for each of `algorithms` into RAM, runs `job`, and removes them again. Stored
/// keys are left as they are.
pub fn with_scratch_keys<T: Transport, R>(
    module: &mut Module<T>,
    algorithms: impl IntoIterator<Item = Algorithm>,
    job: impl FnOnce(&mut Module<T>, &[KeyRecord]) -> Result<R, Error>,
) -> Result<R, Error> {
    let record = |(algorithm, sln)| {
        KeyRecord::new(
            Sln(sln),
            KeyId(sln),
            random_key(algorithm, &mut rand::rng()),
        )
    };
    let keys: Vec<_> = algorithms
        .into_iter()
        .zip(FIRST_SLN..)
        .map(record)
        .collect();
    let loaded = module.load_keys_for(Lifetime::Temporary, &keys);
    let outcome = loaded
        .map_err(Error::from)
        .and_then(|()| job(module, &keys));
    let removed = module.drop_temporary_keys();
    outcome.and_then(|value| Ok(removed.map(|()| value)?))
}

/// A key fill command that stores a random AES-256 key at each of up to 13 storage location
/// numbers, which are also the key IDs. No other command keeps the firmware writing to the flash
/// for longer. The module must be in the mode that the command `SklMode` sets.
pub fn key_fill_frame(slns: RangeInclusive<u16>) -> (Header, Vec<u16>) {
    let key = random_key(Algorithm::Aes256, &mut rand::rng());
    let items = Vec::from_iter(slns.map(|sln| KeyItem {
        kind: KeyKind::Tek,
        erase: false,
        sln: Sln(sln),
        kid: KeyId(sln),
        key: key.expose(),
        name: &[],
    }));
    let mut words = [0; MAX_DATA_WORDS];
    let mut out = Writer::new(&mut words);
    out.put(&Kmm::build(|buffer| {
        ModifyKey::write(buffer, KeysetId(1), key.algorithm().id(), &items).0
    }));
    let data = out.words();
    (Header::new(Opcode::KEY_FILL, data.len()), data.into())
}
