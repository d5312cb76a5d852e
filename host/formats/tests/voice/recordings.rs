//! Recordings of a real radio.

use p25scm_files::{parse, voice::*};
use p25scm_p25::{Frame, Layout};
use serde_json::Value;

use crate::support::*;

const NAMES: [&str; 2] = ["p25_aes256_1", "p25_des_ofb_1"];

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
    let algorithm = parse::algid(fact("algid=")).unwrap().algorithm().unwrap();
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
