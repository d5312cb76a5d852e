//! The message indicator's register and its text form.

use p25scm_p25::{Layout, Mi, MiError};
use proptest::prelude::*;

fn mi(register: u64) -> Mi {
    Mi::new(register).unwrap()
}

fn check_chain(chain: &[u64]) {
    for pair in chain.windows(2) {
        assert_eq!(mi(pair[0]).next(), mi(pair[1]));
        assert_eq!(mi(pair[1]).previous(), mi(pair[0]));
    }
}

/// TIA-102.AAAD-B annexes, as quoted in OpenBLIP25/blip25-specs.
#[test]
fn p25_chain() {
    check_chain(&[
        0x1234567890ABCDEF,
        0x6FE2802AA403828B,
        0xFF35B1909449B835,
        0x7EADFBE0D23ECDDF,
    ]);
}

/// NXDN TS 1-D 7.2.3, as quoted in a public test suite.
#[test]
fn nxdn_chain() {
    check_chain(&[
        0xABCDEF1234567890,
        0x8B8DDEEB890F4CF1,
        0xC83AB2073A8D80E8,
        0x6C4663AF3D39244B,
        0x00A5754C8AC49E3F,
        0x81C55D6EA55913C7,
        0xC5522BA39D354F27,
        0xC8065031EAF69931,
    ]);
}

/// Output of boatbod/op25.
#[test]
fn sparse_register() {
    check_chain(&[1, 0x00020024040C0495]);
}

proptest! {
    #[test]
    fn next_is_64_single_steps(start in 1..=u64::MAX) {
        let end = (0..64).fold(start, |r, _| {
            r << 1 | [63, 61, 45, 37, 26, 14].iter().fold(0, |bit, tap| bit ^ r >> tap & 1)
        });
        prop_assert_eq!(mi(start).next(), mi(end));
        prop_assert_eq!(mi(end).previous(), mi(start));
    }
}

#[test]
fn parses_both_lengths() {
    for text in [
        "1234567890ABCDEF",
        "1234567890abcdef00",
        "0x1234567890ABCDEF",
        "0X1234567890ABCDEF7F",
    ] {
        assert_eq!(text.parse(), Ok(mi(0x1234567890ABCDEF)), "{text}");
    }
}

#[test]
fn refuses_what_is_no_mi() {
    for text in [
        "",
        "0x",
        "1234567890ABCDE",
        "1234567890ABCDEF0",
        "+234567890ABCDEF",
        "1234567890ABCDEF0G",
        "1234567890ABCDEé0",
    ] {
        assert_eq!(text.parse::<Mi>(), Err(MiError::Syntax), "{text}");
    }
    for text in ["0000000000000000", "000000000000000001"] {
        assert_eq!(text.parse::<Mi>(), Err(MiError::Zero));
    }
    assert_eq!(Mi::new(0), None);
}

#[test]
fn shows_the_form_on_the_air() {
    assert_eq!(
        Layout::Phase1.show_mi(mi(0xAB)).to_string(),
        "00000000000000AB00"
    );
    assert_eq!(
        Layout::Nxdn.show_mi(mi(0xAB)).to_string(),
        "00000000000000AB"
    );
}
