//! The key files in `tests/cases`.

use std::path::Path;

use p25scm_files::keys::{self, KeyFile, Options, Place, Problem, Warning};
use p25scm_p25::Algorithm;

use crate::support::*;

fn read(name: &str) -> KeyFile {
    let mut options = Options::default();
    options.password = Some("test");
    keys::read_with(&Path::new("tests/cases").join(name), &options).unwrap()
}

#[test]
fn des_parity_is_mended_where_the_owner_of_the_format_ignores_it() {
    for (name, place) in [
        ("15-des-parity.json", Place::Line(1)),
        ("15-des-parity.csv", Place::Row(3)),
    ] {
        let file = read(name);
        assert_eq!(file.keys[0].key.expose(), Vec::from_iter(0..32));
        // The file has 1122334455667788, in which every octet has even parity.
        assert_eq!(show(&file)[1], "None 2 Tek DES 0x0002 1023324554677689 ");
        assert!(file.warnings.contains(&Warning::ParityMended(place)));
    }
}

#[test]
fn a_dsd_fme_key_with_zero_values_serves_both_ciphers() {
    let file = read("17-aes128-zero-columns.csv");
    let zeros = "0".repeat(32);
    assert_eq!(
        show(&file),
        [
            format!("None 1 Tek AES-256 0x0003 {AES}{zeros} "),
            format!("None 2 Tek AES-128 0x0003 {AES} ")
        ]
    );
    let warning = Warning::AlsoShorter(Place::Row(2), Algorithm::Aes128);
    assert_eq!(file.warnings, [warning]);

    let file = parse(&format!("key id (hex),key\n1,{DES},0,0,0\n2,{DES}\n"));
    let ciphers = file.keys.iter().map(|key| (key.kid.0, key.key.algorithm()));
    use Algorithm::*;
    assert!(ciphers.eq([(1, Aes256), (2, Des), (1, Aes128), (1, Des)]));
}

#[test]
fn one_odd_entry_does_not_block_a_container() {
    let file = read("19-one-odd-key.ekc");
    assert_eq!(Vec::from_iter(file.keys.iter().map(|key| key.sln.0)), [1]);
    assert!(matches!(
        file.warnings[..],
        [Warning::SkippedEntry {
            place: Place::Item(2),
            kid: Some(_),
            problem: Problem::Zero("sln")
        }]
    ));
}
