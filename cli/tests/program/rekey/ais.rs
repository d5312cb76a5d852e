//! The AIS rekey command.

use std::process::Command;

use p25scm_testkit::rekey::radio::*;

use super::folder::Folder;

pub const ENCODE: &str = "ais encode --keys all.csv --kid 4 --kek 1 --mac-key 2 --tek 3 --mmsi 366999712 --from 9999999 --to 1001 --number 7";

pub fn folder() -> Folder {
    let folder = Folder::new();
    folder.write_keys("all.csv", &ais_keys());
    folder
}

#[test]
fn pyais_reads_the_header_and_848_bits() {
    let sentences = folder().ok(ENCODE);
    assert!(sentences.lines().count() > 1 && sentences.lines().all(|line| line.len() <= 80));
    let script = "
import sys, pyais
parts = [line.encode() for line in sys.argv[1:]]
sentences = [pyais.NMEAMessage(part) for part in parts]
m = pyais.decode(*parts, error_if_checksum_invalid=True)
print(m.msg_type, m.repeat, m.mmsi, m.addressed, m.structured, m.app_id >> 6, m.app_id & 63,
      sum(6 * len(s.payload) - s.fill_bits for s in sentences))";
    let python = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../target/test-tools/bin/python"
    );
    let output = Command::new(python)
        .args(["-c", script])
        .args(sentences.lines())
        .output()
        .expect("`make test` installs pyais");
    assert_eq!(
        String::from_utf8_lossy(&output.stdout).trim(),
        "26 0 366999712 False True 366 27 848",
        "{output:?}"
    );
}

#[test]
fn the_block_modes_apply_and_pass_over_a_tek_that_came_wrapped() {
    for mode in ["ecb", "cbc"] {
        let folder = folder();
        let _module = folder.serve_soft_board();
        folder.write_keys("held.csv", &ais_keys()[..3]);
        folder.ok("keys load held.csv");
        let encode = |tek: u8, number: u8| {
            let line = ENCODE.replace("--tek 3", &format!("--tek {tek}"));
            folder.ok(&line.replace("--number 7", &format!("--number {number} --mode {mode}")))
        };
        folder.write("first.txt", encode(3, 7));
        folder.says("ais apply first.txt", 1, "in this cipher mode");
        folder.ok(&format!("ais apply first.txt --mode {mode}"));
        assert_eq!(folder.json("keys list")["keys"][2]["kid"], 4);
        folder.write("more.txt", encode(4, 8) + &encode(3, 9));
        folder.says(
            &format!("ais apply more.txt --mode {mode}"),
            1,
            "only in OFB",
        );
        assert_eq!(folder.json("otar config")["number"], 9);
    }
}

#[test]
fn a_merged_feed_a_json_log_and_a_crashed_loggers_file_are_read() {
    let folder = folder();
    let sentences = folder.ok(ENCODE);
    let twice = |line| format!("\\s:rx1*00\\{line}\n\\s:rx2*00\\{line}\n");
    for log in [
        sentences.lines().map(twice).collect(),
        [0, 1, 0, 2, 1, 2]
            .map(|part| sentences.lines().nth(part).unwrap())
            .join("\n"),
        serde_json::json!({ "nmea": Vec::from_iter(sentences.lines()) }).to_string(),
        "\0".repeat(100_000) + &sentences,
    ] {
        folder.write("log.txt", log);
        let report = folder.json("ais decode log.txt --keys all.csv");
        assert_eq!(report["commands"].as_array().unwrap().len(), 1);
    }
}

#[test]
fn a_command_shows_its_date_and_can_erase_without_a_response() {
    let folder = folder();
    let _module = folder.serve_soft_board();
    folder.ok("keys load all.csv");
    let options = "--erase --response none --more --activation 2035-11-30T23:58:59Z";
    folder.write("log.txt", folder.ok(&format!("{ENCODE} {options}")));
    let key = &folder.json("ais decode log.txt --keys all.csv")["commands"][0]["rekey"]["keys"][0];
    assert_eq!(
        (&key["activation"], &key["erase"]),
        (&"2035-11-30T23:58:59Z".into(), &true.into())
    );
    assert_eq!(folder.ok("ais apply log.txt"), "");
    assert_eq!(folder.json("status")["keys"], 3);
}
