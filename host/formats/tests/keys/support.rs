//! What the tests of every format share.

use p25scm_files::keys::{self, Error, KeyFile};
use proptest::{
    prelude::*,
    sample::{Index, select},
};

pub const AES: &str = "000102030405060708090A0B0C0D0E0F";
pub const DES: &str = "0123456789ABCDEF";

pub fn show(file: &KeyFile) -> Vec<String> {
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

pub fn parse(text: &str) -> KeyFile {
    keys::parse(text.as_bytes()).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

pub fn refusal(text: &str) -> String {
    message(keys::parse(text.as_bytes()).unwrap_err())
}

/// Also checks that no part of a key shows.
pub fn message(error: Error) -> String {
    let shown = format!("{error} {error:?}").to_uppercase();
    assert!(
        !["0405", "4567", "ABCD"]
            .iter()
            .any(|part| shown.contains(part)),
        "{shown}"
    );
    error.to_string()
}

/// `sample` with a few octets changed.
pub fn damaged(sample: &str) -> impl Strategy<Value = Vec<u8>> + use<> {
    let sample = sample.as_bytes().to_vec();
    let octet = prop_oneof![any::<u8>(), select(b"\",\n\r{}[]<>/&#\\")];
    prop::collection::vec((any::<Index>(), octet), 1..5).prop_map(move |edits| {
        let mut octets = sample.clone();
        for (at, octet) in edits {
            *at.get_mut(&mut octets) = octet;
        }
        octets
    })
}
