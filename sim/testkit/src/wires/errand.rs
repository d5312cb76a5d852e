//! A run of commands that authenticates, loads, erases, changes over and sets a policy, and the key
//! store that the user means it to leave.

use std::time::Duration;

use p25scm_driver::keys::ClearKeyPolicy;
use p25scm_driver::p25::{Algorithm, Ckr, Key, KeyId, KeyRecord, KeysetId, Sln};
use p25scm_driver::wire::command::Zeroize;
use p25scm_driver::{Error, Esn, Module, Transport};

use crate::{ESN, open, siv};

/// A key's keyset, its storage location number (SLN) and its key ID.
pub type Place = (u8, u16, u16);

/// What [`prepare`] stores.
pub const BEFORE: [Place; 4] = [(1, 1, 11), (1, 2, 12), (1, 3, 13), (2, 1, 21)];
/// What [`run`] leaves. It replaces one key, adds one and erases two.
pub const AFTER: [Place; 3] = [(1, 1, 11), (2, 1, 31), (2, 2, 32)];

/// An AES-256 key. Read as commands, its words would erase every key.
pub fn key((keyset, sln, kid): Place) -> KeyRecord {
    let mut octets = [[0x06, 0x99]; 16];
    octets[15] = kid.to_be_bytes();
    let key = Key::new(Algorithm::Aes256, octets.as_flattened()).unwrap();
    let mut record = KeyRecord::new(Sln(sln), KeyId(kid), key);
    record.keyset = Some(KeysetId(keyset));
    record
}

/// Stores the keys of [`BEFORE`] in a blank module.
pub fn prepare(transport: impl Transport) {
    open(transport).load_keys(&BEFORE.map(key)).unwrap();
}

/// Runs the commands, and returns what the module then says of its active keysets and its policy.
pub fn run(transport: impl Transport) -> Result<(Vec<KeysetId>, ClearKeyPolicy), Error> {
    let mut module = Module::open(transport, &Esn::new(&ESN))?;
    assert!(module.checks_frames(), "the fault has switched checks off");
    module.load_keys(&[key(AFTER[1]), key(AFTER[2])])?;
    module.erase_keys(&[key(BEFORE[1])])?;
    // The reply to this has the same header as the report of a tamper.
    module.command(&Zeroize::new(&[Ckr(3)]).unwrap())?;
    // A changeover that was carried out twice would report the new keyset as the old one.
    assert_eq!(module.changeover(KeysetId(2))?, KeysetId(1));
    module.set_policy(ClearKeyPolicy::WireOnly)?;
    assert_eq!(module.next_event(Duration::ZERO)?, None);
    Ok((module.active_keysets()?, module.info()?.policy))
}

/// What [`run`] must return.
pub fn settings_after() -> (Vec<KeysetId>, ClearKeyPolicy) {
    (vec![KeysetId(2)], ClearKeyPolicy::WireOnly)
}

/// Whether the flash's key `store` holds exactly the keys of `places`. The firmware has no part in
/// reading it.
pub fn holds(store: &[u8], places: &[Place]) -> bool {
    let mut found = Vec::from_iter(siv::read(store, &ESN).into_iter().map(|(_, key)| key));
    found.sort_by_key(|key| (key.keyset, key.sln));
    found.len() == places.len()
        && found.iter().zip(places).all(|(found, &place)| {
            (found.keyset, found.sln, found.kid) == place && found.key == key(place).key.expose()
        })
}
