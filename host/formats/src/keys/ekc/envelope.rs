//! The outer layers of a container: a size, gzip, and XML with the parameters and the ciphertext.

use std::io::Read;

use base64::prelude::{BASE64_STANDARD, Engine};
use cbc::cipher::{BlockDecryptMut, KeyIvInit, block_padding::Iso10126};
use flate2::bufread::GzDecoder;
use sha2::Sha512;
use zeroize::Zeroizing;

use super::xml::Element;
use crate::{keys::Error, parse};

/// The most that a container may unpack to, in octets.
pub const MAX_UNPACKED_OCTETS: usize = 16 << 20;

/// The most PBKDF2 iterations that a container may ask for. KFDtool uses 100,000.
pub const MAX_ITERATIONS: usize = 2_000_000;

const GZIP_MAGIC: [u8; 3] = [0x1F, 0x8B, 0x08];
const BLOCK_OCTETS: usize = 16;
const KEY_OCTETS: usize = 32;

const DAMAGED: Error = Error::Container("it is cut short or damaged");

pub(in crate::keys) fn is_container(octets: &[u8]) -> bool {
    octets.get(4..7) == Some(&GZIP_MAGIC)
}

pub(super) struct Envelope {
    salt: Vec<u8>,
    iterations: u32,
    iv: [u8; BLOCK_OCTETS],
    ciphertext: Vec<u8>,
}

impl Envelope {
    /// Checks all that can be checked without the password.
    pub fn parse(octets: &[u8]) -> Result<Self, Error> {
        let text = unpack(octets)?;
        let root = Element::parse(&text, "OuterContainer")?;
        let derivation = |name| root.get(&["KeyDerivation", name]).ok_or(DAMAGED);
        if derivation("DerivationAlgorithm")? != "PBKDF2"
            || derivation("HashAlgorithm")? != "SHA512"
            || parse::number(derivation("KeyLength")?) != Ok(KEY_OCTETS)
        {
            return Err(Error::Container(
                "only PBKDF2 with SHA-512 and a 32-octet key is supported",
            ));
        }
        let iterations = match parse::number(derivation("IterationCount")?) {
            Ok(count @ 1..=MAX_ITERATIONS) => count as u32,
            Ok(0) | Err(parse::Error::Number) => return Err(DAMAGED),
            _ => {
                return Err(Error::ContainerLimit {
                    limit: MAX_ITERATIONS,
                    unit: "PBKDF2 iterations",
                });
            }
        };
        let value = root.get(&["EncryptedData", "CipherData", "CipherValue"]);
        let value = base64(value.ok_or(DAMAGED)?)?;
        let (&iv, ciphertext) = value.split_first_chunk().ok_or(DAMAGED)?;
        if ciphertext.is_empty() || !ciphertext.len().is_multiple_of(BLOCK_OCTETS) {
            return Err(DAMAGED);
        }
        Ok(Self {
            salt: base64(derivation("Salt")?)?,
            iterations,
            iv,
            ciphertext: ciphertext.into(),
        })
    }

    /// Decrypts the container, and returns the inner XML.
    ///
    /// The format has no MAC. The gzip checksum has ruled out accidental damage, so the password
    /// is to blame if the result is not padded text.
    pub fn open(self, password: &str) -> Result<Zeroizing<String>, Error> {
        let mut key = Zeroizing::new([0; KEY_OCTETS]);
        pbkdf2::pbkdf2_hmac::<Sha512>(password.as_bytes(), &self.salt, self.iterations, &mut *key);
        let mut buffer = Zeroizing::new(self.ciphertext);
        cbc::Decryptor::<aes::Aes256Dec>::new((&*key).into(), &self.iv.into())
            .decrypt_padded_mut::<Iso10126>(&mut buffer)
            .ok()
            .and_then(|octets| str::from_utf8(octets).ok())
            .map(|text| Zeroizing::new(text.into()))
            .ok_or(Error::WrongPassword)
    }
}

fn unpack(octets: &[u8]) -> Result<String, Error> {
    let (&size, packed) = octets.split_first_chunk().ok_or(DAMAGED)?;
    let size = u32::from_le_bytes(size) as usize;
    if size > MAX_UNPACKED_OCTETS {
        return Err(Error::ContainerLimit {
            limit: MAX_UNPACKED_OCTETS,
            unit: "octets unpacked",
        });
    }
    // Asking for one more octet makes the decoder reach its checksum.
    let mut text = String::new();
    match GzDecoder::new(packed)
        .take(size as u64 + 1)
        .read_to_string(&mut text)
    {
        Ok(found) if found == size => Ok(text),
        _ => Err(DAMAGED),
    }
}

fn base64(text: &str) -> Result<Vec<u8>, Error> {
    let text = String::from_iter(text.split_whitespace());
    BASE64_STANDARD.decode(text).map_err(|_| DAMAGED)
}
