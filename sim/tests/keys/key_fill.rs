//! Key fill messages in SKL mode. "Issue" numbers are those of KFDtool and of its KFDshield fork.

use aes_kw::KekAes256;
use p25scm_driver::keys::ClearKeyPolicy;
use p25scm_driver::p25::{Algorithm, Key, KeyId};
use p25scm_driver::{Error, KeyRef};
use p25scm_reference::Cipher;

use crate::support::*;

const DES: &str = "133457799BBCDFF1";

fn text(first: u8) -> String {
    hex::encode(counting(first).expose())
}

pub fn wrap(kek: u8, key: &[u8]) -> String {
    let kek = KekAes256::try_from(counting(kek).expose()).unwrap();
    hex::encode(kek.wrap_vec(key).unwrap())
}

/// Modify-Key of an AES-256 key for keyset 2, wrapped under a KEK.
pub fn wrapped(kek_id: &str, kek: u8, sln: u16, key: u8) -> String {
    let key = wrap(kek, counting(key).expose());
    format!("13 0000 84 {kek_id} 02 84 28 01 00 {sln:04X} {sln:04X} {key}")
}

/// Modify-Key of one clear key.
fn clear(keyset: &str, algid: &str, item: &str, key: &str) -> String {
    format!(
        "13 0000800000 {keyset} {algid} {:02X} 01 {item} {key}",
        key.len() / 2
    )
}

#[test]
fn modify_key_inventories_and_settings() {
    let module = &mut open(booted());
    let pins = module.transport_mut();
    pins.script(&[("1301 0001", "9300")]);
    let erase =
        |keyset, item: &str| clear(keyset, "81", &format!("{item} FFFF"), "FFFFFFFFFFFFFFFF");
    pins.fill(&[
        // A KVL asks for this first (KFDtool's issue 17).
        ("0D 0B", "0E 0B 0001 000001 0000"),
        ("0D 02", "0E 02 0000"),
        ("0D F9", "0E F9 0000"),
        // A blank module needs no set-up (KFDtool's issue 13), and lists its traffic keyset first.
        (
            &clear("FF", "84", "80 F001 0050", &text(0x60)),
            "1D 13 01 84 0050 00",
        ),
        (
            &clear("01", "84", "00 0001 1234", &text(0)),
            "1D 13 01 84 1234 00",
        ),
        (
            &(clear("02", "81", "03 0001 0002", DES) + "4F6C64"),
            "1D 13 01 81 0002 00",
        ),
        (
            &clear("11", "84", "00 1001 1001", &text(1)),
            "1D 13 01 84 1001 00",
        ),
        ("0D 02", "0E 02 0003 01 11 FF"),
        ("0D 03", "0E 03 0001 02"),
        ("0D F9", "0E F9 0004 000100 000200 001100 80FF00"),
        (
            "0D FD 000000 0003",
            "0E FD FFF001 0003 010001841234 020001810002 111001841001",
        ),
        ("0D FD FFF001 0003", "0E FD 000000 0001 FFF001840050"),
        // ADP (the fork's issue 6), length, parity, type, and crypto group (its issue 21).
        (
            &clear("01", "AA", "00 0005 0005", "0102030405"),
            "1D 13 01 AA 0005 09",
        ),
        (
            &clear("01", "84", "00 0005 0005", DES),
            "1D 13 01 84 0005 01",
        ),
        (
            &clear("01", "81", "00 0005 0005", "133457799BBCDFF0"),
            "1D 13 01 81 0005 01",
        ),
        (
            &clear("01", "81", "80 0005 0005", DES),
            "1D 13 01 81 0005 01",
        ),
        (
            &clear("FF", "81", "00 F005 0005", DES),
            "1D 13 01 81 0005 01",
        ),
        (
            &clear("01", "81", "00 1005 0005", DES),
            "1D 13 01 81 0005 02",
        ),
        (
            &clear("00", "81", "00 0005 0005", DES),
            "1D 13 01 81 0005 02",
        ),
        (
            &format!(
                "13 0000800000 01 81 08 03 00 0005 0005 {DES} 00 0000 0006 {DES} 20 0005 FFFF {DES}"
            ),
            "1D 13 03 81000500 81000602 81FFFF00",
        ),
        (&erase("11", "20 1001"), "1D 13 01 81 FFFF 00"),
        (&erase("11", "20 1001"), "1D 13 01 81 FFFF 02"),
        (
            &format!("13 0000800000 01 81 08 02 00 0007 0007 {DES}"),
            "16 13 0000 03",
        ),
        ("1E", "16 1E 0000 03"),
        ("0D 01", "16 0D 0000 01"),
        ("0D", "16 0D 0000 03"),
        // A refused changeover changes nothing, and one that is sent again is answered again.
        ("05 01 01 03", "16 05 0000 02"),
        ("05 01 01 FF", "16 05 0000 01"),
        ("05 02 01 02 02 03", "16 05 0000 02"),
        ("0D 02", "0E 02 0002 01 FF"),
        ("05 01 01 02", "06 01 01 02"),
        ("05 01 01 02", "06 01 01 02"),
        ("03 01 000001 123456 0010", "04 01 000001 123456 00"),
        ("03 01 000001 000002 0010", "04 01 000001 000002 02"),
        ("03 01 123456 A00000 0010", "04 01 123456 A00000 01"),
        (
            "03 02 000000 A00000 0020 000000 A00001 0000",
            "04 02 000000 A00000 00 000000 A00001 05",
        ),
        ("FD 000BAD 01F4", "FC 000BAD 01F4 00"),
        ("FD 989680 0001", "FC 989680 0001 01"),
        ("31 000101", "31 000202"),
        ("31 0108010101", "31 0109020101"),
    ]);
    pins.cycle_power().unwrap();

    let module = &mut open(pins);
    let des = Key::new(Algorithm::Des, &octets(DES)).unwrap();
    assert!(decrypts(module, ckr(1), &des));
    assert!(decrypts(
        module,
        KeyRef::Id(Algorithm::Aes256, KeyId(0x1234)),
        &counting(0)
    ));
    let names: Vec<_> = module
        .list_keys()
        .unwrap()
        .iter()
        .map(|key| key.name.as_str().to_owned())
        .collect();
    assert_eq!(names, ["", "Old", ""]);
    let pins = module.transport_mut();
    pins.script(&[("1301 0001", "9300")]);
    pins.fill(&[
        ("21", "22"),
        ("0D FD 000000 004E", "0E FD 000000 0000"),
        ("0D 0B", "0E 0B 0002 123456 0010 A00000 0020"),
        ("0D FF", "0E FF 000BAD"),
        ("0D FE", "0E FE 01F4"),
        ("03 01 A00000 000000 0000", "04 01 A00000 000000 00"),
        ("0D 0B", "0E 0B 0001 123456 0010"),
    ]);
}

/// KFDtool's issue 19.
#[test]
fn wrapped_keys_and_the_policy() {
    let module = &mut open(booted());
    let des = |text| Key::new(Algorithm::Des, &octets(text)).unwrap();
    let (mut des_kek, mut under_des) = (record(0xF002, 0), octets(DES));
    des_kek.key = des("0123456789ABCDEF");
    Cipher::new(&des_kek.key).encrypt(&mut under_des);
    module
        .load_keys(&[record(0xF001, 0), des_kek, record(9, 0x60)])
        .unwrap();
    module.set_policy(ClearKeyPolicy::WireOnly).unwrap();
    assert!(matches!(
        module.load_keys(&[record(1, 1)]),
        Err(Error::ClearKeysRefused)
    ));

    // RFC 3394, 4.3 and 4.6.
    let aes128 = "64E8C3F9CE0F5BA263E9777905818A2A93C8191E7D6E8AE7";
    let aes256 = "28C9F404C4B810F4CBCCB35CFB87F8263F5786E2D80ED326CBC7F0E71A99F43BFB988B9B7A02DD21";
    let pins = module.transport_mut();
    pins.script(&[("1301 0001", "9300")]);
    pins.fill(&[
        (
            &clear("01", "84", "00 0001 0001", &text(1)),
            "1D 13 01 84 0001 01",
        ),
        (
            &format!("28 00800000 01 {SUID} 85 10 {AUTHENTICATION_KEY}"),
            &format!("29 00 {SUID} 01"),
        ),
        (
            &format!("13 0000 84 F001 01 84 28 01 00 0001 0001 {aes256}"),
            "1D 13 01 84 0001 00",
        ),
        (
            &format!("13 4000 84 F001 112233445566778899 01 85 18 01 00 0002 0002 {aes128}"),
            "1D 13 01 85 0002 00",
        ),
        (
            &format!(
                "13 0000 81 F002 01 81 08 01 00 0003 0003 {}",
                hex::encode(under_des)
            ),
            "1D 13 01 81 0003 00",
        ),
        (
            &format!(
                "28 00 84 F001 01 {SUID} 85 18 {}",
                wrap(0, &octets(AUTHENTICATION_KEY))
            ),
            &format!("29 01 {SUID} 00"),
        ),
        // No such KEK; the wrong one; a TEK in its place; a KEK weaker than the key.
        (&wrapped("F003", 0, 4, 4), "1D 13 01 84 0004 06"),
        (&wrapped("F001", 1, 4, 4), "1D 13 01 84 0004 06"),
        (&wrapped("0009", 0x60, 4, 4), "1D 13 01 84 0004 06"),
        (
            &format!("13 0000 81 F002 01 84 20 01 00 0004 0004 {}", text(4)),
            "1D 13 01 84 0004 09",
        ),
    ]);
    pins.script(&CHALLENGES);
    let key = octets("00112233445566778899AABBCCDDEEFF 000102030405060708090A0B0C0D0E0F");
    assert!(decrypts(
        module,
        ckr(1),
        &Key::new(Algorithm::Aes256, &key).unwrap()
    ));
    assert!(decrypts(
        module,
        ckr(2),
        &Key::new(Algorithm::Aes128, &key[..16]).unwrap()
    ));
    assert!(decrypts(module, ckr(3), &des(DES)));

    module.set_policy(ClearKeyPolicy::Nowhere).unwrap();
    assert_eq!(module.info().unwrap().keys, 6);
    module.set_policy(ClearKeyPolicy::WireOnly).unwrap();
    let info = module.info().unwrap();
    assert_eq!((info.keys, info.authentication_keys), (0, 0));
    module.zeroize().unwrap();
    assert_eq!(module.info().unwrap().policy, ClearKeyPolicy::WireOnly);
}
