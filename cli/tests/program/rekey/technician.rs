//! The `kmf` commands of a technician's daily work, as they are typed.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use p25scm_driver::p25::{Ckr, KeyId};
use p25scm_kmf::{Provisioning, Role, Standing};
use p25scm_testkit::rekey::facility::{PASSWORD, add, deliver};
use p25scm_testkit::rekey::openssl::key_pair;
use p25scm_testkit::rekey::radio::*;
use p25scm_testkit::rekey::station::{Station, native};
use rustix::process::{Pid, Resource, Rlimit, prlimit};
use serde_json::json;

use super::folder::{Folder, Listening, Running};

#[test]
#[ignore = "slow"]
fn a_list_is_imported_its_ukeks_reach_a_module_in_a_container_and_a_group_is_forwarded() {
    let (folder, kmf) = Folder::with_facility();
    let _module = folder.serve_soft_board();
    let list = "Radio Alias,Radio ID,Serial Number,Group,CKRs\nA,1001,481CSO0001,North,1\nB,1002,S2,North,1\n";
    folder.write("bad.csv", format!("{list}C,x,S3,,\nD,1001,S4,,\n"));
    let said = String::from_utf8(folder.run("kmf unit import bad.csv", 1).stderr).unwrap();
    for words in [
        "line 2: there is no group",
        "line 4: \"x\" is no RSI",
        "line 5: RSI 1001",
        "--make-groups",
    ] {
        assert!(said.contains(words), "{said}");
    }
    folder.write("list.csv", list);
    assert_eq!(
        folder.json("kmf unit import list.csv --make-groups --dry-run")["imported"],
        2
    );
    assert_eq!(kmf.units().unwrap(), []);
    folder.ok("kmf unit import list.csv --make-groups");
    let status = folder.json("kmf status");
    assert_eq!(
        (&status["new"], &status["silent"], &status["ok"]),
        (&json!(2), &json!(0), &json!(false))
    );
    assert!(
        folder
            .ok("kmf unit export -o -")
            .contains("\"A\",1001,\"481CSO0001\",1,new,,\"North\",\r\n")
    );

    folder.says(
        "kmf unit export-ukek A -o a.EKC",
        1,
        "name of an encrypted container",
    );
    folder.says(
        "keys generate --sln 1 --algid 84 --kid 1 -o a.ekc",
        1,
        "name of an encrypted container",
    );
    folder.write("ekc.pw", "for the keyloader\n");
    folder.ok("kmf export --ukeks -o radios.ekc --ekc-password-file ekc.pw");
    folder.ok("keys load radios.ekc --group B --password-file ekc.pw");
    assert_eq!(
        folder.json("kmf forward North -o north")["files"][1]["rsi"],
        1002
    );
    folder.write("answers.txt", folder.ok("otar apply north/1002.txt"));
    folder.ok("kmf receive answers.txt");
    let page = folder.json("kmf unit list --group north --state current --limit 1");
    assert_eq!(
        (&page["total"], &page["units"][0]["name"]),
        (&json!(1), &json!("B"))
    );
    assert_eq!(
        folder.json("kmf unit show 1002")["keys"][0]["confirmed"],
        true
    );
    folder.run("kmf status --check", 1);
}

#[test]
fn a_loss_and_a_changeover_say_first_what_they_will_do() {
    let (folder, kmf) = Folder::with_facility();
    kmf.import_key(Ckr(1), Role::Active, KeyId(0x5000), &key(0x5000))
        .unwrap();
    let mut radio = Radio::holding(&[add(&kmf, "A", 1001, Provisioning::Generated)]);
    add(&kmf, "B", 1002, Provisioning::Generated);
    add(&kmf, "C", 1003, Provisioning::Generated);
    deliver(&kmf, "A", &mut radio);
    let logged = kmf.audit(1).unwrap();
    assert!(
        folder
            .ok("kmf period changeover --dry-run")
            .contains("2 of 3 radios lack the next keys")
    );
    let preview = folder.ok("kmf unit lost 1001 --dry-run");
    for words in [
        "CKR 2 will be replaced at once, in 2 other radios",
        "splits the talkgroups",
        "CKR 1 are compromised",
    ] {
        assert!(preview.contains(words), "{preview}");
    }
    assert_eq!(kmf.audit(1).unwrap(), logged);

    folder.says("kmf unit lost A --staged", 0, "replaced in stages");
    kmf.zeroize("A").unwrap();
    deliver(&kmf, "A", &mut radio);
    let status = folder.ok("kmf status");
    for words in [
        "1 zeroized    A",
        "CKR 1 is compromised",
        "0 of 2 are ready",
    ] {
        assert!(status.contains(words), "{status}");
    }
    assert!(folder.ok("kmf unit list").contains("locked out, zeroized"));
}

#[test]
#[ignore = "slow"]
fn an_operator_works_under_a_role_and_appears_in_the_log_and_the_report() {
    let folder = Folder::new();
    folder.write("weak.pw", "a");
    folder.write("dana.pw", "Dana's own password\n");
    folder.says(
        "kmf init --rsi 9999999 --password-file weak.pw",
        0,
        "too short",
    );
    folder.ok("kmf operator add dana --role technician --operator-password-file dana.pw --password-file weak.pw");
    let dana = |line: &str| format!("kmf --as dana --password-file dana.pw {line}");
    folder.ok(&dana(
        "unit add =A --rsi 1001 --serial S1 --reason Ticket-7",
    ));
    folder.says(
        &dana("unit export-ukek =A -o a.csv"),
        1,
        "needs the role officer",
    );
    let entries = folder.json(&dana("audit --operator dana --since 2020-01-01"))["entries"].take();
    assert_eq!(
        (&entries[0]["reason"], &entries[0]["details"]["rsi"]),
        (&json!("Ticket-7"), &json!(1001))
    );
    assert_eq!(folder.json(&dana("audit --verify"))["verified"], true);
    folder.ok(&dana("report -o audit.csv"));
    let report = fs::read_to_string(folder.0.path().join("audit.csv")).unwrap();
    assert!(
        report.contains(",\"dana\",\"unit.added\",\"'=A\","),
        "{report}"
    );
}

/// The command is that of the packaged service. A limit on the size of files stands in for the disk.
#[test]
fn the_service_outlives_a_full_disk_and_logs_json_with_times() {
    let (folder, kmf) = Folder::with_facility();
    let mut station = Station::new(
        native(),
        &add(&kmf, "A", 1001, Provisioning::Generated),
        1001,
    );
    let service = include_str!("../../../../xtask/packaging/p25scm-kmf.service");
    let start = service
        .lines()
        .find_map(|line| line.strip_prefix("ExecStart=/usr/bin/p25scm "))
        .unwrap();
    folder.write("password", PASSWORD);
    let mut shell = std::process::Command::new("sh");
    let script = format!("trap '' XFSZ; exec \"$0\" {start}");
    shell
        .args(["-c", &script, env!("CARGO_BIN_EXE_p25scm")])
        .current_dir(folder.0.path());
    shell
        .env_clear()
        .env("CREDENTIALS_DIRECTORY", ".")
        .env("P25SCM_KMF_DB", "kmf.db");
    shell.env(
        "P25SCM_KMF_OPTIONS",
        "--bind 127.0.0.1:0 --json --seconds 600",
    );
    let mut server = Running(
        shell
            .stderr(Stdio::piped())
            .stdout(Stdio::null())
            .spawn()
            .unwrap(),
    );
    let mut log = BufReader::new(server.0.stderr.take().unwrap()).lines();
    let mut wait_for = |words: &str| {
        let line = log
            .find(|line| line.as_ref().unwrap().contains(words))
            .expect(words);
        serde_json::from_str::<serde_json::Value>(&line.unwrap()).unwrap()
    };
    let serving = wait_for("on UDP ");
    let address = serving["message"]
        .as_str()
        .unwrap()
        .rsplit(' ')
        .next()
        .unwrap()
        .parse()
        .unwrap();
    let limit = |current| {
        let pid = Pid::from_child(&server.0);
        prlimit(
            Some(pid),
            Resource::Fsize,
            Rlimit {
                current,
                maximum: None,
            },
        )
        .unwrap();
    };

    limit(Some(0));
    station.hello(address);
    assert_eq!(wait_for("nothing is sent until")["kind"], "fault");
    limit(None);
    let began = std::time::Instant::now();
    while kmf.unit_status("A").unwrap().standing != Standing::Current {
        assert!(began.elapsed().as_secs() < 300);
        station.serve();
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    let event = wait_for("keys 0x0001");
    assert_eq!(
        (&event["kind"], &event["unit"]),
        (&json!("acknowledged"), &json!("A"))
    );
    assert!(event["timestamp"].is_string(), "{event}");
}

#[test]
fn a_first_rekey_over_udp_needs_the_radios_rsi_and_works_with_required_signatures() {
    let (folder, kmf) = Folder::with_facility();
    let _module = folder.serve_soft_board();
    folder.write_keys("ukek.csv", &[add(&kmf, "A", 1001, Provisioning::Generated)]);
    folder.ok("keys load ukek.csv");
    folder.write("hello.txt", folder.ok("otar hello"));
    let refusal = String::from_utf8(folder.run("kmf receive hello.txt", 1).stdout).unwrap();
    assert!(refusal.contains("`otar config --rsi`"), "{refusal}");
    folder.ok("otar config --rsi 1001");

    key_pair(folder.0.path(), "P-256");
    folder.ok("kmf signing-key 5=private.pem");
    let server = Listening::start(&folder, "kmf serve");
    let line = format!(
        "otar listen --bind 127.0.0.1:0 --kmf {} --trust 5=public.pem --require-signatures --seconds 600",
        server.1
    );
    let mut radio = Running(
        folder
            .command(&line)
            .stderr(Stdio::piped())
            .spawn()
            .unwrap(),
    );
    let notes = BufReader::new(radio.0.stderr.take().unwrap())
        .lines()
        .map(Result::unwrap);
    let notes = Vec::from_iter(notes.take_while(|note| !note.contains("Changeover")));
    assert!(
        notes.iter().any(|note| note.contains("Registration")),
        "{notes:?}"
    );
    assert!(
        !notes.iter().any(|note| note.contains("refused")),
        "{notes:?}"
    );
    assert_eq!(folder.json("keys list")["keys"][0]["kid"], 1);
}
