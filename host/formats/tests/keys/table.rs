//! Our CSV.

use p25scm_files::keys::{self, Error, Place::Row, Warning};
use proptest::prelude::*;

use crate::support::*;

const CSV: &str = "keyset,sln,type,algid,kid,key,name
1,10,tek,85,10,000102030405060708090A0B0C0D0E0F,Café
,0xF001,kek,des,0x4101,0123456789ABCDEF,
";
const CSV_KEYS: [&str; 2] = [
    "Some(1) 10 Tek AES-128 0x0010 000102030405060708090A0B0C0D0E0F Café",
    "None 61441 Kek DES 0x4101 0123456789ABCDEF ",
];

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
        CSV.replace("1,10,", "1.0,10.00,"),
        format!("{CSV}#1,11,tek,81,1,{DES},retired\n####\n"),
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
    assert_eq!(file.warnings, [Warning::CodePage(Row(2))]);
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
        ("1,10", "#REF!,10", "row 2: keyset: expected a whole number"),
        (",0xF001", ",#N/A", "row 3: sln: expected a whole number"),
        ("1,10", "1,1.000", "row 2: sln: expected a whole number"),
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
        (
            "name",
            &"x,".repeat(251),
            "row 1: the heading has more than the limit",
        ),
        ("sln", "slot", "row 1: the heading has no column named sln"),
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
    let shared = Warning::SharedKeyId {
        place: Row(4),
        first: Row(2),
    };
    assert_eq!(file.warnings, [Warning::MaybeRounded(Row(4)), shared]);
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
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text(4095)).unwrap();
    assert_eq!(keys::read(file.path()).unwrap().keys.len(), 4095);
    assert!(refusal(&text(4097)).starts_with("row 4097: the file has more than the limit"));
}

proptest! {
    #[test]
    fn damage_never_panics_or_shows_a_key(octets in damaged(CSV)) {
        if let Err(error) = keys::parse(&octets) {
            prop_assert!(!message(error).is_empty());
        }
    }
}
