//! A key management facility, and delivery of its messages by store and forward.

use p25scm_driver::KeyRef;
use p25scm_driver::p25::{Algorithm, Ckr, KeyId, KeyRecord};
use p25scm_kmf::{Error, Kmf, NewUnit, Provisioning, Setup};
use tempfile::TempDir;

use super::radio::{KMF, Radio, fingerprint, rsi};

pub const PASSWORD: &str = "correct horse";

/// A facility with CKRs 1 and 2, and the folder that has its database, `kmf.db`.
pub fn facility() -> (TempDir, Kmf) {
    let folder = tempfile::tempdir().unwrap();
    let kmf = Kmf::create(&folder.path().join("kmf.db"), PASSWORD, Setup::new(KMF)).unwrap();
    kmf.add_ckr(Ckr(1), "Dispatch", Algorithm::Aes256).unwrap();
    kmf.add_ckr(Ckr(2), "Tactical", Algorithm::Aes128).unwrap();
    (folder, kmf)
}

pub fn add(kmf: &Kmf, name: &str, number: u32, provisioning: Provisioning<'_>) -> KeyRecord {
    kmf.add_unit(
        NewUnit {
            name,
            rsi: rsi(number),
            serial: name,
        },
        provisioning,
    )
    .unwrap();
    kmf.assign(name, &[Ckr(1), Ckr(2)]).unwrap();
    kmf.export_ukek(name).unwrap()
}

pub fn deliver(kmf: &Kmf, name: &str, radio: &mut Radio) {
    for datagram in kmf.forward(name).unwrap() {
        radio
            .handle(&datagram)
            .responses
            .iter()
            .for_each(|response| _ = kmf.receive(response).unwrap());
    }
}

pub fn talks_with(radio: &mut Radio<impl p25scm_otar::agent::Scm>, ckr: u16) -> Option<KeyId> {
    fingerprint(&mut radio.module, KeyRef::Ckr(Ckr(ckr))).map(|found| found.0)
}

pub fn refused<T>(outcome: Result<T, Error>, words: &str) {
    let message = outcome.err().expect("it is refused").to_string();
    assert!(message.contains(words), "{message}");
}
