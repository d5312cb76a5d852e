//! Key transfer files into a facility. Each input is rolled back.

use aes_gcm::Aes256Gcm;
use aes_gcm::aead::{Aead, KeyInit, Payload};
use p25scm_kmf::{Error, Kmf, Setup, TRANSFER_MAGIC as MAGIC};
use p25scm_p25::kmm::Rsi;
use p25scm_p25::{Ckr, Key, KeyId};
use tempfile::TempDir;

use crate::keys::{self, NEW_KID, PAIRS, assert_no_key};

const NONCE: [u8; 12] = [1; 12];

/// In the first octet: the rest is the file. Otherwise it is what the file's seal holds.
const RAW: u8 = 1;

thread_local! {
    static FIXTURE: (Kmf, TempDir) = facility().unwrap();
}

fn facility() -> Result<(Kmf, TempDir), Error> {
    let (folder, mut setup) = (crate::scratch(), Setup::new(Rsi::DEFAULT_KMF));
    setup.first_kid = KeyId(100);
    let kmf = Kmf::create(&folder.path().join("kmf.db"), "fuzz", setup)?;
    for (tek, _) in PAIRS {
        let ckr = Ckr(tek.kid.0);
        kmf.add_ckr(ckr, &ckr.to_string(), keys::key(tek).algorithm())?;
    }
    Ok((kmf, folder))
}

fn transport_key() -> Key {
    keys::key(PAIRS[0].1)
}

fn seal(items: &[u8]) -> Vec<u8> {
    let cipher = Aes256Gcm::new(transport_key().expose().into());
    let payload = Payload {
        msg: items,
        aad: MAGIC,
    };
    let sealed = cipher.encrypt(&NONCE.into(), payload).unwrap();
    [MAGIC, &NONCE, &sealed].concat()
}

fn take(kmf: &Kmf, file: &[u8]) -> usize {
    let (key, before) = (transport_key(), kmf.ckrs().unwrap());
    let new = kmf.import_keys(file, &key).unwrap_or_else(|error| {
        assert!(
            !matches!(error, Error::Database(_) | Error::Damaged),
            "{error}"
        );
        assert_no_key(error.to_string().as_bytes());
        0
    });
    assert_eq!(new == 0, kmf.ckrs().unwrap() == before);
    let all = Vec::from_iter(before.iter().map(|info| info.ckr));
    let exported = kmf.export_keys(&all, &key).unwrap();
    assert_no_key(&exported);
    assert_eq!(kmf.import_keys(&exported, &key).unwrap(), 0);
    new
}

pub fn run(input: &[u8]) -> usize {
    let file = match input.split_first() {
        None => return 0,
        Some((&RAW, file)) => file.into(),
        Some((_, items)) => seal(items),
    };
    FIXTURE.with(|(kmf, _)| crate::roll_back(kmf, || take(kmf, &file)))
}

pub fn seeds() -> Vec<Vec<u8>> {
    let items = PAIRS.map(|(tek, _)| {
        let key = keys::key(keys::handle(tek.algid.algorithm().unwrap(), NEW_KID));
        let ckr = tek.kid.0 as u8;
        let mut item = [&[0, ckr, ckr & 1, tek.algid.0, 2, ckr], key.expose()].concat();
        item.resize(6 + Key::MAX_OCTETS, 0);
        item
    });
    let mut seeds = Vec::from_iter(items.iter().map(|item| [&[0][..], item].concat()));
    seeds.push([vec![0], items.concat()].concat());
    seeds.push([vec![RAW], seal(&items[0])].concat());
    seeds
}
