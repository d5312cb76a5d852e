//! The `kmf` and `otar` commands, as users run them.

use std::fs;

use p25scm_otar::{Body, Header};
use p25scm_testkit::rekey::radio::*;
use serde_json::json;

use super::folder::Folder;

#[test]
fn a_replay_fails_and_a_file_that_erased_its_own_key_is_answered_again() {
    let folder = Folder::new();
    let _module = folder.serve_soft_board();
    folder.write_keys("keys.csv", &[record(100, TEK.kid.0)]);
    folder.ok("keys load keys.csv");
    let [old, new, zeroize] = [
        (1, Body::Capabilities),
        (2, Body::Capabilities),
        (3, Body::Zeroize),
    ]
    .map(|(number, body)| hex::encode(command(number, body)));
    folder.write("replay.txt", format!("{new}\n{old}\n"));
    folder.says(
        "otar apply replay.txt",
        1,
        "line 2: Capabilities: refused: the message number",
    );
    folder.write("zeroize.txt", zeroize);
    let answer = folder.ok("otar apply zeroize.txt");
    assert_eq!(folder.json("keys list")["keys"], json!([]));
    assert_eq!(folder.ok("otar apply zeroize.txt"), answer);
}

#[test]
fn a_warm_starts_key_goes_with_its_client_and_config_only_shows() {
    let folder = Folder::new();
    let _module = folder.serve_soft_board();
    folder.write_keys("keys.csv", &[record(0xF001, KEK.kid.0)]);
    folder.ok("keys load keys.csv");
    folder.write("warm.txt", hex::encode(warm_start(1, 0xE000)));
    folder.ok("otar apply warm.txt");
    let header = Header::command(KMF, UNIT, 2);
    folder.write(
        "next.txt",
        hex::encode(sealed(handle(0xE000), header, Body::Zeroize)),
    );
    folder.says("otar apply next.txt", 1, "unable to decrypt");

    assert_eq!(folder.json("otar config --trace trace")["number"], 1);
    let trace = fs::read_to_string(folder.0.path().join("trace")).unwrap();
    // The header of a command is the third word of its envelope.
    let envelopes = trace.lines().filter(|line| line.starts_with("3A"));
    let requests = (envelopes.map(|line| &line[8..12])).filter(|header| header.starts_with("600"));
    // Only Get-RSI, of three words. Set-RSI has six.
    assert_eq!(Vec::from_iter(requests), ["6003"; 2]);
}

#[test]
fn groups_periods_transfers_and_backups_reach_the_module() {
    let folder = Folder::new();
    let _module = folder.serve_soft_board();
    let rekeyed = |db: &str| {
        folder.ok(&format!("kmf --db {db} --revision c forward A -o a.txt"));
        folder.write("answers.txt", folder.ok("otar --revision c apply a.txt"));
        folder.ok(&format!("kmf --db {db} --revision c receive answers.txt"));
        let keys = folder.json("keys list")["keys"].take();
        let kids = keys.as_array().unwrap().iter().map(|key| &key["kid"]);
        let is_stored = |kid: &u64| !(0xE000..0xF000).contains(kid);
        Vec::from_iter(kids.map(|kid| kid.as_u64().unwrap()).filter(is_stored))
    };
    folder.write_keys("ukek.csv", &[record(0xF001, 0xF5A0)]);
    folder.write_keys("transport.csv", &[record(0xF002, 0xF5B0)]);
    folder.write_keys("tek.csv", &[record(1, 0x700)]);
    folder.write_keys("next.csv", &[record(1, 0x701)]);
    for line in [
        "keys load ukek.csv",
        "kmf init --rsi 9999999",
        "kmf ckr add 1 --name Dispatch",
        "kmf unit add A --rsi 1001 --serial S1 --ukek ukek.csv",
        "kmf group add North",
        "kmf group join North A",
        "kmf group assign North 1",
        "kmf period set 90",
        "kmf period changeover",
        "kmf period renew",
    ] {
        folder.ok(line);
    }
    assert_eq!(rekeyed("kmf.db"), [3, 2, 0xF5A0]);

    for line in [
        "kmf --db other.db init --rsi 9999990 --first-kid 4000",
        "kmf --db other.db ckr add 1 --name Shared",
        "kmf --db other.db ckr import tek.csv --active",
        "kmf --db other.db ckr import next.csv",
        "kmf --db other.db ckr send 1 --transport-key transport.csv -o keys.bin",
        "kmf ckr take keys.bin --transport-key transport.csv",
        "kmf unit replace-ukek A",
    ] {
        folder.ok(line);
    }
    assert_eq!(rekeyed("kmf.db"), [0x701, 0x700, 0xF5A1]);

    folder.ok("kmf backup copy.db");
    folder.ok("kmf --db new.db restore copy.db");
    folder.ok("kmf --db new.db group leave North A");
    assert_eq!(rekeyed("new.db"), [0xF5A1]);
    let log = folder.ok("kmf --db new.db audit");
    assert!(log.contains("set to 90 days") && log.contains("restored from"));

    folder.ok("kmf unit add B --rsi 1002 --serial S2 --shop-key transport.csv");
    folder.says("kmf forward B -o b.txt", 0, "any radio with that key");
}

#[test]
fn units_go_through_a_spreadsheet_and_back() {
    let (first, second) = (Folder::new(), Folder::new());
    let saved = "Fleet list\r\n\r\nSerial Number;Alias;RSI\r\n007;=1+1;1\r\nB2;\"Zoë \"\"2\"\"\";0x10\r\n;;\r\nC3;x'); DROP TABLE units;3\r\n".replace("x'); DROP TABLE units", "\"x'); DROP TABLE units\"");
    first.write(
        "in.csv",
        "\u{FEFF}"
            .encode_utf16()
            .chain(saved.encode_utf16())
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    first.ok("kmf init --rsi 9999999");
    first.ok("kmf unit import in.csv");
    first.ok("kmf unit export -o out.csv");
    let exported = fs::read_to_string(first.0.path().join("out.csv")).unwrap();
    assert!(exported.contains("\"'=1+1\",1,\"'007\""), "{exported}");
    assert!(exported.contains("\"x');' DROP"), "{exported}");
    second.ok("kmf init --rsi 9999999");
    second.write("twice.csv", format!("{exported}Other,16,D4\n"));
    second.says(
        "kmf unit import twice.csv",
        1,
        "line 5: RSI 16 is already used by unit \"Zoë",
    );
    second.write("out.csv", exported);
    second.ok("kmf unit import out.csv");
    let units = second.json("kmf unit list");
    assert_eq!(
        (
            &units,
            &units["units"][0]["name"],
            &units["units"][1]["name"]
        ),
        (
            &first.json("kmf unit list"),
            &json!("=1+1"),
            &json!("Zoë \"2\"")
        )
    );
}
