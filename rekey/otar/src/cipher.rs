//! The sender's cryptography, in software.

use aes::cipher::{BlockDecrypt, BlockEncrypt, KeyInit};
use aes::{Aes128, Aes256};
use cmac::Cmac;
use des::Des;
use hmac::Hmac;
use p25scm_p25::{Algorithm, Key, Mi};
use sha2::Sha256;
use zeroize::Zeroizing;

use crate::{Error, Header, Mac, MacFormat, Revision, Role};

pub(crate) enum Cipher {
    Des(Box<Des>),
    Aes128(Box<Aes128>),
    Aes256(Box<Aes256>),
}

impl Cipher {
    pub fn new(key: &Key) -> Self {
        let octets = key.expose();
        match key.algorithm() {
            Algorithm::Des => Self::Des(Box::new(Des::new(octets.into()))),
            Algorithm::Aes128 => Self::Aes128(Box::new(Aes128::new(octets.into()))),
            Algorithm::Aes256 => Self::Aes256(Box::new(Aes256::new(octets.into()))),
        }
    }

    fn block_octets(&self) -> usize {
        if matches!(self, Self::Des(_)) { 8 } else { 16 }
    }

    pub fn encrypt(&self, block: &mut [u8]) {
        match self {
            Self::Des(cipher) => cipher.encrypt_block(block.into()),
            Self::Aes128(cipher) => cipher.encrypt_block(block.into()),
            Self::Aes256(cipher) => cipher.encrypt_block(block.into()),
        }
    }

    pub fn decrypt_blocks(&self, data: &mut [u8]) {
        for block in data.chunks_exact_mut(self.block_octets()) {
            match self {
                Self::Des(cipher) => cipher.decrypt_block(block.into()),
                Self::Aes128(cipher) => cipher.decrypt_block(block.into()),
                Self::Aes256(cipher) => cipher.decrypt_block(block.into()),
            }
        }
    }

    pub fn apply_keystream(&self, mi: Mi, data: &mut [u8]) {
        let mut register = Zeroizing::new(iv(mi));
        let block = &mut register[..self.block_octets()];
        self.encrypt(block);
        for chunk in data.chunks_mut(block.len()) {
            self.encrypt(block);
            xor(chunk, block);
        }
    }

    fn cbc_mac(&self, data: &[u8]) -> Vec<u8> {
        let mut state = vec![0; self.block_octets()];
        for chunk in data.chunks(state.len()) {
            xor(&mut state, chunk);
            self.encrypt(&mut state);
        }
        state
    }

    /// RFC 3394, in place. The `aes-kw` crate cannot take the starting value that MAC keys need.
    fn key_wrap(&self, mut check: u64, key: &mut [u8]) -> u64 {
        let (mut block, mut step) = (Zeroizing::new([[0; 8]; 2]), 0);
        for _ in 0..6 {
            for half in key.as_chunks_mut().0 {
                *block = [check.to_be_bytes(), *half];
                self.encrypt(block.as_flattened_mut());
                step += 1;
                (check, *half) = (u64::from_be_bytes(block[0]) ^ step, block[1]);
            }
        }
        check
    }
}

/// The MI and the one after it. DES takes the first half.
pub(crate) fn iv(mi: Mi) -> [u8; 16] {
    (u128::from(mi.get()) << 64 | u128::from(mi.next().get())).to_be_bytes()
}

pub(crate) fn xor(data: &mut [u8], other: &[u8]) {
    data.iter_mut().zip(other).for_each(|(a, b)| *a ^= b);
}

/// Wraps `key` under `kek`: by RFC 3394 for AES, and as one ECB block for DES.
pub fn wrap(kek: &Key, key: &Key) -> Result<Vec<u8>, Error> {
    let (cipher, mut octets) = (Cipher::new(kek), Zeroizing::new(key.expose().to_vec()));
    match (kek.algorithm(), key.algorithm()) {
        (Algorithm::Des, Algorithm::Des) => {
            cipher.encrypt(&mut octets);
            Ok(octets.to_vec())
        }
        (Algorithm::Aes256, Algorithm::Aes256)
        | (Algorithm::Aes256 | Algorithm::Aes128, Algorithm::Aes128) => {
            let check = cipher.key_wrap(0xA6A6_A6A6_A6A6_A6A6, &mut octets);
            Ok([&check.to_be_bytes()[..], &octets].concat())
        }
        _ => Err(Error::Wrap),
    }
}

/// Wraps `key` under `kek`, so that it can be unwrapped only as a key for `role`. Only a module
/// that was sealed with bound wraps accepts this form. DES has no bound form, so a DES KEK gives
/// the same result as [`wrap`].
pub fn wrap_bound(kek: &Key, role: Role, key: &Key) -> Result<Vec<u8>, Error> {
    let algorithm = kek.algorithm();
    if algorithm == Algorithm::Des {
        return wrap(kek, key);
    }
    let mut octets = Zeroizing::new([0; Key::MAX_OCTETS]);
    let octets = &mut octets[..algorithm.key_octets()];
    for (counter, block) in (1..).zip(octets.chunks_mut(16)) {
        let input = role.derivation(algorithm, counter);
        block.copy_from_slice(&Zeroizing::new(cmac(kek, &input)?));
    }
    wrap(&Key::new(algorithm, octets).or(Err(Error::Wrap))?, key)
}

/// Generates a key from the operating system's random numbers.
pub fn random_key(algorithm: Algorithm) -> Result<Key, Error> {
    let mut octets = Zeroizing::new([0; Key::MAX_OCTETS]);
    getrandom::fill(&mut *octets).map_err(Error::Random)?;
    Ok(Key::from_random(algorithm, &octets))
}

pub(crate) fn random_mi() -> Result<Mi, Error> {
    loop {
        if let Some(mi) = Mi::new(getrandom::u64().map_err(Error::Random)?) {
            return Ok(mi);
        }
    }
}

pub(crate) fn mac(key: &Key, mac: &Mac, covered: &[u8]) -> Result<Vec<u8>, Error> {
    let mut tag = match (key.algorithm(), mac.format) {
        (Algorithm::Des, None) => Cipher::new(key).cbc_mac(covered),
        (Algorithm::Des, _) => return Err(Error::MacFormat),
        (_, Some(MacFormat::DEDICATED_CBC)) => Cipher::new(key).cbc_mac(covered),
        (_, Some(MacFormat::DEDICATED_CMAC)) => cmac(key, covered)?,
        (_, Some(MacFormat::DERIVED_CBC)) => Cipher::new(&cbc_key(key, covered)?).cbc_mac(covered),
        (_, Some(MacFormat::DERIVED_CMAC)) => {
            cmac(&cmac_key(key, mac.revision, covered)?, covered)?
        }
        _ => return Err(Error::MacFormat),
    };
    tag.truncate(mac.octets());
    Ok(tag)
}

fn cbc_key(key: &Key, covered: &[u8]) -> Result<Key, Error> {
    let mut octets = Zeroizing::new(key.expose().to_vec());
    Cipher::new(key).key_wrap(covered.len() as u64, &mut octets);
    Key::new(key.algorithm(), &octets).map_err(|_| Error::MacFormat)
}

fn cmac_key(key: &Key, revision: Revision, covered: &[u8]) -> Result<Key, Error> {
    let header = Header::octets_of(covered).ok_or(Error::MacFormat)?;
    let length = key.expose().len();
    let input = [revision.label(), header, &(8 * length as u16).to_be_bytes()].concat();
    let derived = Zeroizing::new(keyed::<Hmac<Sha256>>(key, &input)?);
    Key::new(key.algorithm(), &derived[..length]).map_err(|_| Error::MacFormat)
}

fn cmac(key: &Key, data: &[u8]) -> Result<Vec<u8>, Error> {
    match key.algorithm() {
        Algorithm::Aes128 => keyed::<Cmac<Aes128>>(key, data),
        _ => keyed::<Cmac<Aes256>>(key, data),
    }
}

fn keyed<M: cmac::Mac + KeyInit>(key: &Key, data: &[u8]) -> Result<Vec<u8>, Error> {
    let mac = <M as KeyInit>::new_from_slice(key.expose()).map_err(|_| Error::MacFormat)?;
    Ok(mac.chain_update(data).finalize().into_bytes().to_vec())
}
