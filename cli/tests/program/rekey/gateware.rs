//! The `kmf`, `otar` and `ais` commands on a simulated module.

use std::time::{Duration, Instant};

use p25scm_driver::p25::Ckr;
use p25scm_kmf::{Provisioning, Standing};
use p25scm_testkit::rekey::facility::add;
use p25scm_testkit::rekey::openssl::key_pair;
use p25scm_testkit::rekey::radio::*;
use serde_json::{Value, json};

use super::ais::{ENCODE, folder};
use super::folder::{Folder, Listening};

#[test]
fn a_radio_that_listens_signs_its_hello_and_follows_the_facility_that_serves() {
    let (folder, kmf) = Folder::with_facility();
    let _module = folder.serve_gateware();
    folder.write_keys("ukek.csv", &[add(&kmf, "A", 1001, Provisioning::Generated)]);
    folder.ok("keys load ukek.csv");
    folder.ok("otar config --rsi 1001");
    let (private, _) = key_pair(folder.0.path(), "P-256");
    folder.write(
        "private.pem",
        format!("\u{FEFF}{}", private.replace('\n', " \r\n")),
    );
    folder.ok("kmf unit require-signature A public.pem");
    folder.write("hello.txt", folder.ok("otar hello"));
    let unsigned = folder.run("kmf receive hello.txt", 1).stdout;
    assert!(String::from_utf8_lossy(&unsigned).contains("no valid MAC or signature"));

    let server = Listening::start(&folder, "kmf serve");
    let line = format!(
        "otar listen --kmf {} --rekey --sign 1=private.pem",
        server.1
    );
    let _radio = Listening::start(&folder, &line);
    let held = |expected: [u16; 4]| {
        let began = Instant::now();
        while kmf.unit_status("A").unwrap().standing != Standing::Current {
            assert!(began.elapsed() < Duration::from_secs(300));
            std::thread::sleep(Duration::from_millis(50));
        }
        let keys = folder.json("keys list");
        assert_eq!(
            [0, 1, 2, 3].map(|at| keys["keys"][at]["kid"].clone()),
            expected.map(Value::from)
        );
    };
    held([1, 3, 2, 4]);
    kmf.replace_keys(Ckr(1)).unwrap();
    held([5, 3, 6, 4]);
}

#[test]
fn a_forwarded_file_rekeys_the_gateware_when_it_holds_only_its_ukek() {
    let folder = Folder::new();
    let _module = folder.serve_gateware();
    folder.ok("kmf init --rsi 9999999");
    folder.says(
        "kmf ckr add 1 --name Dispatching",
        0,
        "only the first 8 characters",
    );
    folder.ok("kmf unit add Car1 --rsi 1001 --serial S1");
    folder.ok("kmf unit assign Car1 1");
    folder.ok("kmf unit export-ukek Car1 -o ukek.csv");
    folder.ok("kmf forward Car1 -o car1.txt");
    folder.says("kmf forward Car1 -o kmf.db", 1, "another kind of file");
    folder.says("kmf forward Car1 -o ukek.csv", 1, "another kind of file");
    folder.ok("kmf forward Car1 -o car1.txt");
    folder.says("otar apply car1.txt", 1, "hint: the module lacks the KEK");
    folder.ok("keys load ukek.csv");
    folder.write("answers.txt", folder.ok("otar apply car1.txt"));
    folder.ok("kmf receive answers.txt");
    assert_eq!(folder.json("kmf status")["current"], 1);
    let keys = folder.json("keys list");
    assert_eq!(
        [0, 1].map(|at| keys["keys"][at]["kid"].clone()),
        [json!(1), json!(2)]
    );
    folder.write("bad.txt", "0000\nno hex\n");
    folder.says("otar apply bad.txt", 1, "line 2");
    folder.ok("kmf unit lockout Car1");
    folder.says("kmf forward Car1 -o car1.txt", 1, "locked out");
}

#[test]
fn a_receivers_log_rekeys_the_module() {
    let folder = folder();
    let _module = folder.serve_gateware();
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
    folder.write_keys("held.csv", &ais_keys()[..3]);
    folder.ok("keys load held.csv");
    assert_eq!(folder.ok("ais apply log.txt").lines().count(), 1);
    assert_eq!(folder.json("keys list")["keys"][2]["kid"], 4);
}
