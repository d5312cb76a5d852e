//! No row of a CSV vanishes, in key files or in lists of units.

use p25scm_files::keys::{Place::Row, Warning};
use p25scm_files::units;

use crate::support::*;

fn slns(text: &str) -> Vec<u16> {
    let file = parse(&text.replace("KEY", DES));
    file.keys.iter().map(|key| key.sln.0).collect()
}

/// The names in a list of units, or the message that refuses it.
fn names(text: &str) -> Result<Vec<String>, String> {
    let list = units::read(text.as_bytes()).map_err(|error| error.to_string())?;
    Ok(list.units.into_iter().map(|unit| unit.name).collect())
}

#[test]
fn a_name_or_a_note_may_start_with_a_hash() {
    for text in [
        "keyset,name,sln,algid,kid,key\n,#1 Fire,1,81,10,KEY\n,EMS,2,81,11,KEY",
        "Channel,sln,algid,kid,key\n#1 Dispatch,1,81,10,KEY\n# a note, with, commas\nTac,2,81,11,KEY",
        "No;sln;algid;kid;key\n#1;1;81;10;KEY\n#2;2;81;11;KEY",
    ] {
        assert_eq!(slns(text), [1, 2], "{text}");
    }
    let keyless = "Channel,sln,algid,kid,key\n#1 Dispatch,1,81,10,";
    assert_eq!(refusal(keyless), "row 2: key is missing");
}

#[test]
fn a_key_that_is_commented_out_is_named() {
    for text in [
        format!("sln,algid,kid,key\n#1,81,10,{DES}\n2,81,11,{DES}"),
        format!("key id (hex),key\n#1 Fire,{DES}\n2,{DES}"),
    ] {
        let file = parse(&text);
        assert_eq!(file.keys.len(), 1);
        assert_eq!(file.warnings, [Warning::CommentedOut(Row(2))]);
    }
}

#[test]
fn a_unit_whose_name_starts_with_a_hash_is_read_or_refused() {
    let with = |row: &str| names(&format!("name,rsi,serial\nA,1,S1\n{row}\n"));
    assert_eq!(with("#1 Fire,2,S2").unwrap(), ["A", "#1 Fire"]);
    assert_eq!(with("# spares, from May, on loan").unwrap(), ["A"]);
    for row in ["#Spare,,S2", "# 3,\"1,003\",S3", "#Spare,none,S2"] {
        assert!(with(row).unwrap_err().contains("line 3: "), "{row}");
    }
    let spaced = names("name, rsi, serial\nA, 1, S1\n#Spare, none, S2\n");
    assert!(spaced.unwrap_err().contains("line 3: "));
}

#[test]
fn stray_quotes_that_join_rows_are_refused_by_line() {
    for delimiter in [",", ";", "\t"] {
        for text in [
            "sln,algid,kid,key,notes\n1,81,1,KEY,\"\n2,81,2,KEY,\"\n3,81,3,KEY,",
            "notes,sln,algid,kid,key\n\",1,81,1,KEY\n\",2,81,2,KEY\n,3,81,3,KEY",
            "sln,algid,kid,key,notes\n1,81,1,KEY,\"old\n2,81,2,KEY\n3,81,3,KEY,6\"",
            "sln,algid,kid,key,notes\n# see,\"\n2,81,2,KEY,\"\n3,81,3,KEY,",
            "key id (hex),key (hex)\n1,KEY,,,,\"\n2,KEY,,,,\"\n",
        ] {
            let message = refusal(&text.replace("KEY", DES).replace(',', delimiter));
            assert!(message.starts_with("row 2: a quote joins"), "{message}");
        }
        let list = "name,rsi,serial,notes\nA,1,S1,\"\nB,2,S2,\"\nC,3,S3,\n";
        let message = names(&list.replace(',', delimiter)).unwrap_err();
        assert!(message.contains("line 2: a quote joins"), "{message}");
    }
    let heading = format!("sln,algid,kid,key,\"notes\n1,81,1,{DES},\"\n2,81,2,{DES}");
    assert!(refusal(&heading).starts_with("row 1: a quote joins"));
    let heading = names("name,rsi,serial,\"notes\nA,1,S1,\"\nB,2,S2\n");
    assert!(heading.unwrap_err().contains("line 1: a quote joins"));
}

#[test]
fn a_note_may_have_line_breaks() {
    let note = "\"Smith, John\nnights, since 2024\"";
    let keys = format!("sln,algid,kid,key,notes\n1,81,1,KEY,{note}\n2,81,2,KEY,");
    assert_eq!(slns(&keys), [1, 2]);
    let list = format!("name,rsi,serial,notes\nA,1,S1,{note}\nB,2,S2,\n");
    assert_eq!(names(&list).unwrap(), ["A", "B"]);
}

#[test]
fn a_key_above_the_heading_is_refused() {
    let sorted = format!("1,81,1,{DES}\nsln,algid,kid,key\n2,81,2,{DES}");
    assert!(refusal(&sorted).starts_with("row 1: a key stands above the heading"));
}

#[test]
fn a_row_of_a_million_commas_is_refused() {
    let commas = ",".repeat(1_000_000);
    let keys = format!("sln,algid,kid,key\n1,81,1,{DES}\n{commas}\n2,81,2,{DES}");
    assert!(refusal(&keys).starts_with("row 3: the row has more than the limit"));
    assert!(refusal(&commas).starts_with("the key file has no heading"));
    let list = names(&format!("name,rsi,serial\n{commas}\nA,1,S1\n"));
    assert!(list.unwrap_err().contains("line 2: the row has more than"));
    assert!(names(&commas).is_err());
}

#[test]
fn the_usual_other_headings_are_read_and_a_missing_one_is_named() {
    for heading in [
        "SLN/CKR,Algorithm,Key ID,Key Value",
        "CKR,Algorithm ID,Key ID (hex),Key (hex)",
    ] {
        assert_eq!(slns(&format!("{heading}\n7,DES,1,KEY")), [7]);
    }
    let message = refusal(&format!("Keys\nsln,algid,id,secret\n1,81,1,{DES}"));
    assert!(
        message.starts_with("row 2: the heading has no column named kid or key;"),
        "{message}"
    );
}

#[test]
fn other_numbers_for_aes_are_taken_and_a_key_of_zeros_draws_a_warning() {
    let zeros = "0".repeat(32);
    let file = parse(&format!("sln,algid,kid,key\n1,89,1,{AES}\n2,24,2,{zeros}"));
    assert!(show(&file).iter().all(|key| key.contains("AES-128")));
    assert_eq!(file.warnings, [Warning::ZeroKey(Row(3))]);
}
