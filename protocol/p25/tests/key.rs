//! What a key checks, and what it hides.

use p25scm_p25::{Algorithm, Key, KeyError, KeyId, KeyName, KeyRecord, Sln};

/// The example key of FIPS 81.
const DES: [u8; 8] = 0x0123456789ABCDEF_u64.to_be_bytes();

#[test]
fn any_wrong_bit_breaks_des_parity() {
    assert_eq!(Key::new(Algorithm::Des, &DES).unwrap().expose(), DES);
    for bit in 0..64 {
        let octets = (u64::from_be_bytes(DES) ^ 1 << bit).to_be_bytes();
        assert_eq!(
            Key::new(Algorithm::Des, &octets).unwrap_err(),
            KeyError::Parity
        );
    }
}

#[test]
fn each_cipher_takes_one_length() {
    for (algorithm, length) in [
        (Algorithm::Des, 8),
        (Algorithm::Aes128, 16),
        (Algorithm::Aes256, 32),
    ] {
        for found in 0..=40 {
            let expected = (found != length).then_some(KeyError::Length { algorithm, found });
            assert_eq!(Key::new(algorithm, &vec![1; found]).err(), expected);
        }
    }
}

#[test]
fn aes_has_no_parity() {
    assert!(Key::new(Algorithm::Aes256, &[0; 32]).is_ok());
}

#[test]
fn debug_hides_the_key() {
    let key = Key::new(Algorithm::Des, &DES).unwrap();
    assert_eq!(format!("{key:?}"), "Key(DES, hidden)");
    let record =
        |octets| KeyRecord::new(Sln(1), KeyId(2), Key::new(Algorithm::Des, octets).unwrap());
    assert_eq!(
        format!("{:#x?}", record(&DES)),
        format!("{:#x?}", record(&[1; 8]))
    );
}

#[test]
fn names_hold_31_octets() {
    let name = "é".repeat(15) + "x";
    assert_eq!(KeyName::new(&name).unwrap().as_str(), name);
    assert_eq!(KeyName::new(&"é".repeat(16)), None);
}
