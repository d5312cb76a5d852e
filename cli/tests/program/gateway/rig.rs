//! A running gateway, its two hubs, and the calls that cross it.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::Command;
use std::sync::{Arc, Condvar, LazyLock, Mutex};
use std::thread;
use std::time::Duration;

use p25scm_driver::p25::{Algorithm, Key, KeyId, KeyRecord, KeysetId, Sln};
use p25scm_gateway::Side;
use p25scm_gateway::dvm::{Body, Encryption, Function, Packet, Signalling, Talkgroup, UnitId};
use p25scm_gateway::stand_in::{Listener, StandInHub, Talker};
use p25scm_testkit::fips_key;
use serde_json::Value;

use crate::home::Home;
use crate::server::Process;

/// Only a test that fails waits for this long.
pub const PATIENCE: Duration = Duration::from_secs(180);
pub const PASSWORD: &str = "RPT1234";

/// The keys at CKRs 1 and 2, the next keyset's key at CKR 1, and a key that replaces that one.
pub static KEYS: LazyLock<[KeyRecord; 4]> = LazyLock::new(|| {
    let key = |keyset, sln, algorithm, kid| {
        let key = Key::from_random(algorithm, &[kid as u8; 32]);
        let mut record = KeyRecord::new(Sln(sln), KeyId(kid), key);
        record.keyset = Some(KeysetId(keyset));
        record
    };
    [
        fips_key(),
        key(1, 2, Algorithm::Des, 0x22),
        key(2, 1, Algorithm::Aes128, 0x33),
        key(2, 1, Algorithm::Aes256, 0x44),
    ]
});

/// Bridge `n` joins secure talkgroup `n` to clear talkgroup `100 + n`, under CKR `n`. Only bridge 2
/// allows clear calls, and the module has no key for bridge 3.
pub const BRIDGES: &str = "bridge = [
    { secure_talkgroup = 1, clear_talkgroup = 101, ckr = 1 },
    { secure_talkgroup = 2, clear_talkgroup = 102, ckr = 2, allow_clear = true },
    { secure_talkgroup = 3, clear_talkgroup = 103, ckr = 3 },
]\n";

pub fn hub(port: u16) -> StandInHub {
    StandInHub::start(port, PASSWORD.as_bytes()).unwrap()
}

/// Writes the settings for these hubs. The section of the secure hub comes last.
pub fn settings(home: &Home, bridges: &str, secure: &StandInHub, clear: &StandInHub) -> String {
    home.write("hub.pw", format!("{PASSWORD}\r\n"));
    let section = |name, hub: &StandInHub, id| {
        let fne = hub.address();
        format!("[{name}]\nfne = '{fne}'\npeer_id = {id}\npassword_file = 'hub.pw'\n")
    };
    [
        bridges,
        &section("clear", clear, 9_000_002),
        &section("secure", secure, 9_000_001),
    ]
    .concat()
}

/// Stores `keys` in the module that `options` name.
pub fn load(home: &Home, keys: &[KeyRecord], options: &str) {
    let row = |key: &KeyRecord| {
        let (algid, secret) = (key.key.algorithm().id().0, hex::encode(key.key.expose()));
        format!("{},{algid:X},{},{secret}\n", key.sln, key.kid)
    };
    home.write(
        "keys.csv",
        "sln,algid,kid,key\n".to_owned() + &String::from_iter(keys.iter().map(row)),
    );
    home.json(&format!("keys load keys.csv {options}"), 0);
}

/// The program, with its log in JSON.
pub struct Gateway {
    pub process: Process,
    log: Arc<(Mutex<Vec<String>>, Condvar)>,
    /// How many lines of the log a test has passed.
    seen: usize,
    metrics: String,
}

impl Gateway {
    pub fn start(home: &Home, settings: &str, options: &str) -> Self {
        home.write("gateway.toml", settings);
        let line = format!("gateway gateway.toml --json --log-format json --metrics 0 {options}");
        let mut process = Process::spawn(home.command(&line));
        let stderr = BufReader::new(process.0.stderr.take().unwrap());
        let log = Arc::new((Mutex::new(Vec::new()), Condvar::new()));
        let shared = log.clone();
        thread::spawn(move || {
            for line in stderr.lines() {
                shared.0.lock().unwrap().push(line.unwrap());
                shared.1.notify_all();
            }
        });
        let mut gateway = Self {
            process,
            log,
            seen: 0,
            metrics: String::new(),
        };
        let line = gateway.logs("serving metrics");
        gateway.metrics = line["message"]
            .as_str()
            .unwrap()
            .split('/')
            .nth(2)
            .unwrap()
            .into();
        gateway
    }

    /// Waits for the next line of the log that holds `text`.
    #[track_caller]
    pub fn logs(&mut self, text: &str) -> Value {
        let find = |lines: &[String]| {
            lines[self.seen..]
                .iter()
                .position(|line| line.contains(text))
        };
        let lines = self.log.0.lock().unwrap();
        let waited =
            (self.log.1).wait_timeout_while(lines, PATIENCE, |lines| find(lines).is_none());
        let lines = waited.unwrap().0;
        let Some(place) = find(&lines) else {
            panic!("the log lacks {text}:\n{}", lines.join("\n"));
        };
        self.seen += place + 1;
        serde_json::from_str(&lines[self.seen - 1]).unwrap()
    }

    pub fn log(&self) -> String {
        self.log.0.lock().unwrap().join("\n")
    }

    pub fn get(&self, path: &str) -> String {
        let (mut stream, mut response) =
            (TcpStream::connect(&self.metrics).unwrap(), String::new());
        write!(stream, "GET {path} HTTP/1.0\r\n\r\n").unwrap();
        stream.read_to_string(&mut response).unwrap();
        response
    }

    /// The value of the series `p25scm_gateway_` and then `name`.
    pub fn metric(&self, name: &str) -> u64 {
        let (text, name) = (self.get("/metrics"), format!("p25scm_gateway_{name} "));
        let value = text.lines().find_map(|line| line.strip_prefix(&name));
        value.expect(&name).parse().unwrap()
    }

    pub fn dropped(&self, reason: &str) -> u64 {
        self.metric(&format!("dropped_ldus_total{{reason=\"{reason}\"}}"))
    }

    /// Ends it as a service manager would, checks its whole log, and returns its report.
    pub fn stop(mut self) -> Value {
        let kill = format!("kill -TERM {}", self.process.0.id());
        assert!(
            Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
        let report = serde_json::from_reader(self.process.0.stdout.take().unwrap()).unwrap();
        assert!(self.process.0.wait().unwrap().success(), "{report}");
        for line in self.log().lines() {
            let fields: Value = serde_json::from_str(line).expect(line);
            assert!(fields["timestamp"].is_string() && fields["level"].is_string());
            // Keys and voice would be long runs of hex digits or lists of numbers.
            let mut runs = line.split(|c: char| !c.is_ascii_hexdigit());
            assert!(runs.all(|run| run.len() < 12), "{line}");
            assert!(!line.contains(PASSWORD) && !line.contains('['), "{line}");
        }
        report
    }
}

pub struct Rig {
    pub gateway: Gateway,
    pub hubs: [StandInHub; 2],
    last_source: u32,
}

/// A call as it left the gateway. Each of its LDUs has been decrypted and compared.
#[derive(Debug, Default, PartialEq)]
pub struct Heard {
    pub source: u32,
    /// The key ID in its header, or 0 if it is clear.
    pub kid: u16,
    /// The places of its LDUs in the talker's call.
    pub ldus: Vec<u16>,
}

impl Rig {
    pub fn start(home: &Home, bridges: &str, options: &str) -> Self {
        let hubs = [hub(0), hub(0)];
        let settings = settings(home, bridges, &hubs[0], &hubs[1]);
        let mut gateway = Gateway::start(home, &settings, options);
        for _ in &hubs {
            gateway.logs("logged in to the hub");
        }
        Self {
            gateway,
            hubs,
            last_source: 0,
        }
    }

    pub fn hub(&self, side: Side) -> &StandInHub {
        &self.hubs[side as usize]
    }

    /// A new radio on that side of the bridge.
    pub fn talker(&mut self, side: Side, bridge: u16, key: Option<&KeyRecord>) -> Talker {
        self.last_source += 1;
        let talkgroup = Talkgroup(bridge + if side == Side::Clear { 100 } else { 0 });
        Talker::new(UnitId(self.last_source), talkgroup, key)
    }

    /// A new radio on bridge 1 that does what its side expects.
    pub fn usual_talker(&mut self, side: Side) -> Talker {
        self.talker(side, 1, (side == Side::Secure).then_some(&KEYS[0]))
    }

    pub fn send(&self, side: Side, packets: &[Packet]) {
        packets
            .iter()
            .for_each(|packet| self.hub(side).send(packet));
    }

    #[track_caller]
    pub fn receive(&self, side: Side) -> Packet {
        let packet = self.hub(side).receive(PATIENCE);
        packet.unwrap_or_else(|| panic!("nothing came:\n{}", self.gateway.log()))
    }

    /// The next call on that side, up to its terminator.
    #[track_caller]
    pub fn hear(&self, side: Side) -> Heard {
        let first = self.receive(side);
        self.hear_from(side, first)
    }

    /// Listens to the rest of a call whose first packet has been received.
    #[track_caller]
    pub fn hear_from(&self, side: Side, first: Packet) -> Heard {
        let listener = match side {
            Side::Secure => Listener::secure(&*KEYS),
            Side::Clear => Listener::clear(),
        };
        let (mut packet, source) = (first, first.message.source);
        let mut heard = Heard {
            source: source.0,
            ..Heard::default()
        };
        let mut announced = None;
        while let Body::Ldu(ldu) = packet.message.body {
            let index = listener.hear(source, ldu).unwrap();
            heard.ldus.push(index);
            assert_eq!(packet.sequence, index - heard.ldus[0]);
            // A radio that follows the first header alone must stay in step.
            let (superframe, encryption) = match ldu.signalling {
                Signalling::Ldu1 { header, .. } => (index / 2, header.unwrap()),
                Signalling::Ldu2 { next } => (index / 2 + 1, next.unwrap()),
            };
            let (start, header) = *announced.get_or_insert((superframe, encryption));
            assert_eq!(
                encryption,
                (start..superframe).fold(header, |last, _| last.next())
            );
            if let Encryption::Keyed(_, kid, _) = header {
                heard.kid = kid.0;
                assert_eq!(heard.ldus[0] % 2, 0, "the call starts without a header");
            }
            packet = self.receive(side);
            assert_eq!(
                (packet.stream, packet.message.source),
                (first.stream, source)
            );
        }
        assert_eq!(packet.message.body, Body::Terminator);
        assert_eq!(packet.message.talkgroup.0 > 100, side == Side::Clear);
        heard
    }

    /// Sends a usual call from that side, and checks that it is the next to come out on the other.
    /// So nothing that was sent before it has crossed unheard.
    #[track_caller]
    pub fn assert_next_call_crosses(&mut self, from: Side) {
        let call = self.usual_talker(from).call(2);
        self.send(from, &call);
        let heard = self.hear(from.other());
        assert_eq!((heard.source, heard.ldus), (self.last_source, vec![0, 1]));
    }

    /// Stops the gateway, and checks that it left nothing unheard and never asked for a key.
    pub fn stop(self) -> Value {
        let report = self.gateway.stop();
        for hub in &self.hubs {
            assert!(hub.await_peers(0, PATIENCE), "the gateway did not log out");
            assert_eq!(hub.receive(Duration::ZERO), None);
            let is_allowed = |&function: &Function| {
                function == Function::P25 || matches!(function.0, 0x60..=0x62 | 0x70 | 0x74)
            };
            assert!(hub.functions().iter().all(is_allowed));
        }
        report
    }
}
