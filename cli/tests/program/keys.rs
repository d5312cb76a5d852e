//! The commands that look after a module, as users run them.

use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::net::UdpSocket;
use std::ops::Deref;
use std::process::Stdio;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};

use crate::home::Home;
use crate::json::assert_released_fields;
use crate::server::Process;

const AES: &str = "000102030405060708090A0B0C0D0E0F101112131415161718191A1B1C1D1E1F";
const DES: &str = "133457799BBCDFF1";

/// A folder with a simulated module and a key file.
struct Desk(Home);

impl Deref for Desk {
    type Target = Home;

    fn deref(&self) -> &Home {
        &self.0
    }
}

impl Desk {
    fn new() -> Self {
        let mut home = Home::new();
        home.set("P25SCM_DEVICE", "sim:module");
        home.set("P25SCM_ESN_FILE", "esn");
        let rows = format!(
            "2,1,tek,81,0002,{DES},Next\n1,1,tek,84,1234,{AES},Dispatch\n,61441,kek,84,0050,{AES},\n"
        );
        home.write(
            "keys.csv",
            format!("keyset,sln,type,algid,kid,key,name\n{rows}"),
        );
        Self(home)
    }

    /// The flash up to the end of the key store. Each start replaces the random seed behind it.
    fn flash(&self) -> Vec<u8> {
        self.read("module/flash.bin")[..0x3F_0000].to_vec()
    }

    /// Returns all that it prints, which must show no key.
    fn run(&self, line: &str, status: i32) -> [String; 2] {
        let output = self.ends_with(line, status);
        let texts = [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
        assert!(
            !texts.concat().to_uppercase().contains(&AES[..16]) && !texts.concat().contains(DES)
        );
        texts
    }

    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json"), 0)[0]).unwrap()
    }

    #[track_caller]
    fn fails(&self, line: &str, cause: &str) {
        let [_, message] = self.run(line, 1);
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn keys_are_loaded_listed_changed_over_and_erased() {
    let desk = Desk::new();
    assert_eq!(
        desk.json("keys load keys.csv --dry-run")["keys"][2]["keyset"],
        Value::Null
    );
    assert!(!desk.path("module").exists() && !desk.path("esn").exists());
    desk.run("keys zeroize", 2);

    assert_eq!(desk.json("keys load keys.csv --trace trace")["loaded"], 3);
    assert!(
        !fs::read_to_string(desk.path("trace"))
            .unwrap()
            .contains(&AES[4..20])
    );
    assert_eq!(
        desk.json("keys list")["keys"],
        json!([
            {"keyset": 1, "sln": 1, "type": "tek", "algid": 132, "kid": 4660, "name": "Dispatch"},
            {"keyset": 2, "sln": 1, "type": "tek", "algid": 129, "kid": 2, "name": "Next"},
            {"keyset": 255, "sln": 61441, "type": "kek", "algid": 132, "kid": 80, "name": ""},
        ])
    );

    fs::write(desk.path("in.imb"), [&b".imb"[..], &[0; 12 * 18]].concat()).unwrap();
    fs::write(
        desk.path("once.csv"),
        format!("sln,algid,kid,key\n1,81,0777,{DES}\n"),
    )
    .unwrap();
    let (encrypt, flash) = ("encrypt in.imb -o out.mbe --force --ckr 1", desk.flash());
    assert_eq!(
        desk.json(&format!("{encrypt} --keys once.csv"))["kid"],
        0x777
    );
    assert!(desk.flash() == flash);
    desk.fails("keys changeover 3", "holds no key");
    assert_eq!(desk.json("keys changeover 2")["superseded"], 1);
    assert_eq!(desk.json(encrypt)["kid"], 2);

    desk.fails(
        "keys erase --sln 1,7",
        "no key at SLN 7 of the active keyset; nothing was erased",
    );
    assert_eq!(desk.json("keys erase --keyset 1 --sln 1")["erased"], 1);
    let status = desk.json("status");
    assert_eq!(
        (&status["keys"], &status["active_keysets"]),
        (&json!(2), &json!([2, 255]))
    );
    desk.json("keys zeroize --yes");
    assert_eq!(desk.json("keys list")["keys"], json!([]));
}

#[test]
fn only_a_take_over_costs_a_stranger_s_module_its_keys() {
    let desk = Desk::new();
    desk.json("keys load keys.csv");
    let flash = desk.flash();
    desk.fails("keys zeroize --yes --esn-file lost", "--take-over");
    assert!(!desk.path("lost").exists());
    fs::write(desk.path("other"), "77".repeat(32)).unwrap();
    desk.fails("keys list --esn-file other", "another ESN");
    assert!(desk.flash() == flash);
    desk.json("keys zeroize --yes --take-over --esn-file lost");
    assert_eq!(desk.json("status --esn-file lost")["keys"], 0);
}

#[test]
fn damage_is_reported_and_a_looser_policy_asks_first() {
    let desk = Desk::new();
    desk.json("keys load keys.csv");
    let self_test = desk.json("selftest");
    assert_released_fields("selftest", &self_test);
    assert_eq!(self_test["passed"], true);
    let mut flash = desk.read("module/flash.bin");
    let last = desk
        .flash()
        .iter()
        .rposition(|&octet| octet != 0xFF)
        .unwrap();
    flash[last] ^= 1;
    fs::write(desk.path("module/flash.bin"), flash).unwrap();
    let [report, warning] = desk.run("selftest", 1);
    assert!(
        report.contains("key store                FAILED") && warning.contains("1 damaged record")
    );

    desk.json("keys policy wire-only");
    desk.fails("keys load keys.csv", "policy refuses clear keys");
    desk.fails(
        "keys policy anywhere",
        "erases the module's 2 keys; give --yes",
    );
    assert_eq!(desk.json("keys policy anywhere --yes")["zeroized"], true);
}

#[test]
fn firmware_is_updated_and_the_keys_stay() {
    let desk = Desk::new();
    desk.fails("firmware set-key owner", "update key file owner");
    desk.json("firmware set-key owner --create --trace trace");
    let key = fs::read_to_string(desk.path("owner"))
        .unwrap()
        .to_uppercase();
    assert!(
        !fs::read_to_string(desk.path("trace"))
            .unwrap()
            .contains(&key[..16])
    );
    desk.json("keys load keys.csv");
    fs::write(desk.path("stranger"), "77".repeat(32)).unwrap();
    desk.json("firmware lock --yes");
    desk.fails("firmware set-key stranger --yes", "update key is locked");
    let signed = desk.json("firmware sign --key-file owner --as-version 200.2.0 -o new");
    assert_released_fields("firmware sign", &signed);
    desk.json("firmware sign --key-file stranger --as-version 200.3.0 -o forged");
    fs::write(
        desk.path("cut"),
        &fs::read(desk.path("new")).unwrap()[..5000],
    )
    .unwrap();
    desk.fails("firmware update cut", "cut or damaged");
    desk.fails("firmware update forged", "signed with another key");

    let updated = desk.json("firmware update new");
    assert_released_fields("firmware update", &updated);
    assert_eq!(updated["firmware"], "200.2.0");
    desk.fails("firmware update new", "not newer than 200.2.0");

    // The program that made this module had other gateware, so its firmware must go.
    let mut flash = desk.read("module/flash.bin");
    flash[0x37_FFFF] ^= 1;
    fs::write(desk.path("module/flash.bin"), flash).unwrap();
    let status = desk.json("status");
    assert_eq!(
        (&status["firmware"], &status["keys"]),
        (&json!(env!("CARGO_PKG_VERSION")), &json!(3))
    );
    assert_eq!(status["update_key_locked"], true);
}

/// The listener gives its address (KFDtool's issue 56), and ties no session to a source port.
#[test]
fn key_fill_over_udp() {
    let desk = Desk::new();
    assert!(desk.run("keyfill listen --help", 0)[0].contains("[default: 127.0.0.1:49644]"));
    let mut command =
        desk.command("keyfill listen --bind 127.0.0.1:0 --suid BEE00.123.457 --seconds 600");
    let mut server = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(server.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    let address = lines.find_map(|line| {
        Some(
            line.strip_prefix("Listening for key fill on UDP ")?
                .to_owned(),
        )
    });

    let datagram = |preamble: &str, format: u8, gist: &str| {
        let gist = gist.replace(' ', "");
        let header = format!(
            "{}{:04X}{format:02X}FFFFFFFFFFFF",
            &gist[..2],
            gist.len() / 2 + 6
        );
        hex::decode(format!("{preamble:0<28}{header}{}", &gist[2..])).unwrap()
    };
    for (preamble, request, response) in [
        ("009080", "31 01010100", "31 01020200"),
        ("000080", "31 000101", "31 000202"),
        (
            "009080",
            &format!("13 0000800000 01 84 20 01 00 0001 1234 {AES}"),
            "1D 13 01 84 1234 00",
        ),
        ("000080", "0D F7", "0E F7 01 BEE00123000457 00"),
        ("0000840050", "21", "27 00 00 84 0050 06"),
        ("009080", "05 01 01 02", "16 05 0000 02"),
    ] {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket
            .set_read_timeout(Some(Duration::from_secs(120)))
            .unwrap();
        socket.connect(address.as_ref().unwrap()).unwrap();
        for noise in [&[][..], &[1; 30], &[0; 2000]] {
            socket.send(noise).unwrap();
        }
        socket.send(&datagram(preamble, 0x80, request)).unwrap();
        let mut buffer = [0; 600];
        let length = socket.recv(&mut buffer).unwrap();
        assert_eq!(
            buffer[..length],
            datagram(&format!("{}80", &preamble[..4]), 0, response)
        );
    }
    assert!(lines.any(|line| line.ends_with("Modify-Key: done (status 00)")));
    assert!(lines.any(|line| line.contains("Changeover: there is no such item")));
    server.kill().unwrap();
    server.wait().unwrap();
    let mut warning = String::new();
    server.stderr.unwrap().read_to_string(&mut warning).unwrap();
    assert!(warning.contains("no authentication") && warning.contains("clear keys cross the host"));
    assert_eq!(desk.json("keys list")["keys"][0]["kid"], 0x1234);
}

#[test]
fn the_three_wire_port_shows_its_line() {
    let [report, _] = Desk::new().run("keyfill wire --seconds 0.01", 0);
    assert!(
        report.contains("SENSE high (no keyloader); 0 key signatures"),
        "{report}"
    );
}

#[test]
fn ctrl_c_closes_the_three_wire_port_and_reports() {
    let desk = Desk::new();
    let mut wire = Process::spawn(desk.command("keyfill wire --json --trace trace"));
    wire.until(|line| line.starts_with("The three-wire port is open"));
    kill_process(Pid::from_child(&wire.0), Signal::INT).unwrap();
    assert_eq!(wire.finish()["messages"], json!([]));
    let trace = String::from_utf8(desk.read("trace")).unwrap();
    // The command KVL Mode, with the words for "on" and for "off".
    let (_, later) = trace.split_once("08010001").unwrap();
    assert!(later.contains("08010000"), "the port was left open");
}

/// A whole container or one group (KFDtool's issue 14).
#[test]
fn kfdtool_s_container_loads() {
    let desk = Desk::new();
    let sample = p25scm_testkit::vector("sample.ekc");
    fs::copy(sample, desk.path("sample.ekc")).unwrap();
    fs::write(desk.path("password"), "test-password\n").unwrap();
    let load = "keys load sample.ekc --password-file password";
    let group = desk
        .command(load)
        .args(["--group", "Test group"])
        .output()
        .unwrap();
    assert!(
        String::from_utf8(group.stdout)
            .unwrap()
            .contains("Loaded 2 keys")
    );
    desk.json(load);
    assert_eq!(
        desk.json("keys list")["keys"],
        json!([
            {"keyset": 1, "sln": 1, "type": "tek", "algid": 0x84, "kid": 0x1234, "name": "Test AES"},
            {"keyset": 2, "sln": 2, "type": "tek", "algid": 0x81, "kid": 2, "name": "Test DES <&>"},
            {"keyset": 255, "sln": 0xF001, "type": "kek", "algid": 0x84, "kid": 0x50, "name": "Test KEK"},
        ])
    );
}
