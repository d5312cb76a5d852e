//! Browsers that are slow or send too much, and a database that is locked.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use p25scm_console::{Console, Error, Settings};
use p25scm_kmf::OperatorRole::{Officer, Technician};
use p25scm_testkit::web::{Visitor, request};

use crate::rig::Rig;

/// Sends `start` and no more. Returns all that comes back until the console closes the connection.
fn stall(rig: &Rig, start: &str) -> String {
    let (mut stream, mut reply) = (TcpStream::connect(rig.address).unwrap(), String::new());
    stream
        .set_read_timeout(Some(Duration::from_secs(120)))
        .unwrap();
    stream.write_all(start.as_bytes()).unwrap();
    stream.read_to_string(&mut reply).unwrap();
    reply
}

#[test]
fn a_browser_that_stalls_is_cut_off() {
    let rig = Rig::with(|settings| settings.browser_patience = Duration::from_millis(500));
    assert!(!stall(&rig, "GET / HTTP/1.1\r\nHost: localh").contains("200 OK"));
    let reply = stall(
        &rig,
        "POST /login HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\nname=",
    );
    assert!(reply.starts_with("HTTP/1.1 408"), "{reply}");
}

#[test]
fn idle_connections_keep_nobody_out_and_hold_no_lock() {
    let rig = Rig::with(|settings| settings.browser_patience = Duration::from_secs(600));
    let mut idle = Vec::new();
    for count in 0..300 {
        idle.push(TcpStream::connect(rig.address).unwrap());
        write!(
            idle[count],
            "POST /login HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n"
        )
        .unwrap();
    }
    Visitor::new(rig.address).get("/").has_status(200);
    rig.kmf.request_rekey("Car 1").unwrap();
    idle[0]
        .set_read_timeout(Some(Duration::from_secs(60)))
        .unwrap();
    let ending = idle[0].read(&mut [0]).map_err(|error| error.kind());
    assert!(
        matches!(ending, Ok(0) | Err(std::io::ErrorKind::ConnectionReset)),
        "{ending:?}"
    );
}

#[test]
fn forms_and_uploads_are_bounded() {
    let rig = Rig::new();
    request(rig.address, "POST", "/login", &[], &[b'a'; 300 << 10]).has_status(413);
    let mut visitor = rig.operator(Technician);
    let endless = [("Content-Length", "99999999999")];
    visitor
        .send("POST", "/radios/import", &endless, &[])
        .has_status(413)
        .says("16 MiB");
    // A technician imports no keys, and so gets no room for a key file.
    visitor
        .send("POST", "/keys/import", &endless, &[])
        .has_status(413)
        .says("256 KiB");
    let cut = [("Content-Type", "multipart/form-data; boundary=B")];
    visitor
        .send("POST", "/radios/import", &cut, b"--B\r\nContent-Dis")
        .has_status(400);
}

#[test]
fn a_held_lock_stops_only_changes_and_keeps_what_was_typed() {
    let rig = Rig::with(|settings| settings.lock_patience = Duration::from_millis(100));
    let mut visitor = rig.operator(Technician);
    let other = rusqlite::Connection::open(rig.database()).unwrap();
    other.execute_batch("BEGIN IMMEDIATE").unwrap();
    visitor.get("/").says("Overview");
    let refusal = visitor.fill("/groups/new", &[("name", "Harbour")]);
    refusal
        .has_status(503)
        .says("Try again")
        .says("value=\"Harbour\"");
    other.execute_batch("ROLLBACK; BEGIN EXCLUSIVE").unwrap();
    visitor.get("/").has_status(503).says("database is locked");
    other.execute_batch("ROLLBACK").unwrap();
    visitor
        .submit(&refusal, &[("name", "Harbour")])
        .says("The group Harbour is added");
}

#[test]
fn an_upload_is_parsed_without_the_write_lock() {
    let rig = Rig::with(|settings| settings.lock_patience = Duration::from_millis(100));
    let mut visitor = rig.operator(Officer);
    let other = rusqlite::Connection::open(rig.database()).unwrap();
    other.execute_batch("BEGIN IMMEDIATE").unwrap();
    // An action that asked for the lock first would answer 503, and not find the mistake.
    for (path, field) in [
        ("/keys/import", "keys"),
        ("/radios/new", "keys"),
        ("/radio/1/swap", "keys"),
        ("/radio/1/provision", "keys"),
        ("/radio/1/add-ukek", "keys"),
        ("/radios/import", "file"),
        ("/radios/responses", "file"),
    ] {
        visitor
            .upload(path, &[], (field, b"PK\x03\x04\0\0\x08\0"))
            .has_status(422);
    }
}

#[test]
fn a_damaged_key_is_reported_and_stops_no_page() {
    let rig = Rig::new();
    let mut visitor = rig.operator(Technician);
    let other = rusqlite::Connection::open(rig.database()).unwrap();
    other
        .execute(
            "UPDATE keys SET sealed = x'00' WHERE unit = 1 OR sln = 2",
            [],
        )
        .unwrap();
    for path in ["/", "/check"] {
        visitor
            .get(path)
            .says("of CKR 2 fails its check")
            .says("Car 1&quot; fails its check");
    }
    for path in ["/radios", "/radio/1", "/ckrs", "/ckr/2", "/radios/new"] {
        visitor.get(path).has_status(200);
    }
}

#[test]
fn an_address_that_others_can_reach_needs_tls() {
    let outcome = Console::start(&Rig::new().kmf, Settings::new("0.0.0.0:0".parse().unwrap()));
    assert!(matches!(outcome, Err(Error::NeedsTls(_))), "{outcome:?}");
}
