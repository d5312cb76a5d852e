//! Recordings of a real radio.

use p25scm_files::{parse, voice::*};
use p25scm_p25::{Air, Frame, Layout};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::support::*;

const NAMES: [&str; 2] = ["p25_aes256_1", "p25_des_ofb_1"];
const DMR_NAMES: [&str; 2] = ["dmr_aes128_1", "dmr_aes256_1"];

fn read(name: &str) -> String {
    std::fs::read_to_string(p25scm_testkit::shared_vector(name)).unwrap()
}

fn recording(name: &str) -> (String, Software) {
    let facts = read(&format!("recordings/{name}/key.txt"));
    let fact = |name| {
        facts
            .lines()
            .find_map(|line| line.strip_prefix(name))
            .unwrap()
    };
    let algorithm = parse::algorithm(parse::algid(fact("algid=")).unwrap()).unwrap();
    let key = (
        algorithm,
        parse::key_id(fact("key_id=")).unwrap(),
        fact("key_hex="),
    );
    (
        read(&format!("recordings/{name}/encrypted.mbe")),
        Software::with(&[key]),
    )
}

fn decrypt(text: &str, device: &mut Software) -> (Folder, Vec<Frame>, Report) {
    let folder = Folder::new();
    folder.write("in.mbe", text);
    let (input, output) = (folder.path("in.mbe"), folder.path("clear.mbe"));
    let report = decrypt_file(&input, &output, &Default::default(), device, |_, _| {}).unwrap();
    let frames = folder.frames("clear.mbe");
    (folder, frames, report)
}

#[test]
#[ignore = "reads ../shared"]
fn decrypt_and_encrypt_again_octet_for_octet() {
    let vectors: Value = serde_json::from_str(&read("air-vectors.json")).unwrap();
    for name in NAMES {
        let (text, mut device) = recording(name);
        let (folder, frames, report) = decrypt(&text, &mut device);
        assert_eq!((report.withheld, report.lost, report.clear), (0, 0, 0));
        assert!(
            frames
                .windows(2)
                .all(|pair| (pair[0].octets()[10] ^ pair[1].octets()[10]) & 1 == 1)
        );
        let mut vectors = vectors["vectors"].as_array().unwrap().iter();
        let vector = vectors
            .find(|vector| vector["id"] == format!("radio-{name}"))
            .unwrap();
        let found = frames[36..54]
            .iter()
            .map(|frame| hex::encode_upper(frame.octets()));
        assert_eq!(Value::from_iter(found), vector["plaintext"]);

        device.next_mi = report.first.unwrap().mi.get();
        folder
            .encrypt("clear.mbe", "again.mbe", &mut device)
            .unwrap();
        assert_eq!(folder.read("again.mbe"), text.as_bytes());
    }
}

#[test]
#[ignore = "reads ../shared"]
fn late_entry_and_loss_with_both_kinds_of_tag() {
    for (name, early) in NAMES
        .into_iter()
        .flat_map(|name| [(name, false), (name, true)])
    {
        let (text, mut device) = recording(name);
        let (_, mut expected, _) = decrypt(&text, &mut device);
        let json: Value = serde_json::from_str(&text).unwrap();
        let frames = json["frames"].as_array().unwrap().clone();
        let mut call = Call {
            layout: Layout::Phase1,
            encrypted: true,
            frames,
        };
        if early {
            (18..call.frames.len())
                .step_by(18)
                .for_each(|n| call.move_tag(n, n - 9));
        }
        for lost in [378..387, 108..135, 45..54, 0..9] {
            call.frames.drain(lost.clone());
            expected.drain(lost);
        }
        let (_, frames, report) = decrypt(&call.json().to_string(), &mut device);
        assert_eq!(frames, expected);
        assert_eq!(report.lost, 45);
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_verdict_is_right_under_the_key_and_under_100_others() {
    for (name, air) in NAMES
        .map(|name| (name, Air::Phase1))
        .into_iter()
        .chain(DMR_NAMES.map(|name| (name, Air::Dmr)))
    {
        let (text, mut device) = recording(name);
        let verdict = |device: &mut _| {
            decrypt_text(&text, air, &Default::default(), device)
                .unwrap()
                .1
                .speech
        };
        assert_eq!(verdict(&mut device), Speech::Likely, "{name}");
        let right = device.keys[0].2.clone();
        for n in 0..100 {
            // Half are typing errors. DES ignores the lowest bit of each octet, so that bit is spared.
            let mut rng = ChaCha8Rng::seed_from_u64(n);
            let key = &mut device.keys[0].2;
            key.clone_from(&right);
            match n % 2 {
                0 => rng.fill(&mut key[..]),
                _ => key[rng.random_range(0..right.len())] ^= 1 << rng.random_range(1..8),
            }
            assert_eq!(
                verdict(&mut device),
                Speech::Unlikely,
                "{name}, wrong key {n}"
            );
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn dmr_decrypts_with_and_without_tags_and_encrypts_to_the_recorded_bits() {
    // The wrong late-entry bits in each recording, as counted by a separate script.
    for (name, errors) in DMR_NAMES.into_iter().zip([15, 4]) {
        let (text, mut device) = recording(name);
        let (folder, frames, report) = decrypt(&text, &mut device);
        assert_eq!(
            (report.withheld, report.lost, report.speech),
            (0, 0, Speech::Likely),
            "{name}"
        );

        let mut named = DecryptOptions::default();
        (named.algid, named.kid) = (Air::Dmr.algid(device.keys[0].0), Some(device.keys[0].1));
        let tagless = read(&format!("recordings/{name}/encrypted_legacy.mbe"));
        assert_eq!(
            decrypt_text(&tagless, Air::Dmr, &named, &mut device)
                .unwrap()
                .0,
            frames
        );

        device.next_mi = report.first.unwrap().mi.get();
        folder
            .encrypt("clear.mbe", "again.mbe", &mut device)
            .unwrap();
        let [sent, again] = [text.into_bytes(), folder.read("again.mbe")]
            .map(|file| records(file, Format::Mbe).unwrap());
        let (mut tags, mut other_bits) = (0, 0);
        for (n, (sent, again)) in sent.iter().zip(&again).enumerate() {
            assert_eq!(
                voice_bits(Air::Dmr, sent.frame),
                voice_bits(Air::Dmr, again.frame)
            );
            assert_eq!(sent.corrected, again.corrected);
            if sent.encryption.is_some() {
                assert_eq!(sent.encryption, again.encryption, "frame {n}");
                tags += 1;
            }
            // This radio inverts two check bits of some words, in bursts D and F.
            let differing = sent
                .frame
                .octets()
                .iter()
                .zip(again.frame.octets())
                .map(|(a, b)| (a ^ b).count_ones());
            let is_quirk = matches!(n % 18 / 3, 3 | 5);
            other_bits += differing.sum::<u32>().saturating_sub(is_quirk.into());
        }
        assert!(tags >= 19);
        assert_eq!(other_bits, errors, "{name}");
    }
}
