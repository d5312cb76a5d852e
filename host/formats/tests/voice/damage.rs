//! Bad tags, missing keys, cut files and wrong keys.

use p25scm_files::voice::*;
use p25scm_p25::{AlgId, Algorithm, KeyId, Layout};
use serde_json::{Value, json};

use crate::support::*;

fn keep_going() -> DecryptOptions {
    let mut options = DecryptOptions::default();
    (options.salvage_cut_file, options.skip_missing_keys) = (true, true);
    options
}

#[test]
fn one_bad_tag_anywhere_loses_no_frame() {
    let flipped = |mi: &Value, digit: usize| {
        let mut text = mi.as_str().unwrap().to_owned();
        let wrong = u8::from_str_radix(&text[digit..=digit], 16).unwrap() ^ 4;
        text.replace_range(digit..=digit, &format!("{wrong:X}"));
        text
    };
    for layout in Layout::ALL {
        let period = usize::from(layout.frames_per_mi());
        for (superframes, bad) in [(2, 0), (2, 1), (4, 0), (4, 2), (4, 3)] {
            let (whole, n) = (Call::encrypted(layout, superframes * period), bad * period);
            let mi = &whole.frames[n]["encryption_mi"];
            for damage in [
                json!({"encryption_key_id": 0x4001}),
                json!({"encryption_key_id": DES_KID.0}),
                json!({"encryption_algorithm": 0}),
                json!({"encryption_algorithm": 0x80}),
                json!({"encryption_algorithm": 0x85}),
                json!({"encryption_algorithm": 0xAA}),
                json!({"encryption_mi": flipped(mi, 0)}),
                json!({"encryption_mi": flipped(mi, 15)}),
                json!({"encryption_algorithm": 0x37, "encryption_key_id": 999, "encryption_mi": "0123456789ABCDEF"}),
            ] {
                let mut call = whole.clone();
                call.frames[n]
                    .as_object_mut()
                    .unwrap()
                    .extend(damage.as_object().unwrap().clone());
                let outcome = call
                    .decrypt_with(&Default::default())
                    .map(|(numbers, _)| numbers.len());
                assert_eq!(
                    outcome.ok(),
                    Some(call.frames.len()),
                    "{layout}, tag {bad} of {superframes}: {damage}"
                );
            }
        }
    }
}

#[test]
fn a_second_key_that_is_missing_is_an_error_or_is_skipped() {
    for (field, value, missing) in [
        ("encryption_key_id", 0x77, (AlgId(0x81), Some(KeyId(0x77)))),
        ("encryption_algorithm", 0xAA, (AlgId(0xAA), Some(DES_KID))),
    ] {
        let mut call = Call::encrypted(Layout::Phase1, 90);
        call.rekey(36, Algorithm::Des, DES_KID, mi(77));
        call.delay(36..90, 700);
        (36..90)
            .step_by(18)
            .for_each(|n| call.frames[n][field] = value.into());
        let error = call.decrypt_with(&Default::default()).unwrap_err();
        assert!(error.to_string().starts_with("frame 37: "), "{error}");
        let (numbers, report) = call.decrypt_with(&keep_going()).unwrap();
        assert_eq!(
            (numbers, report.keyless, report.missing_key),
            (Vec::from_iter(0..36), 54, Some(missing))
        );

        // With nothing to save, the job fails all the same.
        call.frames.drain(..36);
        assert!(call.decrypt_with(&keep_going()).is_err());
    }
}

#[test]
fn every_cut_is_salvaged_up_to_its_last_whole_frame() {
    for layout in Layout::ALL {
        let text = Call::encrypted(layout, 40).json().to_string();
        for length in (0..text.len()).step_by(37) {
            let (cut, air) = (&text[..length.max(1)], layout.into());
            let refusal =
                decrypt_text(cut, air, &Default::default(), &mut Software::new()).unwrap_err();
            assert!(refusal.is_cut_short(), "{refusal}");
            let whole = cut.matches("\"}").count();
            let Ok((frames, report)) = decrypt_text(cut, air, &keep_going(), &mut Software::new())
            else {
                assert_eq!(whole, 0);
                continue;
            };
            assert_eq!(frames, Vec::from_iter((0..whole).map(|n| plain(layout, n))));
            assert!(report.is_cut_short);
        }
    }
}

#[test]
fn a_wrong_key_is_told_and_changes_the_output_only_when_strict() {
    let mut strict = DecryptOptions::default();
    strict.strict = true;
    for layout in Layout::ALL {
        let text = Call::encrypted(layout, 108).json().to_string();
        let decrypt = |key: &str, options: &_| {
            decrypt_text(
                &text,
                layout.into(),
                options,
                &mut Software::with(&[(Algorithm::Aes256, AES_KID, key)]),
            )
        };
        assert_eq!(decrypt(AES_KEY, &strict).unwrap().1.speech, Speech::Likely);
        let wrong = AES_KEY.replacen('0', "8", 1);
        let (frames, report) = decrypt(&wrong, &Default::default()).unwrap();
        assert_eq!((frames.len(), report.speech), (108, Speech::Unlikely));
        assert!(matches!(
            decrypt(&wrong, &strict),
            Err(Error::UnlikelySpeech)
        ));
    }
    assert_eq!(
        Call::encrypted(Layout::Phase1, 3).decrypt().1.speech,
        Speech::Unknown
    );
}

#[test]
fn a_right_key_does_not_hide_a_wrong_one() {
    let mut call = Call::encrypted(Layout::Phase1, 540);
    call.rekey(486, Algorithm::Des, DES_KID, mi(77));
    let mut device = Software::new();
    device.keys[1].2[0] ^= 6;
    let outcome = decrypt_text(
        &call.json().to_string(),
        Layout::Phase1.into(),
        &Default::default(),
        &mut device,
    );
    assert_eq!(outcome.unwrap().1.speech, Speech::Unlikely);
}

#[test]
fn options_that_the_file_overrules_are_reported() {
    let call = Call::encrypted(Layout::Phase1, 36);
    let unused = |options: &_| call.decrypt_with(options).unwrap().1.unused;
    assert_eq!(
        unused(&options(Algorithm::Aes256, AES_KID, mi(MI))),
        UnusedOptions::default()
    );
    let mut given = options(Algorithm::Des, DES_KID, mi(99));
    (given.first_index, given.layout) = (3, Some(Layout::Nxdn));
    let all = unused(&given);
    assert!(all.algid && all.kid && all.mi && all.first_index && all.layout);
}

#[test]
fn info_names_every_key_without_a_device() {
    let mut call = Call::encrypted(Layout::Phase1, 90);
    call.rekey(36, Algorithm::Des, DES_KID, mi(77));
    call.delay(36..90, 700);
    call.frames[54]["encryption_key_id"] = 0x77.into();
    let text = call.json().to_string();
    let found = info(
        Source::Pipe(Spool::new(&text.as_bytes()[..text.len() - 9]).unwrap()),
        None,
    )
    .unwrap();
    let keys = Vec::from_iter(
        found
            .keys
            .iter()
            .map(|key| (key.algid.0, key.kid, key.frames)),
    );
    assert_eq!(keys, [(0x84, Some(AES_KID), 36), (0x81, Some(DES_KID), 53)]);
    assert_eq!(
        (found.frames, found.first_mi, found.is_cut_short),
        (89, Some(mi(MI)), true)
    );
}
