//! op25's JSON.

use p25scm_files::keys::{self, Place::Line, Warning};
use p25scm_p25::{AlgId, KeyId};
use proptest::prelude::*;

use crate::support::*;

const OP25: &str = r#"{
    "0x1b50": {"algid": "0xaa", "key": ["0x12", "0x34", "0x56", "0x78", "0x90"]},
    "0": {"algid": "0x81", "key": []},
    "0x20": {"algid": "0x81", "key": ["0x01", "0x23", "0x45", "0x67", "0x89", "0xab", "0xcd", "0xef"]},
    "10": {"key": [1, "2", "0x10", ], "algid": 133, "note": "a \", }"},
    "11": {"algid": "129", "key": ["0xFE"]},
}"#;

#[test]
fn op25_json() {
    let file = parse(&format!("\u{FEFF}{OP25}"));
    let expected = [
        "None 1 Tek DES 0x0020 0123456789ABCDEF ",
        "None 2 Tek AES-128 0x000A 00000000000000000000000000010210 ",
        "None 3 Tek DES 0x000B 01010101010101FE ",
    ];
    assert_eq!(show(&file), expected);
    assert_eq!(
        file.warnings,
        [
            Warning::Skipped {
                kid: KeyId(0x1B50),
                algid: AlgId(0xAA)
            },
            Warning::KeyIdZero(Line(3)),
            Warning::Padded(Line(5)),
            Warning::Padded(Line(6))
        ]
    );
}

#[test]
fn bad_op25_entries_are_refused_with_line_and_cause() {
    for (from, to, expected) in [
        (
            "\"0xef\"",
            "\"0xef\", 1",
            "line 4, key ID 0x0020: DES needs a key of 8 octets, not 9",
        ),
        (
            "0xef",
            "0x0123456789ABCDEF",
            "line 4, key ID 0x0020: an octet of the key: the number is too large",
        ),
        (
            "[\"0xFE\"]",
            "\"0123456789ABCDEF\"",
            "line 6, key ID 0x000B: the key must be a list",
        ),
        ("[\"0xFE\"]", "[]", "line 6, key ID 0x000B: key is missing"),
        (
            "\"11\"",
            "\"0xa\"",
            "line 6, key ID 0x000A: duplicate key ID",
        ),
        (
            "\"11\"",
            "\"0123456789ABCDEF\"",
            "line 6: key ID: expected a whole number",
        ),
        ("\"0xab\"", "0xabcd", "line 4: invalid JSON"),
        (",\n}", "", "line 6: the JSON is cut short"),
    ] {
        let message = refusal(&OP25.replace(from, to));
        assert!(message.starts_with(expected), "{message}");
    }
}

proptest! {
    #[test]
    fn damage_never_panics_or_shows_a_key(octets in damaged(OP25)) {
        if let Err(error) = keys::parse(&octets) {
            prop_assert!(!message(error).is_empty());
        }
    }
}
