//! The recordings in `tests/cases`, which release 0.1.1 got wrong.

use std::path::{Path, PathBuf};

use p25scm_files::{keys, voice::*};
use p25scm_p25::{AlgId, Algorithm, Frame, KeyId};

use crate::support::*;

fn case(name: &str) -> PathBuf {
    Path::new("tests/cases").join(name)
}

fn device(key_file: &str) -> Software {
    let mut device = Software::new();
    let keys = keys::read(&case(key_file)).unwrap().keys;
    device.keys = keys
        .iter()
        .map(|it| (it.key.algorithm(), it.kid, it.key.expose().to_vec()))
        .collect();
    device
}

/// The numbers of the frames that come out, each of which must be its plaintext.
fn decrypt_case(name: &str, key_file: &str, options: &DecryptOptions) -> (Vec<usize>, Report) {
    let (output, format) = if name.contains("p2") {
        ("out.amb", Format::Amb)
    } else {
        ("out.imb", Format::Imb)
    };
    let (folder, input) = (Folder::new(), case(&format!("{name}.mbe")));
    let report = decrypt_file(
        &input,
        &folder.path(output),
        options,
        &mut device(key_file),
        |_, _| {},
    )
    .unwrap();
    let wanted = records(
        std::fs::read(case(&format!("{name}.want{format}"))).unwrap(),
        format,
    )
    .unwrap();
    let number = |frame: Frame| {
        wanted
            .iter()
            .position(|it| it.frame == frame)
            .expect("noise was given out as voice")
    };
    (
        folder.frames(output).into_iter().map(number).collect(),
        report,
    )
}

#[test]
fn every_frame_comes_out_and_none_is_counted_as_lost() {
    for (name, key_file, frames) in [
        ("02-p1-late-stamp", "keys.csv", 18),
        ("04-p1-early-tag-short", "keys.csv", 18),
        ("07-p2-one-tag", "keys.csv", 36),
        ("09-p1-jitter", "keys.csv", 36),
        ("17-aes128", "17-aes128-zero-columns.csv", 18),
        ("18-aes128-algid-89", "18-aes128.csv", 18),
    ] {
        let (numbers, report) = decrypt_case(name, key_file, &Default::default());
        assert_eq!(numbers, Vec::from_iter(0..frames), "{name}");
        assert_eq!(
            (report.ciphered, report.lost, report.speech),
            (frames as u64, 0, Speech::Likely),
            "{name}"
        );
    }
}

/// A 2V burst is followed by a 4V burst that is alone in its fragment, and the tag shows which.
#[test]
fn a_lost_phase_2_burst_gives_no_noise() {
    let (numbers, report) = decrypt_case("01-p2-lost-burst", "keys.csv", &Default::default());
    assert_eq!(numbers, Vec::from_iter((0..18).chain(22..50)));
    assert_eq!((report.withheld, report.lost), (4, 4));
}

#[test]
fn a_clear_reply_after_a_pause_is_not_decrypted() {
    let (numbers, report) = decrypt_case("05-p1-clear-reply", "keys.csv", &Default::default());
    assert_eq!(
        (numbers, report.ciphered, report.clear),
        (Vec::from_iter(0..72), 18, 54)
    );
}

#[test]
fn a_call_with_algid_zero_is_clear() {
    for algid in [None, Some(AlgId::CLEAR)] {
        let mut options = DecryptOptions::default();
        options.algid = algid;
        let (numbers, report) = decrypt_case("11-p1-algid-zero", "keys.csv", &options);
        assert_eq!(
            (numbers.len(), report.clear, report.unused.algid),
            (18, 18, false)
        );
    }
}

#[test]
fn options_decrypt_a_call_that_the_recorder_took_for_clear_or_are_reported() {
    let (numbers, report) = decrypt_case(
        "12-p1-flag-false",
        "keys.csv",
        &options(Algorithm::Aes256, KeyId(1), mi(MI)),
    );
    assert_eq!(
        (numbers.len(), report.ciphered, report.unused),
        (9, 9, UnusedOptions::default())
    );

    let wrong = options(Algorithm::Aes256, KeyId(1), mi(99));
    let (folder, input) = (Folder::new(), case("12-p1-flag-false.mbe"));
    let report = decrypt_file(
        &input,
        &folder.path("out.imb"),
        &wrong,
        &mut device("keys.csv"),
        |_, _| {},
    )
    .unwrap();
    assert!(report.unused.algid && report.unused.kid && report.unused.mi);
}

#[test]
fn encryption_writes_the_version_of_its_tags() {
    let folder = Folder::new();
    folder.write(
        "in.mbe",
        std::fs::read(case("13-p1-clear-no-version.mbe")).unwrap(),
    );
    folder
        .encrypt("in.mbe", "out.mbe", &mut device("keys.csv"))
        .unwrap();
    assert_eq!(folder.json("out.mbe")["version"], 2);
}

/// The file's tags are placed as in version 2, but the file does not say so.
#[test]
fn a_file_that_was_encrypted_without_a_version_still_opens() {
    let (folder, input) = (Folder::new(), case("21-p1-encrypted-no-version.mbe"));
    decrypt_file(
        &input,
        &folder.path("out.mbe"),
        &Default::default(),
        &mut device("keys.csv"),
        |_, _| {},
    )
    .unwrap();
    let clear = std::fs::read(case("13-p1-clear-no-version.mbe")).unwrap();
    assert_eq!(
        records(folder.read("out.mbe"), Format::Mbe).unwrap(),
        records(clear, Format::Mbe).unwrap()
    );
}

#[test]
fn ruined_frames_stay_ruined() {
    let (folder, mut device) = (Folder::new(), device("keys.csv"));
    let mut decrypt = |input: &Path, output| {
        decrypt_file(
            input,
            &folder.path(output),
            &Default::default(),
            &mut device,
            |_, _| {},
        )
        .unwrap()
    };
    let first = decrypt(&case("14-p1-ruined-frames.mbe"), "out.mbe");
    let second = decrypt(&folder.path("out.mbe"), "again.mbe");
    assert_eq!((first.ciphered, first.beyond_repair), (18, 9));
    assert_eq!(
        (second.beyond_repair, second.corrected_bits),
        (9, first.corrected_bits)
    );
    let third = folder
        .encrypt("out.mbe", "encrypted.mbe", &mut Software::new())
        .unwrap();
    let written = records(folder.read("encrypted.mbe"), Format::Mbe).unwrap();
    assert_eq!(
        written
            .iter()
            .map(|it| u64::from(it.corrected))
            .sum::<u64>(),
        third.corrected_bits
    );
    assert_eq!(third.corrected_bits, first.corrected_bits);
}

#[test]
fn the_whole_frames_of_a_cut_amb_are_saved_on_request() {
    let (folder, mut options) = (Folder::new(), EncryptOptions::default());
    let encrypt = |options: &_| {
        encrypt_file(
            &case("20-cut.amb"),
            &folder.path("out.mbe"),
            options,
            &mut device("keys.csv"),
            |_, _| {},
        )
    };
    assert!(encrypt(&options).unwrap_err().is_cut_short());
    options.salvage_cut_file = true;
    let report = encrypt(&options).unwrap();
    assert_eq!(
        (
            report.ciphered,
            report.is_cut_short,
            folder.frames("out.mbe").len()
        ),
        (3, true, 3)
    );
}
