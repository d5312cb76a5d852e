//! KFDtool's container.

use std::io::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use cbc::cipher::{BlockEncryptMut, KeyIvInit, block_padding::NoPadding};
use flate2::{Compression, write::GzEncoder};
use p25scm_files::keys::{self, Error, KeyFile, Options, Place::Item, Warning};
use p25scm_p25::{AlgId, KeyId};
use proptest::prelude::*;

use crate::support::*;

const PASSWORD: &str = "pässword";
const KEYS: [&str; 2] = [
    "None 1 Tek DES 0x0010 0123456789ABCDEF A & B",
    "Some(2) 7 Tek AES-128 0x0011 000102030405060708090A0B0C0D0E0F Fire",
];

fn inner() -> String {
    let item = |id: u8, name, active: bool, sln, algid, key| {
        format!(
            "<KeyItem><Id>{id}</Id><Name>{name}</Name><ActiveKeyset>{active}</ActiveKeyset>\
             <KeysetId>2</KeysetId><Sln>{sln}</Sln><KeyTypeAuto>{active}</KeyTypeAuto>\
             <KeyTypeTek>true</KeyTypeTek><KeyTypeKek>false</KeyTypeKek>\
             <KeyId>{}</KeyId><AlgorithmId>{algid}</AlgorithmId><Key>{key}</Key></KeyItem>",
            id + 11
        )
    };
    format!(
        "<InnerContainer version=\"1.0\"><Keys>{}{}</Keys><Groups>\
         <GroupItem><Id>1</Id><Name>North</Name><Keys><int>6</int></Keys></GroupItem>\
         <GroupItem><Id>2</Id><Name>Spare</Name><Keys /></GroupItem></Groups></InnerContainer>",
        item(5, "A &amp; B", true, 1, 129, DES),
        item(6, "Fire", false, 7, 133, AES),
    )
}

fn outer(inner: impl AsRef<[u8]>) -> String {
    let (salt, iv) = ([7; 32], [9; 16]);
    let key = pbkdf2::pbkdf2_hmac_array::<sha2::Sha512, 32>(PASSWORD.as_bytes(), &salt, 3);
    let mut octets = inner.as_ref().to_vec();
    let padding = 16 - octets.len() % 16;
    octets.extend((1..padding).map(|_| 0xE5).chain([padding as u8]));
    let length = octets.len();
    cbc::Encryptor::<aes::Aes256>::new(&key.into(), &iv.into())
        .encrypt_padded_mut::<NoPadding>(&mut octets, length)
        .unwrap();
    format!(
        "<?xml version=\"1.0\"?><OuterContainer version=\"1.0\"><KeyDerivation>\
         <DerivationAlgorithm>PBKDF2</DerivationAlgorithm><HashAlgorithm>SHA512</HashAlgorithm>\
         <Salt>{}</Salt><IterationCount>3</IterationCount><KeyLength>32</KeyLength></KeyDerivation>\
         <EncryptedData><CipherData><CipherValue>{}</CipherValue></CipherData></EncryptedData>\
         </OuterContainer>",
        BASE64_STANDARD.encode(salt),
        BASE64_STANDARD.encode([&iv[..], &octets].concat()),
    )
}

fn pack(outer: impl AsRef<[u8]>) -> Vec<u8> {
    let size = (outer.as_ref().len() as u32).to_le_bytes();
    let mut gzip = GzEncoder::new(size.to_vec(), Compression::fast());
    gzip.write_all(outer.as_ref()).unwrap();
    gzip.finish().unwrap()
}

fn options<'a>(password: &'a str, group: Option<&'a str>) -> Options<'a> {
    let mut options = Options::default();
    (options.password, options.group) = (Some(password), group);
    options
}

fn open(inner: impl AsRef<[u8]>, group: Option<&str>) -> Result<KeyFile, Error> {
    keys::parse_with(&pack(outer(inner)), &options(PASSWORD, group))
}

#[test]
fn a_container_that_kfdtool_wrote() {
    let path = p25scm_testkit::vector("sample.ekc");
    let read = |password, group| keys::read_with(&path, &options(password, group));
    let counting = |first: u8| hex::encode_upper(Vec::from_iter(first..first + 32));
    let expected = [
        format!("None 1 Tek AES-256 0x1234 {} Test AES", counting(0)),
        "Some(2) 2 Tek DES 0x0002 133457799BBCDFF1 Test DES <&>".into(),
        format!("None 61441 Kek AES-256 0x0050 {} Test KEK", counting(0x60)),
    ];
    assert_eq!(show(&read("test-password", None).unwrap()), expected);
    assert_eq!(
        show(&read("test-password", Some("Test group")).unwrap()),
        expected[..2]
    );
    assert!(matches!(
        read("Test-password", None),
        Err(Error::WrongPassword)
    ));
}

#[test]
fn whole_or_one_group() {
    let file = open(inner(), None).unwrap();
    assert_eq!(show(&file), KEYS);
    assert_eq!(file.warnings, []);
    assert_eq!(
        show(&open(inner().replace("><", ">\r\n  <"), None).unwrap()),
        KEYS
    );
    assert_eq!(show(&open(inner(), Some("north")).unwrap()), KEYS[1..]);
    assert!(matches!(open(inner(), Some("Spare")), Err(Error::Empty)));
    assert_eq!(
        message(open(inner(), Some("South")).unwrap_err()),
        "the KFDtool container has no such group; it has \"North\", \"Spare\""
    );

    let twins = inner().replace("Spare", "NORTH");
    assert_eq!(show(&open(&twins, Some("North")).unwrap()), KEYS[1..]);
    assert!(message(open(&twins, Some("north")).unwrap_err()).contains("several groups"));
    let dangling = inner().replace("<int>6", "<int>8");
    assert!(message(open(dangling, Some("North")).unwrap_err()).contains("not there"));
    let csv = keys::parse_with(b"sln,algid,kid,key", &options("", Some("North")));
    assert!(matches!(csv, Err(Error::NotContainer)));
}

#[test]
fn groups_may_share_a_slot() {
    let text = inner()
        .replace("<Sln>7", "<Sln>1")
        .replace("<KeysetId>2", "<KeysetId>1");
    assert_eq!(
        message(open(&text, None).unwrap_err()),
        "item 2, key ID 0x0011: duplicate slot: SLN 1 of this keyset is already used in item 1; \
         load one group at a time"
    );
    assert_eq!(open(&text, Some("North")).unwrap().keys.len(), 1);
}

#[test]
fn the_password_must_be_right() {
    let octets = pack(outer(inner()));
    assert!(matches!(keys::parse(&octets), Err(Error::PasswordNeeded)));
    // One wrong password in 16 gives valid padding.
    for n in 0..200 {
        let result = keys::parse_with(&octets, &options(&n.to_string(), None));
        assert!(matches!(result, Err(Error::WrongPassword)));
    }
    assert!(!format!("{:?}", options(PASSWORD, None)).contains(PASSWORD));
}

#[test]
fn other_ciphers_are_skipped_and_names_made_to_fit() {
    let text = inner().replace(">129<", ">170<");
    for (name, expected) in [
        ("é".repeat(16), "é".repeat(15)),
        (AES.into(), String::new()),
    ] {
        let file = open(text.replace("Fire", &name), None).unwrap();
        assert_eq!(show(&file), [KEYS[1].replace("Fire", &expected)]);
        let skipped = Warning::Skipped {
            kid: KeyId(0x10),
            algid: AlgId(0xAA),
        };
        assert_eq!(file.warnings, [skipped, Warning::NameChanged(Item(2))]);
    }
}

#[test]
fn bad_items_are_skipped_with_place_and_cause() {
    for (from, to, expected) in [
        (
            "CDEF",
            "CDEE",
            "item 1, key ID 0x0010: the DES key has bad parity",
        ),
        (
            ">133<",
            ">132<",
            "item 2, key ID 0x0011: AES-256 needs a key of 64",
        ),
        ("<Sln>7</Sln>", "", "item 2, key ID 0x0011: Sln is missing"),
        (
            "<Sln>7",
            "<Sln>61441",
            "item 2, key ID 0x0011: the type does not suit",
        ),
        (
            "Kek>false",
            "Kek>true",
            "item 2, key ID 0x0011: type: expected",
        ),
        (
            "<KeyId>17",
            "<KeyId>65536",
            "item 2: KeyId: the number is too large",
        ),
    ] {
        let file = open(inner().replace(from, to), None).unwrap();
        let warning = file.warnings[0]
            .to_string()
            .replace(", is skipped", "")
            .replace(" is skipped", "");
        assert!(warning.starts_with(expected), "{warning}");
        assert_eq!((file.keys.len(), file.warnings.len()), (1, 1));
    }
    for (from, to, expected) in [
        ("</InnerContainer>", "", "its XML is invalid"),
        ("1.0", "2.0", "only version 1"),
    ] {
        let message = message(open(inner().replace(from, to), None).unwrap_err());
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn the_envelope_is_checked_before_a_password_is_asked_for() {
    let refusal = |octets: &[u8]| message(keys::parse(octets).unwrap_err());
    for (from, to, expected) in [
        (
            "Count>3",
            "Count>2000001",
            "limit of 2000000 PBKDF2 iterations",
        ),
        ("Count>3", "Count>0", "damaged"),
        ("SHA512", "SHA1", "only PBKDF2 with SHA-512"),
        ("Length>32", "Length>4000000000", "a 32-octet key"),
        ("<CipherValue>", "<CipherValue>AAAA", "damaged"),
        ("<Salt>", &"<a>".repeat(100_000), "limit of 16 levels"),
        (
            "<Salt>",
            &"<a/>".repeat(500_000),
            "limit of 500000 XML elements",
        ),
    ] {
        let message = refusal(&pack(outer(inner()).replace(from, to)));
        assert!(message.contains(expected), "{message}");
    }

    let mut octets = pack(outer(inner()));
    for length in 7..octets.len() {
        assert!(refusal(&octets[..length]).ends_with("cut short or damaged"));
    }
    for (size, expected) in [(100, "damaged"), (u32::MAX, "limit of 16777216 octets")] {
        octets[..4].copy_from_slice(&size.to_le_bytes());
        assert!(refusal(&octets).contains(expected));
    }
}

proptest! {
    #[test]
    fn damage_never_panics_or_shows_a_key(inside in damaged(&inner()), outside in damaged(&outer(inner()))) {
        let results = [open(inside, None), keys::parse_with(&pack(outside), &options(PASSWORD, Some("North")))];
        for error in results.into_iter().filter_map(Result::err) {
            prop_assert!(!message(error).is_empty());
        }
    }
}
