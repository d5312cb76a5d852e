//! `encrypt` and `decrypt`.

use std::fs::File;
use std::process::Stdio;

use p25scm_driver::p25::{Algorithm, Frame, Key, Layout, Position};
use p25scm_files::voice::{Format, Reader};
use p25scm_reference::Call;
use serde_json::Value;

use crate::home::Home;
use crate::json::assert_released_fields;

const AES: &str = "603DEB1015CA71BE2B73AEF0857D77811F352C073B6108D72D9810A30914DFF4";
const DES: &str = "0123456789ABCDEF";

/// With two keys, and 400 frames of each vocoder.
fn home() -> Home {
    let home = Home::new();
    home.write(
        "keys.csv",
        format!("sln,algid,kid,key\n1,aes256,1A2B,{AES}\n2,81,7,{DES}\n"),
    );
    for (name, octets) in [("in.imb", 11), ("in.amb", 7)] {
        let mut file = format!(".{}", &name[3..]).into_bytes();
        for _ in 0..400 {
            file.push(0);
            file.extend(&rand::random::<[u8; 11]>()[..octets - 1]);
            file.push(rand::random::<u8>() & 1);
        }
        home.write(name, file);
    }
    home
}

fn frames(home: &Home, name: &str) -> Vec<Frame> {
    let path = home.path(name);
    let reader = Reader::new(File::open(&path).unwrap(), Format::of(&path).unwrap()).unwrap();
    reader.map(|record| record.unwrap().frame).collect()
}

fn in_software(
    frames: Vec<Frame>,
    algorithm: Algorithm,
    key: &str,
    layout: Layout,
    report: &Value,
) -> Vec<Frame> {
    let key = Key::new(algorithm, &hex::decode(key).unwrap()).unwrap();
    let start = Position::start(report["mi"].as_str().unwrap().parse().unwrap());
    let mut call = Call::new(&key, layout, start);
    frames.into_iter().map(|frame| call.apply(frame)).collect()
}

#[test]
fn phase1_there_and_back_with_a_masked_trace() {
    let home = home();
    let report = home.json(
        "encrypt in.imb -o air.mbe --ckr 1 --keys keys.csv --trace spi.txt",
        0,
    );
    assert_released_fields("encrypt", &report);
    assert_eq!(
        [&report["algid"], &report["kid"], &report["frames"]],
        [0x84, 0x1A2B, 400]
    );
    let expected = in_software(
        frames(&home, "in.imb"),
        Algorithm::Aes256,
        AES,
        Layout::Phase1,
        &report,
    );
    assert_eq!(frames(&home, "air.mbe"), expected);

    let trace = String::from_utf8(home.read("spi.txt"))
        .unwrap()
        .to_uppercase();
    let esn = String::from_utf8(home.read(".config/p25scm/esn"))
        .unwrap()
        .to_uppercase();
    for secret in [AES, DES, esn.trim()] {
        assert!((0..secret.len() - 11).all(|at| !trace.contains(&secret[at..at + 12])));
    }
    let halves = |line: &str| {
        line.split(' ')
            .map(|half| hex::decode(half).unwrap().len())
            .collect::<Vec<_>>()
    };
    assert!(
        trace
            .lines()
            .all(|line| matches!(halves(line)[..], [mosi, miso] if mosi == miso))
    );
    assert!(trace.contains(&hex::encode_upper(expected[0].octets())));

    home.write(
        "op25.json",
        format!(
            "{{\"0x1a2b\": {{\"algid\": \"0x84\", \"key\": {:?}}},}}",
            op25_octets(AES)
        ),
    );
    let decrypted = home.json("decrypt air.mbe -o out.imb --keys op25.json", 0);
    assert_released_fields("decrypt", &decrypted);
    assert_eq!(decrypted["mi"], report["mi"]);
    assert_eq!(home.read("out.imb"), home.read("in.imb"));

    // The keys were for those runs only.
    let message = home.complaint("decrypt air.mbe -o none.imb", 1);
    assert!(
        message.contains("frame 1:") && message.contains("0x1A2B"),
        "{message}"
    );
    assert!(message.contains("hint: `p25scm keys list`"), "{message}");
}

fn op25_octets(key: &str) -> Vec<String> {
    hex::decode(key)
        .unwrap()
        .iter()
        .map(|octet| format!("0x{octet:02x}"))
        .collect()
}

#[test]
fn half_rate_files_need_their_mi() {
    for (name, layout) in [("phase2", Layout::Phase2), ("nxdn", Layout::Nxdn)] {
        let (home, options) = (home(), format!("--layout {name} --keys keys.csv"));
        let report = home.json(&format!("encrypt in.amb -o air.amb --ckr 2 {options}"), 0);
        let expected = in_software(
            frames(&home, "in.amb"),
            Algorithm::Des,
            DES,
            layout,
            &report,
        );
        assert_eq!(frames(&home, "air.amb"), expected);
        let mi = report["mi"].as_str().unwrap();
        home.json(
            &format!("decrypt air.amb -o out.amb --algid des --kid 7 --mi {mi} {options}"),
            0,
        );
        assert_eq!(home.read("out.amb"), home.read("in.amb"));
    }
}

#[test]
fn the_whole_frames_of_a_cut_dsd_file_are_encrypted_with_a_warning() {
    let home = home();
    home.write(
        "cut.amb",
        include_bytes!("../../../../host/formats/tests/cases/20-cut.amb"),
    );
    let warning = home.complaint(
        "encrypt cut.amb -o out.mbe --keys keys.csv --ckr 1 --force",
        0,
    );
    assert!(
        warning.contains("cut short or damaged after frame 3"),
        "{warning}"
    );
    assert_eq!(home.json("info out.mbe", 0)["files"][0]["frames"], 3);
}

#[test]
fn bad_input_is_named_and_nothing_is_written() {
    let home = home();
    home.write("cut.imb", &home.read("in.imb")[..4 + 12 * 300 + 5]);
    home.write("old.imb", "precious");
    home.write(
        "bad.csv",
        format!("sln,algid,kid,key\n1,84,1,{}\n", &AES[2..]),
    );
    let before = home.files();
    for (line, cause) in [
        (
            "encrypt cut.imb -o old.imb --force --ckr 1 --keys keys.csv",
            "frame 301",
        ),
        (
            "encrypt in.imb -o old.imb --ckr 1 --keys keys.csv",
            "--force",
        ),
        ("encrypt in.imb -o new.imb --ckr 3 --keys keys.csv", "CKR 3"),
        ("encrypt in.imb -o new.imb --ckr 1 --keys bad.csv", "row 2"),
        ("decrypt in.imb -o new.imb --keys keys.csv", "--mi"),
        (
            "decrypt in.imb -o new.imb --algid AA --kid 1 --mi 1234567890ABCDEF00",
            "ADP",
        ),
    ] {
        let message = home.complaint(line, 1);
        assert!(
            message.contains(cause) && !message.contains(&AES[2..14]),
            "{line}: {message}"
        );
        assert_eq!(
            (home.files(), home.read("old.imb")),
            (before.clone(), b"precious".into())
        );
    }
}

#[test]
#[ignore = "reads ../shared"]
fn recordings_of_real_radios() {
    let read = |name: &str| std::fs::read_to_string(p25scm_testkit::shared_vector(name)).unwrap();
    let vectors: Value = serde_json::from_str(&read("air-vectors.json")).unwrap();
    for name in ["p25_aes256_1", "p25_des_ofb_1"] {
        let (home, facts) = (Home::new(), read(&format!("recordings/{name}/key.txt")));
        let fact = |name| {
            facts
                .lines()
                .find_map(|line| line.strip_prefix(name))
                .unwrap()
        };
        let row = ["algid=", "key_id=", "key_hex="].map(fact).join(",");
        home.write("keys.csv", format!("sln,algid,kid,key\n1,{row}\n"));
        home.write("air.mbe", read(&format!("recordings/{name}/encrypted.mbe")));
        let report = home.json("decrypt air.mbe -o clear.imb --keys keys.csv", 0);
        let clear = frames(&home, "clear.imb");
        assert_eq!(report["frames"], clear.len());

        // The vectors have the third superframe. In all of them, the vocoder's sync bit alternates.
        let mut known = vectors["vectors"].as_array().unwrap().iter();
        let known = known
            .find(|vector| vector["id"] == format!("radio-{name}"))
            .unwrap();
        let found = clear[36..54]
            .iter()
            .map(|frame| hex::encode_upper(frame.octets()));
        assert_eq!(Value::from_iter(found), known["plaintext"]);
        assert!(
            clear
                .windows(2)
                .all(|pair| (pair[0].octets()[10] ^ pair[1].octets()[10]) & 1 == 1)
        );
    }
}

/// Both ends use one module, which only one of them can hold at a time.
#[test]
fn a_pipeline_encrypts_and_decrypts() {
    let home = home();
    let long = [home.read("in.imb"), home.read("in.imb")[4..].repeat(2)].concat();
    home.write("long.imb", &long);
    let mut encrypt = home
        .command("encrypt - -o - --ckr 1 --keys keys.csv --json")
        .stdin(File::open(home.path("long.imb")).unwrap())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let decrypted = home
        .command("decrypt - -o - --format imb --keys keys.csv")
        .stdin(encrypt.stdout.take().unwrap())
        .output()
        .unwrap();
    let said = String::from_utf8(decrypted.stderr).unwrap();
    assert!(said.contains("Decrypted 1200 of 1200"), "{said}");
    assert!(decrypted.stdout == long);
    let report = String::from_utf8(encrypt.wait_with_output().unwrap().stderr).unwrap();
    let report: Value = serde_json::from_str(report.lines().last().unwrap()).unwrap();
    assert!(said.contains(report["mi"].as_str().unwrap()));

    home.fails("decrypt - -o out.imb", 1, "the pipe is empty");
    home.fails("decrypt a.mbe -o b.imb --format amb", 1, "only for `-o -`");
    let keys = String::from_utf8(home.read("keys.csv")).unwrap();
    let twice = home.run_with_input("decrypt - -o - --keys -", &keys);
    assert!(
        String::from_utf8(twice.stderr)
            .unwrap()
            .contains("only one file")
    );
    assert_eq!(twice.stdout, b"");
}
