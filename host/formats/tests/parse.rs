//! Numbers as they are typed.

use p25scm_files::parse::{self, Error};
use p25scm_p25::{AlgId, KeyId, Layout};

#[test]
fn algids_are_hex_or_names() {
    for (text, id) in [
        ("84", 0x84),
        ("0X81", 0x81),
        (" aa ", 0xAA),
        ("aes256", 0x84),
        ("AES-128", 0x85),
        ("DES", 0x81),
        ("des_ofb", 0x81),
        ("adp", 0xAA),
    ] {
        assert_eq!(parse::algid(text), Ok(AlgId(id)), "{text}");
    }
    for text in ["", "132", "aes", "+84", "0x"] {
        assert_eq!(parse::algid(text), Err(Error::AlgId), "{text}");
    }
}

#[test]
fn key_ids_are_hex() {
    assert_eq!(parse::key_id("4099"), Ok(KeyId(0x4099)));
    assert_eq!(parse::key_id("0xffff"), Ok(KeyId(0xFFFF)));
    assert_eq!(parse::key_id("10000"), Err(Error::KeyId));
}

#[test]
fn numbers_are_decimal_unless_marked() {
    assert_eq!(parse::number("010"), Ok(10_u8));
    assert_eq!(parse::number("0xF001"), Ok(61441_u16));
    assert_eq!(parse::number::<u8>("256"), Err(Error::TooLarge));
    for text in ["", "F001", "-1", "+1", "1.5", "１"] {
        assert_eq!(parse::number::<u16>(text), Err(Error::Number), "{text}");
    }
}

#[test]
fn layouts_have_names() {
    assert_eq!(
        ["phase1", "Phase-2", "NXDN"].map(parse::layout),
        Layout::ALL.map(Ok)
    );
    assert_eq!(parse::layout("dmr"), Err(Error::Layout));
}
