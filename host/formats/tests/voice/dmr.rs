//! DMR: late-entry bits in place of tags.

use p25scm_files::voice::*;
use p25scm_p25::{Air, AlgId, Algorithm, Frame, KeyId, Layout};
use serde_json::Value;

use crate::support::*;

const SILENCE: Frame = Frame::ambe([0xF8, 0x01, 0xA9, 0x9F, 0x8C, 0xE0, 0x80]);

/// A folder with `count` clear frames in `in.mbe`.
fn clear_call(count: usize) -> Folder {
    let (folder, mut json) = (Folder::new(), Call::clear(Layout::Phase2, count).json());
    json["protocol"] = "DMR".into();
    folder.write("in.mbe", json.to_string());
    folder
}

fn voice(frames: Vec<Frame>) -> Vec<Frame> {
    frames
        .into_iter()
        .map(|frame| voice_bits(Air::Dmr, frame))
        .collect()
}

fn named() -> DecryptOptions {
    let mut options = DecryptOptions::default();
    (options.algid, options.kid, options.air) = (Some(AlgId(0x25)), Some(AES_KID), Some(Air::Dmr));
    options
}

#[test]
fn a_call_of_any_length_round_trips_with_its_tags() {
    for count in [1, 3, 17, 18, 19, 21, 40, 5000] {
        let folder = clear_call(count);
        folder
            .encrypt("in.mbe", "air.mbe", &mut Software::new())
            .unwrap();
        let first = &folder.json("air.mbe")["frames"][0];
        assert_eq!(
            [&first["encryption_algorithm"], &first["encryption_mi"]],
            [&Value::from(0x25), &"12345678".into()]
        );
        let report = folder
            .decrypt("air.mbe", "out.mbe", &Default::default())
            .unwrap();
        assert_eq!(
            voice(folder.frames("out.mbe")),
            voice(folder.frames("in.mbe")),
            "{count}"
        );
        assert_eq!(
            (report.air, folder.json("out.mbe")["protocol"].as_str()),
            (Air::Dmr, Some("DMR"))
        );
    }
}

#[test]
fn the_bits_give_the_mi_of_a_file_that_has_neither_tags_nor_times() {
    let folder = clear_call(108);
    folder
        .encrypt("in.mbe", "air.amb", &mut Software::new())
        .unwrap();
    let (mut octets, mut expected) = (folder.read("air.amb"), voice(folder.frames("in.mbe")));
    octets.drain(4..4 + 8 * 6);
    expected.drain(..6);
    folder.write("late.amb", octets);
    folder.decrypt("late.amb", "out.amb", &named()).unwrap();
    assert_eq!(voice(folder.frames("out.amb")), expected);

    let mut nameless = named();
    (nameless.algid, nameless.kid) = (None, None);
    assert!(matches!(
        folder.decrypt("late.amb", "none.amb", &nameless),
        Err(Error::NoKeyId)
    ));
    nameless.mi = Some(mi(MI));
    assert!(matches!(
        folder.decrypt("late.amb", "none.amb", &nameless),
        Err(Error::MiLength(Air::Dmr))
    ));
}

#[test]
fn silence_that_a_radio_has_left_clear_stays_silence() {
    let folder = clear_call(54);
    folder
        .encrypt("in.mbe", "air.mbe", &mut Software::new())
        .unwrap();
    let (mut json, mut expected) = (folder.json("air.mbe"), folder.frames("in.mbe"));
    (json["frames"][20]["hex"], expected[20]) = (air_hex(SILENCE).into(), SILENCE);
    let (frames, _) = decrypt_text(
        &json.to_string(),
        Air::Dmr,
        &Default::default(),
        &mut Software::new(),
    )
    .unwrap();
    assert_eq!((frames[20], voice(frames)), (SILENCE, voice(expected)));
}

#[test]
fn other_ciphers_and_long_key_ids_are_refused_by_name() {
    let folder = clear_call(36);
    let long = &mut Software::with(&[(Algorithm::Aes256, KeyId(0x100), AES_KEY)]);
    assert!(matches!(
        folder.encrypt("in.mbe", "air.mbe", long),
        Err(Error::DmrKeyId(_))
    ));
    folder
        .encrypt("in.mbe", "air.mbe", &mut Software::new())
        .unwrap();
    let text = String::from_utf8(folder.read("air.mbe"))
        .unwrap()
        .replace(" : 37,", " : 33,");
    let error =
        decrypt_text(&text, Air::Dmr, &Default::default(), &mut Software::new()).unwrap_err();
    assert!(
        error
            .to_string()
            .starts_with("frame 1: DMR's ALGID 0x21 (RC4) is not"),
        "{error}"
    );
}
