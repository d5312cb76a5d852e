//! A logging recorder's job: `info`, folders, `--watch`, wrong keys, DMR, and the sample recording.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use p25scm_driver::p25::{Air, Algorithm, Frame, Key, Position};
use p25scm_files::voice::{Format, Reader};
use p25scm_reference::Call;
use rustix::process::{Pid, Signal, kill_process};
use serde_json::json;

use crate::job::Desk;
use crate::server::Process;

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

fn case(name: &str) -> Vec<u8> {
    fs::read(in_project("host/formats/tests/cases").join(name)).unwrap()
}

fn tone() -> Vec<u8> {
    fs::read(in_project("examples/tone.mbe")).unwrap()
}

fn frames(path: &Path) -> Vec<Frame> {
    let reader = Reader::new(File::open(path).unwrap(), Format::of(path).unwrap()).unwrap();
    reader.map(|record| record.unwrap().frame).collect()
}

fn signal(process: &Process, signal: Signal) {
    kill_process(Pid::from_child(&process.0), signal).unwrap();
}

#[test]
fn a_folder_goes_through_one_opening_and_each_failure_has_its_code() {
    let desk = Desk::with_frames(1);
    let keys = [
        &case("keys.csv")[..],
        b"3,84,1234,",
        hex::encode(Vec::from_iter(0..32)).as_bytes(),
        b"\n4,84,9,",
        &[b'A'; 64],
    ]
    .concat();
    desk.write("keys.csv", keys);
    let text = String::from_utf8(tone()).unwrap();
    desk.write("in/tone.mbe", &text);
    desk.write("in/burst.mbe", case("01-p2-lost-burst.mbe"));
    desk.write("in/cut.mbe", &text[..text.len() - 20]);
    desk.write("in/keyless.mbe", text.replace(": 4660", ": 8"));
    desk.write("in/wrong.mbe", text.replace(": 4660", ": 9"));

    let report = desk.json("decrypt in -o out --format imb --keys keys.csv --strict", 1);
    let failures = report["failures"].as_array().unwrap().iter();
    let failures = Vec::from_iter(failures.map(|it| json!([it["file"], it["code"], it["retry"]])));
    assert_eq!(
        failures,
        [
            json!(["cut.mbe", "cut_short", true]),
            json!(["keyless.mbe", "no_key", true]),
            json!(["wrong.mbe", "unlikely_speech", false])
        ]
    );
    assert_eq!(
        [&report["files"], &report["decrypted"], &report["withheld"]],
        [5, 2, 4]
    );
    assert_eq!(
        desk.read("out/tone.imb"),
        fs::read(in_project("examples/tone.imb")).unwrap()
    );
    // dvmbridge's own encoding of its tone: frames 1 and 18.
    let tone = frames(&desk.path("out/tone.imb"));
    assert_eq!(
        [0, 17].map(|n| hex::encode_upper(tone[n].octets())),
        ["755FC0EEF80200004E777C", "B074E5A7B263400BB76CA0"]
    );
    assert_eq!(frames(&desk.path("out/burst.amb")).len(), 46);

    fs::remove_file(desk.path("in/keyless.mbe")).unwrap();
    let report = desk.json(
        "decrypt in -o out --format imb --keys keys.csv --keep-going",
        0,
    );
    assert_eq!([&report["skipped"], &report["decrypted"]], [2, 2]);
    assert_eq!(
        [&report["speech"], &report["unlikely"]],
        [&json!("unlikely"), &json!(["wrong.mbe"])]
    );
    assert_eq!(frames(&desk.path("out/cut.imb")), tone[..35]);
}

#[test]
fn info_and_wrong_usage_need_no_module() {
    let mut desk = Desk::with_frames(1);
    desk.set("P25SCM_DEVICE", "unix:absent");
    desk.write("tone.mbe", tone());
    let report = desk.json("info tone.mbe absent.mbe", 1);
    let [tone, absent] = [0, 1].map(|n| &report["files"][n]);
    let key =
        json!({"algid": 0x84, "kid": 0x1234, "cipher": "AES-256", "supported": true, "frames": 36});
    assert_eq!(
        [&tone["keys"], &tone["layout"], &absent["code"]],
        [&json!([key]), &json!("phase1"), &json!("not_found")]
    );
    desk.fails(
        "decrypt tone.mbe -o tone.wav",
        1,
        "`dsd -n -w out.wav -r clear.imb`",
    );
    desk.fails("decrypt tone.mbe -o out --watch", 1, "needs a folder");
}

#[test]
fn a_watch_decrypts_what_appears_and_ends_well_on_a_signal() {
    let desk = Desk::with_frames(1);
    desk.write("in/first.mbe", tone());
    let mut watch =
        Process::spawn(desk.command("decrypt in -o out --watch --keys keys.csv --json"));
    watch.until(|line| line.contains("done: first.mbe"));
    desk.write("in/second.mbe", tone());
    watch.until(|line| {
        line.contains("done: second.mbe: decrypted 36 of 36 frames; speech is likely")
    });
    signal(&watch, Signal::TERM);
    assert_eq!(watch.finish()["decrypted"], 2);
    assert_eq!(
        frames(&desk.path("out/second.mbe")),
        frames(&in_project("examples/tone.imb"))
    );
}

#[test]
fn a_signal_leaves_no_unfinished_file() {
    use std::os::unix::process::ExitStatusExt;
    let desk = Desk::with_frames(200_000);
    let mut job = Process::spawn(desk.command(crate::job::ENCRYPT));
    // The new ESN file is a draft for a moment too, but a short one.
    let is_output = |name: &String| {
        let length = std::fs::metadata(desk.path(name)).map_or(0, |file| file.len());
        name.ends_with(".part") && length > 1000
    };
    while !desk.files().iter().any(is_output) {
        assert!(job.0.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    signal(&job, Signal::TERM);
    assert_eq!(job.0.wait().unwrap().signal(), Some(Signal::TERM.as_raw()));
    assert_eq!(desk.files(), ["clear.imb", "esn", "keys.csv"]);
}

#[test]
fn dmr_goes_through_the_gateware_both_ways() {
    let desk = Desk::with_frames(1);
    let key = Key::new(Algorithm::Aes128, &[0xA7; 16]).unwrap();
    desk.write(
        "keys.csv",
        format!("sln,algid,kid,key\n1,24,5,{}\n", hex::encode(key.expose())),
    );
    let body = (0..54).flat_map(|n| [0, n, 1, 2, 3, 4, 0, 0]);
    desk.write(
        "in.amb",
        Vec::from_iter(b".amb".iter().copied().chain(body)),
    );
    let report = desk.json(
        "encrypt in.amb -o air.amb --layout dmr --ckr 1 --keys keys.csv",
        0,
    );

    // The last four bits of each frame carry the next MI.
    let voice = |frame: Frame| [&frame.octets()[..5], &[frame.octets()[5] & 0xF8]].concat();
    let [clear, air] = ["in.amb", "air.amb"].map(|name| frames(&desk.path(name)));
    let mi = Air::Dmr.parse_mi(report["mi"].as_str().unwrap()).unwrap();
    let mut call = Call::on_air(&key, Air::Dmr, Position::start(mi));
    assert!(
        clear
            .iter()
            .map(|&frame| voice(call.apply(frame)))
            .eq(air.into_iter().map(voice))
    );

    let again = desk.json(
        "decrypt air.amb -o out.amb --layout dmr --algid 24 --kid 5 --keys keys.csv",
        0,
    );
    assert_eq!(again["mi"], report["mi"]);
    assert!(
        frames(&desk.path("out.amb"))
            .into_iter()
            .map(voice)
            .eq(clear.into_iter().map(voice))
    );
}

#[test]
#[ignore = "reads ../shared"]
fn dmr_recordings_of_a_real_radio() {
    let desk = Desk::with_frames(1);
    for (name, frames) in [("dmr_aes128_1", 432), ("dmr_aes256_1", 360)] {
        let read = |file| {
            fs::read_to_string(p25scm_testkit::shared_vector(&format!(
                "recordings/{name}/{file}"
            )))
            .unwrap()
        };
        let facts = read("key.txt");
        let [algid, kid, key] = ["algid=", "key_id=", "key_hex="].map(|fact| {
            facts
                .lines()
                .find_map(|line| line.strip_prefix(fact))
                .unwrap()
        });
        desk.write(
            "keys.csv",
            format!("sln,algid,kid,key\n1,{algid},{kid},{key}\n"),
        );
        desk.write(&format!("{name}/tagged.mbe"), read("encrypted.mbe"));
        desk.write(&format!("{name}/tagless.mbe"), read("encrypted_legacy.mbe"));
        let report = desk.json(
            &format!(
                "decrypt {name} -o out --force --strict --algid {algid} --kid {kid} --keys keys.csv"
            ),
            0,
        );
        assert_eq!(
            [&report["ciphered"], &report["speech"]],
            [&json!(2 * frames), &json!("likely")]
        );
        assert_eq!(desk.read("out/tagged.mbe"), desk.read("out/tagless.mbe"));
    }
}

#[test]
fn generated_keys_differ_and_load_and_replace_nothing() {
    use std::os::unix::fs::PermissionsExt;
    let desk = Desk::with_frames(1);
    let checks = [("a.csv", "des"), ("b.csv", "des"), ("c.csv", "aes256")].map(|(file, algid)| {
        let made = desk.json(
            &format!("keys generate --sln 7 --algid {algid} --kid 1A --name Fire -o {file}"),
            0,
        );
        assert_eq!(
            made["keys"],
            desk.json(&format!("keys load {file} --dry-run"), 0)["keys"]
        );
        assert_eq!(
            [&made["keys"][0]["sln"], &made["keys"][0]["kid"]],
            [7, 0x1A]
        );
        assert_eq!(
            fs::metadata(desk.path(file)).unwrap().permissions().mode() & 0o777,
            0o600
        );
        desk.read(file)
    });
    assert_ne!(checks[0], checks[1]);
    assert_eq!(
        desk.json("keys generate --sln 7 --algid des --kid 1 -o a.csv", 1)["code"],
        "exists"
    );
    assert_eq!(desk.read("a.csv"), checks[0]);
    desk.fails(
        "keys generate --sln 0 --algid des --kid 1 -o d.csv",
        1,
        "sln must be at least 1",
    );
}

#[test]
#[ignore = "slow"]
fn a_thousand_calls_take_the_memory_of_one() {
    let desk = Desk::with_frames(1);
    desk.write("in/first.mbe", tone());
    let mut watch =
        Process::spawn(desk.command("decrypt in -o out --watch --keys keys.csv --json"));
    let peak_kib = |watch: &Process| {
        let status = fs::read_to_string(format!("/proc/{}/status", watch.0.id())).unwrap();
        let line = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:"))
            .unwrap();
        line.trim_end_matches("kB").trim().parse::<u64>().unwrap()
    };
    watch.until(|line| line.contains("done: first.mbe"));
    let one = peak_kib(&watch);
    (0..1000).for_each(|n| desk.write(&format!("in/{n:03}.mbe"), tone()));
    let done = std::cell::Cell::new(0);
    watch.until(|line| {
        done.set(done.get() + usize::from(line.contains("done: ")));
        done.get() == 1000
    });
    let thousand = peak_kib(&watch);
    assert!(
        thousand < one + 2048,
        "{one} KiB for one call, and {thousand} KiB for 1,000"
    );
}
