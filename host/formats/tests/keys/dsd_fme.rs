//! dsd-fme's hex CSV.

use p25scm_files::keys::{self, Place::Row, Warning};
use proptest::prelude::*;

use crate::support::*;

const HEADING: &str = "key id(hex), key value (hex)";
const CSV: &str = "key id(hex), key value (hex)
10,0123456789ABCDEF
0002,0001020304050607,08090A0B0C0D0E0F
C1A7,6061626364656667,68696A6B6C6D6E6F,7071727374757677,78797A7B7C7D7E7F
";
const KEYS: [&str; 3] = [
    "None 1 Tek DES 0x0010 0123456789ABCDEF ",
    "None 2 Tek AES-128 0x0002 000102030405060708090A0B0C0D0E0F ",
    "None 3 Tek AES-256 0xC1A7 606162636465666768696A6B6C6D6E6F707172737475767778797A7B7C7D7E7F ",
];

#[test]
fn the_count_of_values_gives_the_cipher() {
    for text in [
        CSV.into(),
        CSV.replace(',', ";").to_lowercase(),
        CSV.replace('\n', ",,,\r\n\r\n# a note\r\n"),
        CSV.replace("7E7F", "7E7F,Fire north"),
        CSV.replace(DES, "0x01234567 89ABCDEF"),
        CSV.replace(HEADING, "any text"),
        CSV.replace(HEADING, ""),
        format!("2026, county keys\n\n{CSV}"),
    ] {
        let file = parse(&text);
        assert_eq!(show(&file), KEYS, "{text}");
        assert_eq!(file.warnings, []);
    }
}

#[test]
fn values_are_numbers_and_may_lack_leading_zeros() {
    let file = parse(&CSV.replace(",000", ",").replace(",0", ","));
    assert_eq!(show(&file), KEYS);
    assert_eq!(file.warnings, [2, 3].map(|row| Warning::Padded(Row(row))));
}

#[test]
fn other_ciphers_are_skipped() {
    let file = parse(&format!("{CSV}5,0B12345678\n6,{DES},{DES},{DES}"));
    assert_eq!(show(&file), KEYS);
    assert_eq!(
        file.warnings,
        [5, 6].map(|row| Warning::SkippedLength(Row(row)))
    );
}

#[test]
fn a_value_that_may_be_rounded_draws_a_warning() {
    let file = parse(&CSV.replace("7677", "7680"));
    assert_eq!(file.warnings, [Warning::MaybeRounded(Row(4))]);
}

#[test]
fn bad_rows_are_refused_with_row_and_cause() {
    for (from, to, expected) in [
        (DES, "1.23457E+15", "row 2: a spreadsheet has turned"),
        (
            DES,
            "to do",
            "row 2: the key has a character that is no hex",
        ),
        (DES, "", "row 2: key is missing"),
        (DES, AES, "row 2: a value has more than 16 hex digits"),
        ("10,", "1O,", "row 2: key ID: expected"),
        ("10,", "#REF!,", "row 2: key ID: expected"),
        ("0002,", "0010,", "row 3: duplicate key ID"),
        (
            "7071727374757677",
            "",
            "row 4: a value of the key is missing",
        ),
        (
            "7E7F",
            "7E7F,0123456789ABCDEF",
            "row 4: a key has at most four",
        ),
        ("(hex)", "(dec)", "dsd-fme's decimal key files"),
    ] {
        let message = refusal(&CSV.replace(from, to));
        assert!(message.starts_with(expected), "{message}");
    }
}

#[test]
fn another_table_is_not_taken_for_it() {
    for heading in [
        "",
        "set,place,cipher,id,key",
        "keyset,slot,alg,kid (hex),key (hex)",
    ] {
        let message = refusal(&format!("{heading}\n1,1,81,1,{DES}\n"));
        assert!(
            message.contains("has no heading") || message.contains("has no column"),
            "{message}"
        );
    }
}

proptest! {
    #[test]
    fn damage_never_panics_or_shows_a_key(octets in damaged(CSV)) {
        if let Err(error) = keys::parse(&octets) {
            prop_assert!(!message(error).is_empty());
        }
    }
}
