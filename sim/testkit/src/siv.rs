//! The store's format as `docs/key-store.md` gives it, on the `aes-siv` and `sha2` crates. It shares
//! nothing with the firmware.

use aes_siv::KeyInit;
use aes_siv::siv::Aes256Siv;
use sha2::{Digest, Sha256};

pub const SLOT: usize = 128;
pub const SECTOR: usize = 4096;
/// Where the records start in the store.
pub const RECORDS: usize = 2 * SECTOR;
const COMMITTED: [u8; 4] = [0, 0, 0xFF, 0xFF];
pub const KEY_SALT: std::ops::Range<usize> = 32..48;

/// The committed slots of `octets`, with their offsets.
pub fn committed(octets: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let slots = (0..).step_by(SLOT).zip(octets.chunks(SLOT));
    slots.filter(|(_, slot)| matches!(slot, [0, 0, doomed, 0xFF, ..] if doomed.count_zeros() < 2))
}

pub fn key_salt(store: &[u8]) -> &[u8] {
    &committed(&store[..RECORDS]).next().expect("a root").1[KEY_SALT]
}

fn cipher(store: &[u8], esn: &[u8]) -> Aes256Siv {
    let half = |label: u8| Sha256::digest([&[label], key_salt(store), esn].concat());
    Aes256Siv::new_from_slice(&[half(4), half(5)].concat()).unwrap()
}

/// An AES-256 key in the store.
#[derive(Clone, Debug, PartialEq)]
pub struct StoredKey {
    pub keyset: u8,
    pub sln: u16,
    pub kid: u16,
    pub key: [u8; 32],
    pub name: String,
}

/// Every TEK and KEK that can be decrypted from the flash with the ESN, with the offset of its
/// slot.
pub fn read(store: &[u8], esn: &[u8]) -> Vec<(usize, StoredKey)> {
    let mut cipher = cipher(store, esn);
    let keys = committed(store).filter(|(at, slot)| *at >= RECORDS && slot[7] == 1);
    keys.map(|(at, slot)| {
        let content = cipher
            .decrypt([&slot[4..20]], &slot[20..100])
            .expect("it is authentic");
        let key = StoredKey {
            keyset: slot[6],
            sln: u16::from_le_bytes([slot[4], slot[5]]),
            kid: u16::from_le_bytes([slot[8], slot[9]]),
            key: content[..32].try_into().unwrap(),
            name: String::from_utf8(content[32..][..slot[11].into()].into()).unwrap(),
        };
        (at, key)
    })
    .collect()
}

/// Fills a store that has a root and no records.
pub fn write(store: &mut [u8], esn: &[u8], keys: impl Iterator<Item = StoredKey>) {
    let mut cipher = cipher(store, esn);
    for (slot, key) in store[RECORDS..].chunks_mut(SLOT).zip(keys) {
        let (mut header, mut content) = ([0; 16], [0; 64]);
        let ([s0, s1], [k0, k1]) = (key.sln.to_le_bytes(), key.kid.to_le_bytes());
        header[..8].copy_from_slice(&[s0, s1, key.keyset, 1, k0, k1, 0x84, key.name.len() as u8]);
        content[..32].copy_from_slice(&key.key);
        content[32..][..key.name.len()].copy_from_slice(key.name.as_bytes());
        let sealed = cipher.encrypt([header], &content).unwrap();
        slot[..100].copy_from_slice(&[&COMMITTED[..], &header, &sealed].concat());
    }
}
