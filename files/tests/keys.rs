//! Key files.

use p25scm_files::keys::{self, Error, KeyFile, Warning};
use p25scm_p25::{AlgId, KeyId};
use proptest::prelude::*;

const AES: &str = "000102030405060708090A0B0C0D0E0F";
const DES: &str = "0123456789ABCDEF";
const CSV: &str = "keyset,sln,type,algid,kid,key,name
1,10,tek,85,10,000102030405060708090A0B0C0D0E0F,Café
,0xF001,kek,des,0x4101,0123456789ABCDEF,
";
const CSV_KEYS: [&str; 2] = [
    "Some(1) 10 Tek AES-128 0x0010 000102030405060708090A0B0C0D0E0F Café",
    "None 61441 Kek DES 0x4101 0123456789ABCDEF ",
];

fn show(file: &KeyFile) -> Vec<String> {
    let show = |k: &p25scm_p25::KeyRecord| {
        let (keyset, key) = (
            k.keyset.map(|keyset| keyset.0),
            hex::encode_upper(k.key.expose()),
        );
        format!(
            "{keyset:?} {} {:?} {} {} {key} {}",
            k.sln,
            k.kind,
            k.key.algorithm(),
            k.kid,
            k.name.as_str()
        )
    };
    file.keys.iter().map(show).collect()
}

fn parse(text: &str) -> KeyFile {
    keys::parse(text.as_bytes()).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn refusal(text: &str) -> String {
    let error = keys::parse(text.as_bytes()).unwrap_err();
    let shown = format!("{error} {error:?}").to_uppercase();
    assert!(
        !["0405", "4567", "ABCD"]
            .iter()
            .any(|part| shown.contains(part)),
        "{shown}"
    );
    error.to_string()
}

#[test]
fn reads_a_file() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, CSV).unwrap();
    let read = keys::read(file.path()).unwrap();
    assert_eq!(
        (show(&read), read.warnings),
        (CSV_KEYS.map(String::from).into(), vec![])
    );

    file.as_file().set_len(1 << 32).unwrap();
    assert!(matches!(keys::read(file.path()), Err(Error::TooLarge)));
    assert!(matches!(
        keys::read(&file.path().join("absent")),
        Err(Error::File { .. })
    ));
}

#[test]
fn columns_may_move_or_be_left_out() {
    let file = parse(&format!("Key,Key ID,notes,ALGID,CKR\n{DES},a,x,81,61441"));
    assert_eq!(show(&file), [format!("None 61441 Kek DES 0x000A {DES} ")]);
    assert_eq!(file.warnings, [Warning::IgnoredColumn(3)]);
}

#[test]
fn files_as_people_save_them() {
    for text in [
        format!("\u{FEFF}{}", CSV.replace('\n', "\r\n")),
        CSV.replace('\n', "\r"),
        CSV.replace(',', ";"),
        CSV.replace(',', "\t"),
        CSV.replace(',', " , "),
        CSV.replace('\n', ",,\n,,,\n\n# a note\n"),
        CSV.replace("tek", "TEK")
            .replace("sln", "SLN")
            .replace(DES, &DES.to_lowercase()),
        format!("sep=,\n\"County keys, 2026\n\n{CSV}"),
        CSV.replace(DES, "01 23 45 67\u{A0}89:AB-CD EF"),
        CSV.replace(DES, &format!("0x{DES}")),
        CSV.replace(DES, &format!("=\"{DES}\""))
            .replace(AES, &format!("'{AES}")),
        CSV.replace("Café", "\"Café\"").trim_end().into(),
    ] {
        assert_eq!(show(&parse(&text)), CSV_KEYS, "{text}");
    }
}

#[test]
fn other_encodings() {
    for text in [CSV.into(), format!("\u{FEFF}{CSV}")] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            let octets = Vec::from_iter(text.encode_utf16().flat_map(order));
            assert_eq!(show(&keys::parse(&octets).unwrap()), CSV_KEYS);
        }
    }
    let file = keys::parse(&Vec::from_iter(CSV.chars().map(|c| c as u8))).unwrap();
    assert_eq!(show(&file), CSV_KEYS);
    assert_eq!(file.warnings, [Warning::CodePage(2)]);
    assert!(matches!(
        keys::parse(b"PK\x03\x04\x14\0\x06\0\x08\xFF"),
        Err(Error::NotText)
    ));
}

#[test]
fn bad_rows_are_refused_with_row_and_cause() {
    for (from, to, expected) in [
        (
            DES,
            "1.23457E+15",
            "row 3: a spreadsheet has turned the key into a number",
        ),
        (
            AES,
            "11223344556677800000000000000000",
            "row 2: a spreadsheet has turned",
        ),
        (
            DES,
            &DES[1..],
            "row 3: DES needs a key of 16 hex digits, not 15; a spreadsheet",
        ),
        ("CDEF", "CDEE", "row 3: the DES key has bad parity"),
        (
            "CDEF",
            "CDEO",
            "row 3: the key has a character that is no hex digit",
        ),
        (DES, "", "row 3: key is missing"),
        (
            ",0xF001,kek",
            "\n\n,10,tek",
            "row 5: duplicate slot: SLN 10 of this keyset is already used in row 2",
        ),
        ("des", "AA", "row 3: ALGID 0xAA (ADP) is not supported"),
        (",kek", ",tek", "row 3: the type does not suit SLN 61441"),
        (
            "1,10",
            "17,10",
            "row 2: keyset 17 and SLN 10 are in different crypto groups; keyset 1 would suit",
        ),
        ("1,10", "0,10", "row 2: keyset must be at least 1"),
        ("1,10", "1,0", "row 2: sln must be at least 1"),
        ("1,10", "1,65536", "row 2: sln: the number is too large"),
        (
            "Café",
            &"x".repeat(32),
            "row 2: the name is longer than 31 octets",
        ),
        (
            "Café",
            "Fire, north",
            "row 2: it has more cells than the heading",
        ),
        ("Café", "\"Café", "row 2: a quote is not closed"),
        ("name", "kid", "row 1: the heading names a column twice"),
        ("sln", "slot", "the key file has no heading"),
    ] {
        let message = refusal(&CSV.replace(from, to));
        assert!(message.starts_with(expected), "{message}");
    }
    for text in ["", " \n", "sln,algid,kid,key\n", "{}"] {
        assert_eq!(refusal(text), "the key file has no keys");
    }
}

#[test]
fn a_key_in_the_wrong_column_is_refused_unseen() {
    for column in [0, 1, 2, 3, 4, 6] {
        let mut cells = ["1", "1", "tek", "81", "1", DES, ""];
        cells[column] = DES;
        let text = format!("keyset,sln,type,algid,kid,key,name\n{}", cells.join(","));
        assert!(refusal(&text).starts_with("row 2: "));
    }
}

#[test]
fn suspect_keys_draw_warnings() {
    let file = parse(&format!(
        "sln,algid,kid,key\n1,81,7,{DES}\n2,81,7,{DES}\n3,81,7,1313131313131310"
    ));
    let shared = Warning::SharedKeyId { row: 4, first: 2 };
    assert_eq!(file.warnings, [Warning::MaybeRounded(4), shared]);
}

#[test]
fn the_count_of_keys_is_limited() {
    let row = |n| format!("{n},81,{n:X},{DES}\n");
    let text = |count| {
        format!(
            "sln,algid,kid,key\n{}",
            String::from_iter((1..=count).map(row))
        )
    };
    assert_eq!(parse(&text(4095)).keys.len(), 4095);
    assert!(refusal(&text(4097)).starts_with("row 4097: the file has more than the limit"));
}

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
        [Warning::Skipped {
            kid: KeyId(0x1B50),
            algid: AlgId(0xAA)
        }]
    );
}

#[test]
fn bad_op25_entries_are_refused_with_line_and_cause() {
    for (from, to, expected) in [
        (
            "0xef",
            "0xee",
            "line 4, key ID 0x0020: the DES key has bad parity",
        ),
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
    fn damage_never_panics(
        sample in prop::sample::select(&[CSV, OP25]),
        edits in prop::collection::vec((any::<prop::sample::Index>(), prop_oneof![any::<u8>(), prop::sample::select(b"\",\n\r{}[]\\")]), 1..5),
    ) {
        let mut octets = sample.as_bytes().to_vec();
        edits.into_iter().for_each(|(at, octet)| *at.get_mut(&mut octets) = octet);
        let _ = keys::parse(&octets);
    }
}
