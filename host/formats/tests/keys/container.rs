//! Writing KFDtool's container. OpenSSL opens both ours and one that KFDtool wrote.

use std::io::Read;
use std::process::Command;

use base64::prelude::{BASE64_STANDARD, Engine};
use p25scm_files::keys::{self, Options, container};

const PASSWORD: &str = "test-password";

fn between<'a>(text: &'a str, tag: &str) -> &'a str {
    let rest = text.split_once(&format!("<{tag}>")).unwrap().1;
    rest.split_once(&format!("</{tag}>")).unwrap().0
}

fn openssl(arguments: &[&str]) -> Vec<u8> {
    let output = Command::new("openssl").args(arguments).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    output.stdout
}

/// The outer XML without its random values, and the inner XML.
fn layers(file: &[u8]) -> (String, String) {
    let mut outer = String::new();
    flate2::read::GzDecoder::new(&file[4..])
        .read_to_string(&mut outer)
        .unwrap();
    assert_eq!(file[..4], (outer.len() as u32).to_le_bytes());
    let (salt, value) = (between(&outer, "Salt"), between(&outer, "CipherValue"));
    let [salt_octets, octets] = [salt, value].map(|text| BASE64_STANDARD.decode(text).unwrap());
    let derivation = format!(
        "kdf -binary -keylen 32 -kdfopt digest:SHA512 -kdfopt iter:100000 -kdfopt pass:{PASSWORD} -kdfopt hexsalt:{} PBKDF2",
        hex::encode(salt_octets)
    );
    let key = hex::encode(openssl(&Vec::from_iter(derivation.split(' '))));
    let ciphertext = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&ciphertext, &octets[16..]).unwrap();
    let (iv, path) = (
        hex::encode(&octets[..16]),
        ciphertext.path().to_str().unwrap(),
    );
    let mut inner = openssl(&[
        "enc",
        "-d",
        "-aes-256-cbc",
        "-nopad",
        "-K",
        &key,
        "-iv",
        &iv,
        "-in",
        path,
    ]);
    inner.truncate(inner.len() - usize::from(inner[inner.len() - 1]));
    (
        outer.replace(salt, "").replace(value, ""),
        String::from_utf8(inner).unwrap(),
    )
}

#[test]
fn a_container_has_the_text_that_kfdtool_writes_for_the_same_keys() {
    let sample = std::fs::read(p25scm_testkit::vector("sample.ekc")).unwrap();
    let mut options = Options::default();
    options.password = Some(PASSWORD);
    let keys = keys::parse_with(&sample, &options).unwrap().keys;
    let (outer, inner) = layers(&container::write(&[("Test group", &keys)], PASSWORD).unwrap());

    // We always name a key's type, and this group has all three keys.
    let (kfdtool_outer, kfdtool_inner) = layers(&sample);
    let expected = kfdtool_inner
        .replace(
            "Auto>true</KeyTypeAuto><KeyTypeTek>false",
            "Auto>false</KeyTypeAuto><KeyTypeTek>true",
        )
        .replace("<int>2</int>", "<int>2</int><int>3</int>");
    assert_eq!((outer, inner), (kfdtool_outer, expected));
    assert!(matches!(
        container::write(&[], ""),
        Err(container::Error::NoPassword)
    ));
}
