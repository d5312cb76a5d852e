//! Whole jobs: known answers, round trips, refusals and the output file.

use p25scm_files::voice::*;
use p25scm_p25::{AlgId, Algorithm, KeyId, Layout};
use proptest::prelude::*;

use crate::support::*;

/// Output of boatbod/op25 for frames of zeros: frames 9 and 18.
#[test]
fn known_answers() {
    let (aes, des) = (
        (Algorithm::Aes256, AES_KID, AES_KEY),
        (Algorithm::Des, DES_KID, DES_KEY),
    );
    for (extension, size, key, expected) in [
        (
            ".imb",
            12,
            des,
            ["393EDBA50E6ED91A1C6AD5", "AF38DF8272718518CD1B78"],
        ),
        (
            ".imb",
            12,
            aes,
            ["173EAF102F8AA448C5D899", "F396BCC07E65B93586017F"],
        ),
        (".amb", 8, des, ["103A5BE9419D00", "7EB2F451993880"]),
        (".amb", 8, aes, ["E31CCF53509C80", "410744A389DA80"]),
    ] {
        let (folder, name) = (Folder::new(), format!("zeros{extension}"));
        folder.write(&name, [extension.as_bytes(), &vec![0; 19 * size]].concat());
        folder
            .encrypt(&name, "out.mbe", &mut Software::with(&[key]))
            .unwrap();
        let frames = folder.frames("out.mbe");
        assert_eq!(
            [8, 17].map(|n| hex::encode_upper(frames[n].octets())),
            expected
        );
        let tagged = &folder.json("out.mbe")["frames"][18];
        assert_eq!(tagged["encryption_mi"], "6FE2802AA403828B00");
    }
}

#[test]
fn encrypted_mbe_has_its_tags() {
    for layout in Layout::ALL {
        let folder = Folder::new();
        folder.write("in.mbe", Call::clear(layout, 700).json().to_string());
        let report = folder
            .encrypt("in.mbe", "out.mbe", &mut Software::new())
            .unwrap();
        assert_eq!(folder.json("out.mbe"), Call::encrypted(layout, 700).json());
        let first = (Algorithm::Aes256, AES_KID, mi(MI));
        assert_eq!(
            (
                report.frames,
                report.ciphered,
                report.first.map(|at| (at.algorithm, at.kid, at.mi))
            ),
            (700, 700, Some(first))
        );
    }
}

#[test]
fn dsd_files_round_trip_with_options() {
    for layout in Layout::ALL {
        let name = if layout == Layout::Phase1 {
            "x.imb"
        } else {
            "x.amb"
        };
        let (folder, mut clear) = (Folder::new(), Call::clear(layout, 3000));
        clear.delay(50..3000, 180);
        folder.write("in.mbe", clear.json().to_string());
        let first = folder
            .encrypt("in.mbe", name, &mut Software::new())
            .unwrap()
            .first
            .unwrap();
        let mut options = options(first.algorithm, first.kid, first.mi);
        options.layout = Some(layout);
        let report = folder.decrypt(name, "out.mbe", &options).unwrap();
        assert_eq!(folder.frames("out.mbe"), folder.frames("in.mbe"));
        assert_eq!((report.layout, report.first), (layout, Some(first)));
    }
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(64))]

    #[test]
    fn mbe_round_trips_whatever_its_times(
        layout in prop::sample::select(&Layout::ALL),
        jumps in prop::collection::vec((0..100_usize, prop_oneof![-300..400_i64, (1..900_i64).prop_map(|n| 20 * n)]), 0..8),
        untimed in prop::collection::vec(0..100_usize, 0..4),
    ) {
        let (folder, mut clear) = (Folder::new(), Call::clear(layout, 100));
        jumps.into_iter().for_each(|(first, ms)| clear.delay(first..100, ms));
        for n in untimed {
            clear.frames[n].as_object_mut().unwrap().shift_remove("time");
        }
        for frame in clear.frames.iter_mut().step_by(4) {
            frame["tag"] = "SACCH 1".into();
        }
        folder.write("in.mbe", clear.json().to_string());
        folder.encrypt("in.mbe", "mid.mbe", &mut Software::new()).unwrap();
        folder.decrypt("mid.mbe", "out.mbe", &DecryptOptions::default()).unwrap();
        prop_assert_eq!(folder.json("out.mbe"), clear.json());
    }
}

#[test]
fn progress_rises_to_the_total() {
    let folder = Folder::new();
    folder.write(
        "in.mbe",
        Call::encrypted(Layout::Phase2, 1000).json().to_string(),
    );
    let (input, output, mut calls) = (folder.path("in.mbe"), folder.path("out.amb"), Vec::new());
    let progress = |done, total| calls.push((done, total));
    decrypt_file(
        &input,
        &output,
        &Default::default(),
        &mut Software::new(),
        progress,
    )
    .unwrap();
    assert!(calls.len() > 3 && calls.is_sorted());
    assert_eq!(calls.last(), Some(&(1000, 1000)));
}

/// The message for `call`, which must leave the folder as it was.
fn refusal(call: &Call, options: &DecryptOptions) -> String {
    let (folder, mut options) = (Folder::new(), options.clone());
    options.overwrite = true;
    folder.write("in.mbe", call.json().to_string());
    folder.write("out.mbe", "precious");
    let message = folder
        .decrypt("in.mbe", "out.mbe", &options)
        .unwrap_err()
        .to_string();
    assert_eq!(folder.names(), ["in.mbe", "out.mbe"]);
    assert_eq!(folder.read("out.mbe"), b"precious");
    message
}

#[test]
fn failures_name_the_cause_and_the_frame() {
    let with = |layout, n: usize, field: &str, value: u16| {
        let mut call = Call::encrypted(layout, 400);
        let tagged = call.frames[n..]
            .iter_mut()
            .filter_map(|frame| frame.get_mut(field));
        tagged.for_each(|old| *old = value.into());
        refusal(&call, &DecryptOptions::default())
    };
    assert_eq!(
        with(Layout::Phase1, 0, "encryption_key_id", 0x77),
        "frame 1: no AES-256 key has the ID 0x0077"
    );
    assert!(with(Layout::Phase1, 360, "encryption_key_id", 0x77).starts_with("frame 361: no AES"));
    assert!(
        with(Layout::Phase2, 36, "encryption_algorithm", 0xAA)
            .starts_with("frame 37: ALGID 0xAA (ADP) is not supported")
    );
    assert!(
        with(Layout::Nxdn, 0, "encryption_algorithm", 1).starts_with("frame 1: the NXDN scrambler")
    );
}

#[test]
fn a_file_without_an_mi_names_the_options() {
    let mut call = Call::encrypted(Layout::Phase1, 18);
    call.frames[0]["encryption_mi"] = "000000000000000000".into();
    assert!(refusal(&call, &DecryptOptions::default()).ends_with("--algid, --kid and --mi"));

    call.untag(0);
    let mut given = options(Algorithm::Aes256, KeyId(1), mi(MI));
    for (algid, expected) in [
        (None, "--mi"),
        (Some(AlgId::CLEAR), "--mi"),
        (Some(AlgId(0xAA)), "ADP"),
    ] {
        given.algid = algid;
        assert!(refusal(&call, &given).contains(expected));
    }
    given.first_index = 18;
    assert!(refusal(&call, &given).contains("below 18"));
}

#[test]
fn encrypting_twice_is_refused() {
    let (folder, mut call) = (Folder::new(), Call::encrypted(Layout::Phase1, 40));
    for encrypted in [true, false] {
        call.encrypted = encrypted;
        folder.write("in.mbe", call.json().to_string());
        let result = folder.encrypt("in.mbe", "out.mbe", &mut Software::new());
        assert!(matches!(result, Err(Error::AlreadyEncrypted)));
        assert_eq!(folder.names(), ["in.mbe"]);
    }
}

#[test]
fn output_replaces_a_file_only_when_told() {
    let (folder, mut options) = (Folder::new(), DecryptOptions::default());
    folder.write("in.mbe", Call::clear(Layout::Phase1, 1).json().to_string());
    folder.write("out.imb", "old");
    assert!(matches!(
        folder.decrypt("in.mbe", "out.imb", &options),
        Err(Error::Exists(_))
    ));
    assert_eq!(folder.read("out.imb"), b"old");
    options.overwrite = true;
    folder.decrypt("in.mbe", "out.imb", &options).unwrap();
    assert_eq!(folder.frames("out.imb"), [plain(Layout::Phase1, 0)]);
    assert_eq!(folder.names(), ["in.mbe", "out.imb"]);

    std::fs::hard_link(folder.path("in.mbe"), folder.path("link.mbe")).unwrap();
    for name in ["in.mbe", "./in.mbe", "link.mbe"] {
        assert!(matches!(
            folder.decrypt("in.mbe", name, &options),
            Err(Error::SameFile(_))
        ));
    }
    std::fs::create_dir(folder.path("folder.mbe")).unwrap();
    for name in ["folder.mbe", "absent/out.mbe"] {
        assert!(matches!(
            folder.decrypt("in.mbe", name, &options),
            Err(Error::File { .. })
        ));
    }
}
