//! The AIS rekey command.

use std::process::Command;

use p25scm_driver::p25::{Algorithm, KeyId, KeyRecord, Sln};
use p25scm_otar::agent::{Agent, Primitives, RsiUpdate, Scm};
use p25scm_otar::ais::{Broadcast, Checksum, Mode, Settings, nmea};

use crate::program::Folder;
use crate::served::Served;
use crate::support::*;

const ENCODE: &str = "ais encode --keys all.csv --kid 4 --kek 1 --mac-key 2 --tek 3 --mmsi 366999712 --from 9999999 --to 1001 --number 7";

/// The KEK, the MAC key, the TEK and the new key.
fn keys() -> [KeyRecord; 4] {
    [(0xF001, 1), (2, 2), (3, 3), (4, 4)]
        .map(|(sln, kid)| KeyRecord::new(Sln(sln), KeyId(kid), key_of(Algorithm::Aes128, kid)))
}

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write_keys("all.csv", &keys());
    folder
}

/// For the gateware. This mode needs all that the others do of it, and AES decryption.
pub fn rekey_in_cbc(module: &mut dyn Scm) {
    keys()[..3].iter().for_each(|key| load(module, key));
    for update in [RsiUpdate::Add(UNIT, 0), RsiUpdate::Kmf(KMF, 1000)] {
        Primitives(module).set_rsi(update).unwrap();
    }
    let (mut reader, mut settings) = (nmea::Reader::default(), Settings::default());
    settings.mode = Mode::Cbc;
    let sentences = folder().ok(&format!("{ENCODE} --mode cbc"));
    let message = sentences
        .lines()
        .find_map(|line| reader.push(line).pop())
        .unwrap();
    let broadcast = Broadcast::decode(&message, settings).unwrap().unwrap();
    let handled = Agent::default().handle_ais(module, &broadcast).unwrap();
    assert!(handled.outcome.is_success(), "{}", handled.outcome);
    assert_holds(module, KeyId(4), &keys()[3].key);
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
fn a_receivers_log_rekeys_the_module() {
    let folder = folder();
    let _module = Served::gateware(&folder);
    let noisy = |(at, line)| {
        format!(
            "\\g:{}-3-42,c:1700000000*00\\{line},1700000000\r\n12:00:01 !AIVDM,1,1,,B,177KQJ5000G?tO`K>RA1wUbN0TKH,0*5C\r\n$GPGGA,1*00\r\n",
            at + 1
        )
    };
    folder.write(
        "log.txt",
        folder
            .ok(ENCODE)
            .lines()
            .enumerate()
            .map(noisy)
            .collect::<String>(),
    );
    let rekey = &folder.json("ais decode log.txt --keys all.csv")["commands"][0]["rekey"];
    assert_eq!(
        (&rekey["number"], &rekey["keys"][0]["kid"]),
        (&7.into(), &4.into())
    );
    folder.says("ais decode log.txt --crc xmodem", 1, "checksum is wrong");
    folder.write_keys("held.csv", &keys()[..3]);
    folder.ok("keys load held.csv");
    assert_eq!(folder.ok("ais apply log.txt").lines().count(), 1);
    assert_eq!(folder.json("keys list")["keys"][2]["kid"], 4);
}

#[test]
fn each_mode_installs_the_key_and_no_flipped_bit_does() {
    let folder = folder();
    for (name, mode) in [("ofb", Mode::Ofb), ("ecb", Mode::Ecb), ("cbc", Mode::Cbc)] {
        let (mut reader, mut settings, mut radio) = (
            nmea::Reader::default(),
            Settings::default(),
            Radio::holding(&keys()[..3]),
        );
        let good = folder
            .ok(&format!("{ENCODE} --mode {name}"))
            .lines()
            .find_map(|line| reader.push(line).pop())
            .unwrap();
        (settings.mode, settings.checksum) = (mode, Checksum::Ignore);
        let writes = radio.writes();
        for bit in 168..784 {
            let mut bad = good.clone();
            bad.octets[bit / 8] ^= 0x80 >> (bit % 8);
            assert!(Broadcast::decode(&bad, Settings::default()).is_err());
            let bad = Broadcast::decode(&bad, settings).unwrap().unwrap();
            assert!(
                !radio
                    .agent
                    .handle_ais(&mut radio.module, &bad)
                    .unwrap()
                    .outcome
                    .is_success()
            );
        }
        assert_eq!(radio.writes(), writes);
        radio
            .agent
            .handle_ais(
                &mut radio.module,
                &Broadcast::decode(&good, settings).unwrap().unwrap(),
            )
            .unwrap();
        assert_holds(&mut radio.module, KeyId(4), &keys()[3].key);
    }
}

#[test]
fn the_block_modes_apply_and_pass_over_a_tek_that_came_wrapped() {
    for mode in ["ecb", "cbc"] {
        let folder = folder();
        let _module = Served::native(&folder);
        folder.write_keys("held.csv", &keys()[..3]);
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
