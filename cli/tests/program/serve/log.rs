//! The server's log, its metrics and its health check.

use std::fs::File;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Stdio;
use std::thread;
use std::time::Duration;

use p25scm_driver::Module;
use p25scm_driver::p25::{Frame, Layout};
use p25scm_driver::socket::Socket;
use p25scm_testkit::{Client, fips_key};
use serde_json::Value;

use crate::job::Desk;
use crate::server::{KEY, Process};

/// A server that logs JSON to a file, and serves its metrics on a free port of loopback.
pub struct Watched<'a> {
    desk: &'a Desk,
    process: Process,
    address: String,
}

impl<'a> Watched<'a> {
    pub fn start(desk: &'a Desk, options: &str) -> Self {
        let fixed = "serve --socket scm --stall-timeout 0 --log-format json --metrics 0";
        let mut command = desk.command(&format!("{fixed} {options}"));
        command
            .stdout(Stdio::null())
            .stderr(File::create(desk.path("log")).unwrap());
        let mut server = Self {
            desk,
            process: Process(command.spawn().unwrap()),
            address: String::new(),
        };
        server.line("Serving");
        let line = server.line("serving metrics");
        server.address = line["message"]
            .as_str()
            .unwrap()
            .split('/')
            .nth(2)
            .unwrap()
            .into();
        server
    }

    pub fn connect(&self, socket: &str) -> Client {
        Module::open(
            Socket::connect(&self.desk.path(socket)).unwrap(),
            &Socket::esn(),
        )
        .unwrap()
    }

    /// Waits for the first line of the log that has `text`.
    pub fn line(&mut self, text: &str) -> Value {
        self.wait(text, |server| {
            let log = String::from_utf8(server.desk.read("log")).unwrap();
            let mut lines = log
                .split_inclusive('\n')
                .filter(|line| line.ends_with('\n'));
            lines
                .find(|line| line.contains(text))
                .map(|line| serde_json::from_str(line).unwrap())
        })
    }

    /// Waits until the response to a request for `path` has `text`.
    pub fn page(&mut self, path: &str, text: &str) {
        self.wait(text, |server| {
            let (mut stream, mut page) =
                (TcpStream::connect(&server.address).unwrap(), String::new());
            write!(stream, "GET {path} HTTP/1.0\r\n\r\n").unwrap();
            stream.read_to_string(&mut page).unwrap();
            page.contains(text).then_some(())
        })
    }

    fn wait<R>(&mut self, text: &str, look: impl Fn(&Self) -> Option<R>) -> R {
        for _ in 0..15_000 {
            if let Some(found) = look(self) {
                return found;
            }
            if self.process.0.try_wait().unwrap().is_some() {
                break;
            }
            thread::sleep(Duration::from_millis(20));
        }
        panic!(
            "no {text:?}; the log has {}",
            String::from_utf8_lossy(&self.desk.read("log"))
        );
    }
}

#[test]
fn clients_keys_calls_and_refusals_are_logged_and_counted() {
    let desk = Desk::new();
    let mut server = Watched::start(&desk, "--device sim:module --log-level debug");
    server.connect("scm.keys").load_keys(&[fips_key()]).unwrap();
    let mut client = server.connect("scm");
    let stream = client.open_transmit(KEY, Layout::Phase1).unwrap();
    client
        .process(stream, &mut [Frame::imbe([0xAB; 11]); 20])
        .unwrap();
    server.page("/metrics", "\np25scm_serve_streams 1\n");
    for _ in 0..100 {
        client.zeroize().unwrap_err();
    }
    client.close(stream).unwrap();

    let (uid, load) = (
        rustix::process::getuid().as_raw(),
        server.line("key ID 0x1234 at SLN 1"),
    );
    assert!(
        load["uid"] == uid && load["outcome"] == "done" && load["timestamp"].is_string(),
        "{load}"
    );
    let call = server.line("a call has begun");
    assert!(
        call["ckr"] == 1 && call["direction"] == "transmit" && call["client"] != load["client"]
    );
    assert_eq!(
        server.line("\"socket\":\"voice\"")["pid"],
        std::process::id()
    );
    assert_eq!(server.line("a call has ended")["frames"], 20);
    assert_eq!(server.line("only for voice")["client"], call["client"]);

    let log = String::from_utf8(desk.read("log")).unwrap().to_uppercase();
    assert!(log.matches("REFUSED A COMMAND").count() < 100);
    assert!(!log.contains("0A0B0C0D") && !log.contains("ABABAB") && !log.contains("10, 11, 12"));
    for series in [
        "refusals_total 100",
        "key_commands_total 1",
        "calls_total{direction=\"transmit\"} 1",
        "frames_total{direction=\"transmit\"} 20",
        "streams 0",
    ] {
        server.page("/metrics", &format!("\np25scm_serve_{series}\n"));
    }
    server.page("/health", " 200 ");
}
