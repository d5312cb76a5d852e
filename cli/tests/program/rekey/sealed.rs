//! `otar seal` and `otar unseal`, and a listener whose module fails.

use std::net::UdpSocket;
use std::time::Duration;

use p25scm_otar::Body;
use p25scm_testkit::rekey::radio::*;
use serde_json::json;

use super::folder::{Folder, Listening};

#[test]
fn a_sealed_module_is_rekeyed_by_its_facility_and_not_by_its_host() {
    let folder = Folder::new();
    let _module = folder.serve_soft_board();
    folder.write_keys("own.csv", &[record(1, 666)]);
    for line in [
        "keys load own.csv",
        "kmf init --rsi 9999990",
        "kmf ckr add 1 --name Dispatch",
        "kmf unit add Car1 --rsi 1042 --serial S1",
        "kmf unit assign Car1 1",
        "kmf unit export-ukek Car1 -o ukek.csv",
    ] {
        folder.ok(line);
    }
    // None of these may erase anything.
    folder.run("otar seal --ukek ukek.csv", 2);
    folder.says("otar seal --ukek own.csv --yes", 1, "only KEKs");
    folder.says(
        "otar seal --ukek ukek.csv --rsi 0 --yes",
        1,
        "an individual RSI",
    );
    assert!(
        folder
            .ok("otar unseal --yes")
            .contains("nothing was changed")
    );
    let status = folder.json("status");
    assert_eq!(
        (&status["sealed"], &status["keys"]),
        (&json!(false), &json!(1))
    );

    folder.says(
        "otar seal --ukek ukek.csv --rsi 1042 --kmf-rsi 9999990 --yes",
        0,
        "firmware lock",
    );
    let status = folder.json("status");
    assert_eq!(
        (&status["otar_mode"], &status["active_keysets"]),
        (&json!("sealed"), &json!([255]))
    );
    for line in [
        "keys load own.csv",
        "keys changeover 2",
        "otar config --number 0",
    ] {
        folder.says(line, 1, "the module is sealed");
    }
    folder.ok("kmf forward Car1 -o car1.txt");
    folder.write("answers.txt", folder.ok("otar apply car1.txt"));
    folder.ok("kmf receive answers.txt");
    assert_eq!(folder.json("kmf status")["current"], 1);
    assert_eq!(folder.json("status")["keys"], 3);

    assert_eq!(folder.json("otar unseal --yes")["sealed"], false);
    assert_eq!(folder.json("keys list")["keys"], json!([]));
    folder.ok("keys policy wire-only");
    folder.says("otar seal --ukek ukek.csv --yes", 1, "policy");
    assert_eq!(
        folder.json("otar seal --session-only --yes")["otar_mode"],
        "session-only"
    );
}

#[test]
fn apply_fails_if_nobody_reads_its_answers() {
    let folder = Folder::new();
    let _module = folder.serve_soft_board();
    folder.write_keys("keys.csv", &[record(100, TEK.kid.0)]);
    folder.ok("keys load keys.csv");
    folder.write("in.txt", hex::encode(command(1, Body::Capabilities)));
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = folder
        .command("otar apply in.txt")
        .stdout(writer)
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(1));
}

#[test]
fn a_listener_outlives_its_module() {
    let folder = Folder::new();
    folder.write_keys("keys.csv", &[record(100, TEK.kid.0)]);
    let module = folder.serve_soft_board();
    let listener = Listening::start(&folder, "otar listen");
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.connect(listener.1).unwrap();
    socket
        .set_read_timeout(Some(Duration::from_millis(500)))
        .unwrap();

    drop(module);
    socket.send(&command(1, Body::Capabilities)).unwrap();
    let _module = folder.serve_soft_board();
    folder.ok("keys load keys.csv");
    let mut buffer = [0; 600];
    let is_served = (2..200).any(|number| {
        socket.send(&command(number, Body::Capabilities)).unwrap();
        let response = socket
            .recv(&mut buffer)
            .map(|length| opened(&buffer[..length]).0);
        matches!(response, Ok(Body::CapabilitiesResponse(..)))
    });
    assert!(is_served);
}
