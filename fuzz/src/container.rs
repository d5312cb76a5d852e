//! Makes the layers of a KFDtool container, so that mutated XML gets past gzip and the cipher.

use std::io::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use cbc::cipher::{BlockEncryptMut, KeyIvInit, block_padding::Pkcs7};
use flate2::{Compression, write::GzEncoder};

pub const PASSWORD: &str = "fuzz";

/// More would spend the fuzzer's time in PBKDF2.
pub const ONE_ITERATION: &str = "<IterationCount>1</IterationCount>";

pub const INNER: &str = "<InnerContainer version=\"1.0\"><Keys><KeyItem><Id>5</Id>\
    <Name>A &amp; B</Name><ActiveKeyset>false</ActiveKeyset><KeysetId>2</KeysetId><Sln>7</Sln>\
    <KeyTypeAuto>false</KeyTypeAuto><KeyTypeTek>true</KeyTypeTek><KeyTypeKek>false</KeyTypeKek>\
    <KeyId>16</KeyId><AlgorithmId>129</AlgorithmId><Key>0123456789ABCDEF</Key></KeyItem></Keys>\
    <Groups><GroupItem><Id>1</Id><Name>North</Name><Keys><int>5</int></Keys></GroupItem></Groups>\
    </InnerContainer>";

pub fn outer(inner: &[u8]) -> String {
    let (salt, iv) = ([7; 8], [9; 16]);
    let key = pbkdf2::pbkdf2_hmac_array::<sha2::Sha512, 32>(PASSWORD.as_bytes(), &salt, 1);
    let mut buffer = [inner, &[0; 16]].concat();
    let cipher = cbc::Encryptor::<aes::Aes256>::new(&key.into(), &iv.into());
    let sealed = cipher
        .encrypt_padded_mut::<Pkcs7>(&mut buffer, inner.len())
        .unwrap();
    format!(
        "<?xml version=\"1.0\"?><OuterContainer version=\"1.0\"><KeyDerivation>\
         <DerivationAlgorithm>PBKDF2</DerivationAlgorithm><HashAlgorithm>SHA512</HashAlgorithm>\
         <Salt>{}</Salt>{ONE_ITERATION}<KeyLength>32</KeyLength></KeyDerivation>\
         <EncryptedData><CipherData><CipherValue>{}</CipherValue></CipherData></EncryptedData>\
         </OuterContainer>",
        BASE64_STANDARD.encode(salt),
        BASE64_STANDARD.encode([&iv, sealed].concat()),
    )
}

pub fn pack(outer: &[u8]) -> Vec<u8> {
    let size = (outer.len() as u32).to_le_bytes();
    let mut gzip = GzEncoder::new(size.to_vec(), Compression::none());
    gzip.write_all(outer).unwrap();
    gzip.finish().unwrap()
}
