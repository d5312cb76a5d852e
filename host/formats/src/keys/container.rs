//! Writes KFDtool's encrypted key container (`.ekc`), with the layout and the parameters that
//! KFDtool itself writes. The format has no MAC.

use std::fmt::{self, Write as _};
use std::io::{self, Write as _};

use base64::prelude::{BASE64_STANDARD, Engine};
use cbc::cipher::block_padding::Pkcs7;
use cbc::cipher::{BlockEncryptMut, KeyIvInit};
use flate2::Compression;
use flate2::write::GzEncoder;
use p25scm_p25::{KeyKind, KeyRecord};
use quick_xml::escape::partial_escape;
use sha2::Sha512;
use zeroize::Zeroizing;

/// The most keys in a container that is written. Such a file is well within what can be read.
pub const MAX_KEYS: usize = 10_000;

const ITERATIONS: u32 = 100_000;
const BLOCK_OCTETS: usize = 16;
const XMLENC: &str = "http://www.w3.org/2001/04/xmlenc#";

/// Why a container was not written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The password is empty.
    #[error("the container's password is empty")]
    NoPassword,
    /// There are more keys than [`MAX_KEYS`]. The field is their number.
    #[error("a container holds up to 10,000 keys, and there are {0}")]
    TooManyKeys(usize),
    /// The system gave no random numbers.
    #[error("the system gave no random numbers: {0}")]
    Random(getrandom::Error),
    /// The content could not be put together.
    #[error("the container could not be put together")]
    Assembly,
}

/// Writes a container that is encrypted under `password`. Each of `groups` is a group's name, and
/// the keys in that group.
pub fn write(groups: &[(&str, &[KeyRecord])], password: &str) -> Result<Vec<u8>, Error> {
    match groups.iter().map(|(_, keys)| keys.len()).sum() {
        _ if password.is_empty() => return Err(Error::NoPassword),
        count if count > MAX_KEYS => return Err(Error::TooManyKeys(count)),
        _ => {}
    }
    let (mut salt, mut iv, mut key) = ([0; 32], [0; BLOCK_OCTETS], Zeroizing::new([0; 32]));
    getrandom::fill(&mut salt)
        .and_then(|()| getrandom::fill(&mut iv))
        .map_err(Error::Random)?;
    pbkdf2::pbkdf2_hmac::<Sha512>(password.as_bytes(), &salt, ITERATIONS, &mut *key);

    // The text is measured first, so that its buffer never moves and leaves no copy of a key.
    let mut length = Length(0);
    write_inner(&mut length, groups).map_err(|_| Error::Assembly)?;
    let mut text = Zeroizing::new(String::with_capacity(length.0 + BLOCK_OCTETS));
    write_inner(&mut *text, groups).map_err(|_| Error::Assembly)?;
    let mut buffer = Zeroizing::new(std::mem::take(&mut *text).into_bytes());
    buffer.resize(length.0 + BLOCK_OCTETS, 0);
    // KFDtool pads by ISO 10126, which lets the filler be anything, so PKCS #7 is one case of it.
    let ciphertext = cbc::Encryptor::<aes::Aes256Enc>::new((&*key).into(), &iv.into())
        .encrypt_padded_mut::<Pkcs7>(&mut buffer, length.0)
        .map_err(|_| Error::Assembly)?;
    pack(&outer(&salt, &[&iv, ciphertext].concat())).map_err(|_| Error::Assembly)
}

/// Counts what is written to it.
struct Length(usize);

impl fmt::Write for Length {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0 += text.len();
        Ok(())
    }
}

fn write_inner(out: &mut impl fmt::Write, groups: &[(&str, &[KeyRecord])]) -> fmt::Result {
    out.write_str("<InnerContainer version=\"1.0\"><Keys>")?;
    let mut next = 1;
    for record in groups.iter().flat_map(|(_, keys)| *keys) {
        write_key(out, next, record)?;
        next += 1;
    }
    write!(out, "</Keys><NextKeyNumber>{next}</NextKeyNumber><Groups>")?;
    let mut key_ids = 1..next;
    for (id, (name, keys)) in (1..).zip(groups) {
        write!(
            out,
            "<GroupItem><Id>{id}</Id><Name>{}</Name><Keys>",
            escaped(name)
        )?;
        (key_ids.by_ref().take(keys.len())).try_for_each(|id| write!(out, "<int>{id}</int>"))?;
        out.write_str("</Keys></GroupItem>")?;
    }
    write!(
        out,
        "</Groups><NextGroupNumber>{}</NextGroupNumber></InnerContainer>",
        groups.len() + 1
    )
}

fn write_key(out: &mut impl fmt::Write, id: usize, record: &KeyRecord) -> fmt::Result {
    let (name, keyset) = (
        escaped(record.name.as_str()),
        record.keyset.map(|keyset| keyset.0),
    );
    write!(out, "<KeyItem><Id>{id}</Id><Name>{name}</Name>")?;
    write!(
        out,
        "<ActiveKeyset>{}</ActiveKeyset><KeysetId>{}</KeysetId>",
        keyset.is_none(),
        keyset.unwrap_or(1)
    )?;
    write!(
        out,
        "<Sln>{}</Sln><KeyTypeAuto>false</KeyTypeAuto>",
        record.sln.0
    )?;
    let is_kek = record.kind == KeyKind::Kek;
    write!(
        out,
        "<KeyTypeTek>{}</KeyTypeTek><KeyTypeKek>{is_kek}</KeyTypeKek>",
        !is_kek
    )?;
    write!(
        out,
        "<KeyId>{}</KeyId><AlgorithmId>{}</AlgorithmId><Key>",
        record.kid.0,
        record.key.algorithm().id().0
    )?;
    (record.key.expose().iter()).try_for_each(|octet| write!(out, "{octet:02X}"))?;
    out.write_str("</Key></KeyItem>")
}

/// Escapes a name for XML, with `?` for the characters that XML cannot hold: control characters,
/// U+FFFE and U+FFFF.
fn escaped(name: &str) -> String {
    let is_forbidden = |c: char| c.is_control() || matches!(c, '\u{FFFE}' | '\u{FFFF}');
    partial_escape(name.replace(is_forbidden, "?")).into_owned()
}

fn outer(salt: &[u8], iv_and_ciphertext: &[u8]) -> String {
    let (salt, value) = (
        BASE64_STANDARD.encode(salt),
        BASE64_STANDARD.encode(iv_and_ciphertext),
    );
    let mut text =
        String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?><OuterContainer version=\"1.0\">");
    // Writing to a string cannot fail.
    let _ = write!(
        text,
        "<KeyDerivation><DerivationAlgorithm>PBKDF2</DerivationAlgorithm><HashAlgorithm>SHA512</HashAlgorithm>\
         <Salt>{salt}</Salt><IterationCount>{ITERATIONS}</IterationCount><KeyLength>32</KeyLength></KeyDerivation>\
         <EncryptedData Type=\"{XMLENC}Element\" xmlns=\"{XMLENC}\"><EncryptionMethod Algorithm=\"{XMLENC}aes256-cbc\" />\
         <CipherData><CipherValue>{value}</CipherValue></CipherData></EncryptedData></OuterContainer>"
    );
    text
}

/// The text's length, and then the text under gzip.
fn pack(text: &str) -> io::Result<Vec<u8>> {
    let length = u32::try_from(text.len()).map_err(io::Error::other)?;
    let mut packer = GzEncoder::new(length.to_le_bytes().to_vec(), Compression::default());
    packer.write_all(text.as_bytes())?;
    packer.finish()
}
