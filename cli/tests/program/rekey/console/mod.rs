//! `kmf serve --web` and `kmf demo`. `rekey/console/tests` has the tests of each page.

mod chromium;
mod flows;

use std::io::{BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpStream};
use std::process::{Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use p25scm_kmf::{OperatorRole, Provisioning, Standing};
use p25scm_testkit::rekey::facility::{PASSWORD, add};
use p25scm_testkit::rekey::openssl::openssl;
use p25scm_testkit::rekey::station::{Station, native};
use p25scm_testkit::web::Visitor;

use super::folder::{Folder, Running};

/// Generous, since the machine may be busy.
const PATIENCE: Duration = Duration::from_secs(180);

#[track_caller]
fn wait_for<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(began.elapsed() < PATIENCE, "waited in vain for {what}");
        thread::sleep(Duration::from_millis(50));
    }
}

/// Starts `kmf serve --web`, and returns its addresses for radios and for browsers.
fn serve(folder: &Folder, options: &str) -> (Running, SocketAddr, SocketAddr) {
    let line = format!("kmf serve --bind 127.0.0.1:0 --web 127.0.0.1:0 --log-level warn{options}");
    let mut server = Running(
        folder
            .command(&line)
            .stderr(Stdio::piped())
            .spawn()
            .unwrap(),
    );
    let mut notes = BufReader::new(server.0.stderr.as_mut().unwrap()).lines();
    let [udp, web] = ["on UDP ", "://"].map(|before| {
        let address = |note: String| {
            note.split_once(before)?
                .1
                .trim_end_matches('/')
                .parse()
                .ok()
        };
        notes.find_map(|note| address(note.unwrap())).expect(before)
    });
    (server, udp, web)
}

#[test]
fn the_server_rekeys_while_browsers_stall_and_obeys_the_console() {
    let (folder, kmf) = Folder::with_facility();
    let mut station = Station::new(
        native(),
        &add(&kmf, "A", 1001, Provisioning::Generated),
        1001,
    );
    kmf.add_operator("dana", OperatorRole::Technician, PASSWORD)
        .unwrap();
    let (_server, udp, web) = serve(&folder, "");
    let mut visitor = Visitor::signed_in(web, "dana", PASSWORD);
    let _stalled = Vec::from_iter((0..20).map(|_| {
        let mut stream = TcpStream::connect(web).unwrap();
        write!(
            stream,
            "POST /login HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n"
        )
        .unwrap();
        stream
    }));
    station.hello(udp);
    let mut reach = |standing: Standing| {
        wait_for(&standing.to_string(), || {
            station.serve();
            (kmf.unit_status("A").unwrap().standing == standing).then_some(())
        })
    };
    reach(Standing::Current);
    visitor
        .fill("/radio/1/zeroize", &[("reason", "Stolen")])
        .says("is due a zeroize");
    reach(Standing::Zeroized);
}

#[test]
fn https_serves_the_names_of_the_certificate() {
    let (folder, _kmf) = Folder::with_facility();
    let path = folder.0.path();
    let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=kmf";
    openssl(
        path,
        &format!("{request} -addext subjectAltName=DNS:kmf.test -keyout key.pem -out cert.pem"),
    );
    openssl(
        path,
        &format!("{request} -keyout other.pem -out unused.pem"),
    );
    for (options, words) in [
        ("--web 0.0.0.0:0", "give --tls-cert and --tls-key"),
        (
            "--web 0 --tls-cert cert.pem --tls-key other.pem",
            "does not belong to the certificate",
        ),
        (
            "--web 0 --tls-cert key.pem --tls-key cert.pem",
            "has no certificate",
        ),
    ] {
        folder.says(
            &format!("kmf serve --bind 127.0.0.1:0 --seconds 1 {options}"),
            1,
            words,
        );
    }
    let (_server, _, web) = serve(&folder, " --tls-cert cert.pem --tls-key key.pem");
    let fetch = |host: &str| {
        let mut client = Command::new("openssl");
        client.args("s_client -quiet -verify_return_error -verify_hostname kmf.test -CAfile cert.pem -connect".split(' '));
        client
            .arg(web.to_string())
            .current_dir(path)
            .stdin(Stdio::piped());
        let mut client = client
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let request = format!("GET / HTTP/1.1\r\nHost: {host}\r\nConnection: close\r\n\r\n");
        client
            .stdin
            .take()
            .unwrap()
            .write_all(request.as_bytes())
            .unwrap();
        String::from_utf8(client.wait_with_output().unwrap().stdout).unwrap()
    };
    let page = fetch("kmf.test:8414");
    for words in [
        "200 OK",
        "set-cookie: __Host-",
        "; Secure",
        "no operator yet",
    ] {
        assert!(page.contains(words), "{page}");
    }
    assert!(fetch("other.test").starts_with("HTTP/1.1 400"));
}

#[test]
fn the_demo_says_what_it_is_and_leaves_nothing_behind() {
    let folder = Folder::new();
    let mut demo = folder.command("kmf demo --seconds 0.1");
    let output = demo
        .env("TMPDIR", folder.0.path())
        .env_remove("P25SCM_KMF_DB")
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    let text = String::from_utf8(output.stdout).unwrap();
    for words in [
        "36 simulated radios",
        "software board",
        "http://127.0.0.1:",
        "Password: ",
    ] {
        assert!(text.contains(words), "{text}");
    }
    assert_eq!(folder.0.path().read_dir().unwrap().count(), 0);
}
