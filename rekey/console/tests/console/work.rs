//! A facility's daily work, done through the console.

use p25scm_files::keys;
use p25scm_kmf::OperatorRole::{Officer, Technician, Viewer};
use p25scm_kmf::{Standing, Zeroize};
use p25scm_p25::{Ckr, KeyId, KeyRecord};
use p25scm_testkit::rekey::facility::{deliver, talks_with};
use p25scm_testkit::rekey::radio::{Radio, key};
use p25scm_testkit::web::{Reply, Visitor};

use crate::rig::{PASSWORD, Rig, download, make_file};

const SECRET: [(&str, &str); 2] = [
    ("password", "for the container"),
    ("again", "for the container"),
];

#[track_caller]
fn keys_in(container: &Reply) -> Vec<KeyRecord> {
    assert!(
        container.header("content-disposition").ends_with(".ekc\""),
        "{container:?}"
    );
    assert!(matches!(
        keys::parse(&container.body),
        Err(keys::Error::PasswordNeeded)
    ));
    let mut options = keys::Options::default();
    options.password = Some(SECRET[0].1);
    keys::parse_with(&container.body, &options).unwrap().keys
}

#[test]
fn a_radio_is_added_provisioned_rekeyed_swapped_and_retired() {
    let rig = Rig::new();
    let (kmf, officer) = (&rig.kmf, &mut rig.operator(Officer));
    officer
        .fill("/groups/new", &[("name", "Harbour"), ("ckrs", "1")])
        .says("is added");
    let fields = [
        ("name", "Baot"),
        ("rsi", "7001"),
        ("serial", "B1"),
        ("groups", "Harbour"),
        ("ckrs", "2"),
    ];
    assert_eq!(officer.fill("/radios/new", &fields).path, "/radio/3");
    officer
        .fill(
            "/radio/3/edit",
            &[("name", "Boat"), fields[1], fields[2], ("notes", "Pier 4")],
        )
        .says("Pier 4");
    assert_eq!(rig.last_entry().operator.as_deref(), Some("officer"));

    officer
        .fill(
            "/radio/3/export",
            &[("password", "short"), ("again", "short")],
        )
        .has_status(422);
    let mut radio = Radio::holding(&keys_in(&make_file(officer, "/radio/3/export", &SECRET)));
    let mut responses = String::new();
    for line in make_file(officer, "/radio/3/file", &[]).text().lines() {
        let handled = radio.handle(&hex::decode(line).unwrap());
        responses.extend(
            handled
                .responses
                .iter()
                .map(|response| hex::encode(response) + "\r\n"),
        );
    }
    officer
        .upload("/radios/responses", &[], ("file", responses.as_bytes()))
        .has_status(200);
    assert_eq!(kmf.unit_status("Boat").unwrap().standing, Standing::Current);
    let kid = talks_with(&mut radio, 1).unwrap();
    officer
        .get("/radio/3")
        .says(&kid.to_string())
        .says("Confirmed");
    officer.get("/ckr/1").says("1 of 3");

    rig.approve(
        officer,
        |it| it.fill("/radio/3/assign", &fields[3..4]),
        "erased from 1 radio",
    );
    officer
        .fill("/radio/3/assign", &fields[3..])
        .says("are saved");
    let archive = rig.approve(officer, |it| it.get("/group/Harbour/files"), "1 file");
    assert!(
        zip::ZipArchive::new(std::io::Cursor::new(download(officer, &archive).body))
            .unwrap()
            .file_names()
            .eq(["7001.txt"])
    );

    rig.approve(
        officer,
        |it| it.fill("/radio/3/swap", &[("serial", "B2")]),
        "may still hold the keys of CKRs 1, 2",
    );
    rig.approve(officer, |it| it.get("/radio/3/retire"), "serial number B2");
    // The two retired radios have one name and one RSI, and a page each.
    officer.get("/radio/4").says(">B1<");
    officer.get("/lost?q=B1").says("/radio/4/lost");
    rig.approve(
        officer,
        |it| it.fill("/radio/4/lost", &[("how", "now")]),
        "serial number B1",
    );
}

#[test]
fn a_staged_loss_is_followed_to_its_end() {
    let rig = Rig::new();
    let (kmf, officer) = (&rig.kmf, &mut rig.operator(Officer));
    let mut radio = Radio::holding(&rig.ukeks[..1]);
    deliver(kmf, "Car 1", &mut radio);
    let compromised = talks_with(&mut radio, 1);
    officer
        .get("/radio/2/progress")
        .says("is not recorded as lost");
    let choice = [("how", "staged"), ("ready", "100"), ("zeroize", "on")];
    let mut page = rig.approve(
        officer,
        |it| it.fill("/radio/2/lost", &choice),
        "in stages, in 1 radio",
    );
    assert_eq!(page.path, "/radio/2/progress");
    assert_eq!(
        kmf.unit_status("Car 2").unwrap().zeroize,
        Some(Zeroize::Pending)
    );
    for step in [
        "Send new keys for CKRs 1, 2",
        "Change the fleet over",
        "Replace the old keys",
    ] {
        page.says(&format!("Under way</span><div><strong>{step}"))
            .says("0 of 1")
            .says(">Car 1<");
        deliver(kmf, "Car 1", &mut radio);
        kmf.advance_stages().unwrap();
        page = officer.get("/radio/2/progress");
    }
    page.says("Done</span><div><strong>Replace the old keys")
        .says("To do</span><div><strong>Have an officer");
    assert_ne!(talks_with(&mut radio, 1), compromised);
    officer
        .fill("/backup", &[])
        .says("A trial restore of it has passed");
    officer
        .get("/radio/2/progress")
        .says("Done</span><div><strong>Have an officer");

    rig.approve(
        officer,
        |it| it.fill("/radio/2/provision", &[]),
        "gets a new UKEK",
    );
    officer.fill("/radio/2/unlock", &[]);
    assert_eq!(kmf.unit_status("Car 2").unwrap().standing, Standing::New);
    officer
        .get("/radio/2/progress")
        .says("is not recorded as lost");
}

#[test]
fn groups_and_periods_are_a_technicians_work() {
    let rig = Rig::new();
    let (kmf, technician) = (&rig.kmf, &mut rig.operator(Technician));
    kmf.unassign("Car 2", &[Ckr(2)]).unwrap();
    technician.fill("/groups/new", &[("name", "Polis")]);
    technician.fill("/group/Polis/rename", &[("name", "Police")]);
    technician
        .fill("/group/Police/join", &[("radios", "Car 1\nCar 9")])
        .has_status(422)
        .says("There is no radio &quot;Car 9");
    rig.approve(
        technician,
        |it| {
            it.fill(
                "/group/Police/join",
                &[("radios", "car 1\r\n\r\n1002\r\n1001")],
            )
        },
        "Car 1, Car 2.",
    );
    rig.approve(
        technician,
        |it| it.fill("/group/Police/ckrs", &[("ckrs", "2")]),
        "sent to 1 radio",
    );
    rig.approve(
        technician,
        |it| it.fill("/radios/rekey", &[("group", "Police")]),
        "a full rekey of 2 radios",
    );
    rig.approve(
        technician,
        |it| it.fill("/radios/inventory", &[]),
        "an inventory of 2 radios",
    );
    rig.approve(
        technician,
        |it| it.fill("/group/Police/leave", &[("radios", "Car 1")]),
        "No radio gets or erases",
    );
    rig.approve(
        technician,
        |it| it.get("/group/Police/remove"),
        "erased from 1 radio",
    );

    rig.approve(
        technician,
        |it| it.get("/period/changeover"),
        "2 radios to keyset 2",
    );
    rig.approve(technician, |it| it.get("/period/renew"), "CKRs 1, 2");
    technician
        .fill(
            "/period/schedule",
            &[("at", "2001-01-01T03:00"), ("ready", "90")],
        )
        .says("That time has passed");
    let later = [("at", "2099-01-05T03:00"), ("ready", "90")];
    rig.approve(
        technician,
        |it| it.fill("/period/schedule", &later),
        "5 Jan 2099, 03:00 UTC",
    );
    // From `date -u -d '2099-01-05 03:00' +%s`.
    assert_eq!(kmf.period().unwrap().1, 4_071_265_200);
    technician.fill("/period/cancel", &[]).says("is withdrawn");

    let lost = [("how", "now"), ("replace_imported", "on")];
    technician.fill("/radio/1/lost", &lost).has_status(403);
}

#[test]
fn keys_settings_and_operators_are_an_officers_work() {
    let rig = Rig::new();
    let (kmf, officer) = (&rig.kmf, &mut rig.operator(Officer));
    officer
        .fill(
            "/ckrs/new",
            &[("number", "20"), ("name", "State"), ("algorithm", "aes256")],
        )
        .says("CKR 20 is added");
    let value = hex::encode(key(7).expose());
    let file = format!("sln,algid,kid,key\n20,aes256,5000,{value}\n");
    let import = |it: &mut Visitor| {
        let review = it.upload(
            "/keys/import",
            &[("role", "active")],
            ("keys", file.as_bytes()),
        );
        assert!(!review.text().to_lowercase().contains(&value));
        review
    };
    rig.approve(officer, import, "New to this facility: 1");
    let exported = keys_in(&make_file(
        officer,
        "/keys/export",
        &[("ckrs", "20"), SECRET[0], SECRET[1]],
    ));
    assert!(
        exported
            .iter()
            .any(|record| record.kid == KeyId(0x5000) && record.key.expose() == key(7).expose())
    );
    officer
        .fill(
            "/ckr/20/rename-key",
            &[("key", "0x5000"), ("name", "AST JAN 27")],
        )
        .says("AST JAN 27");

    rig.approve(
        officer,
        |it| it.get("/ckr/1/replace"),
        "both keys are replaced in 2 radios",
    );
    assert_eq!(
        keys_in(&make_file(
            officer,
            "/keys/export-retired",
            &[("ckrs", "1"), SECRET[0], SECRET[1]]
        ))
        .len(),
        2
    );
    rig.approve(
        officer,
        |it| it.fill("/keys/destroy", &[("ckrs", "1")]),
        "destroys 2 keys",
    );
    kmf.set_lockout("Car 2", true).unwrap();
    let ukeks = keys_in(&make_file(officer, "/keys/export-ukeks", &SECRET));
    assert!(
        ukeks
            .iter()
            .map(|record| record.key.expose())
            .eq([rig.ukeks[0].key.expose()])
    );

    officer
        .fill(
            "/period/settings",
            &[("days", "90"), ("hour", "10"), ("ready", "95%")],
        )
        .says("are saved");
    let calendar = kmf.calendar().unwrap();
    assert_eq!(
        (calendar.days, calendar.hour, calendar.ready_percent),
        (90, Some(10), 95)
    );

    let lee = [
        ("name", "Lee"),
        ("role", "technician"),
        ("password", PASSWORD),
        ("again", PASSWORD),
    ];
    officer.fill("/operators/new", &lee).says("Lee is added");
    officer.fill("/operator/Lee/role", &[("role", "viewer")]);
    assert_eq!(kmf.operators().unwrap()[0].role, Viewer);
    rig.approve(
        officer,
        |it| it.get("/operator/Lee/remove"),
        "can no longer sign in",
    );
    officer
        .fill("/operator/officer/role", &[("role", "viewer")])
        .has_status(422)
        .says("another officer");

    officer.get("/check").says("The audit log is whole");
    officer
        .get("/report/download")
        .says("Key management report")
        .says("Ticket 7");
    officer
        .get("/report/download?table=audit&operator=officer")
        .says("operator.removed");
}

#[test]
fn a_file_is_offered_on_a_page_with_its_warnings() {
    let rig = Rig::new();
    let officer = &mut rig.operator(Officer);
    rig.kmf.set_lockout("Car 2", true).unwrap();
    let form = officer.get("/keys/export-ukeks");
    let page = officer.submit(&form, &SECRET);
    page.says("Left out: Car 2").says("Download ukeks.ekc");
    assert!(!officer.get("/").text().contains("Left out"));
    (officer.submit(&form, &SECRET))
        .says("was not repeated")
        .says("Left out: Car 2")
        .says("href=\"/keys/export-ukeks\">Make a new file");
    officer
        .get("/download/0/file")
        .has_status(404)
        .says("make a new file");
}

#[test]
fn the_lockout_stands_when_an_approved_loss_report_fails() {
    let rig = Rig::new();
    let technician = &mut rig.operator(Technician);
    let review = technician.fill("/radio/1/lost", &[("how", "now")]);
    let other = rusqlite::Connection::open(rig.database()).unwrap();
    let fault =
        "CREATE TRIGGER fault BEFORE INSERT ON keys BEGIN SELECT RAISE(ABORT, 'no room'); END";
    other.execute_batch(fault).unwrap();

    // Nothing changes without an approval.
    (technician.fill("/radio/1/lost", &[("how", "now")]))
        .says("Car 1 is not locked out")
        .says("href=\"/radio/1/lockout\"");
    technician.submit(&review, &[]).says("Give a reason");
    assert_eq!(rig.count("unit.locked_out"), 0);

    let failure = technician.submit(&review, &[("reason", "Stolen")]);
    failure.says("Car 1 is locked out, but this report has replaced no key");
    let entry = rig.last_entry();
    assert_eq!(
        (&*entry.action, entry.reason.as_deref()),
        ("unit.locked_out", Some("Stolen"))
    );

    other.execute_batch("DROP TRIGGER fault").unwrap();
    technician
        .submit(&failure, &[("reason", "Stolen")])
        .says("is reported lost");
}

#[test]
fn the_report_has_each_entry_of_a_log_that_takes_several_reads() {
    let rig = Rig::new();
    let viewer = &mut rig.operator(Viewer);
    let last = rig.last_entry().number + 4_500;
    let sql = "WITH RECURSIVE numbers(id) AS (SELECT max(id) + 1 FROM audit UNION ALL SELECT id + 1 FROM numbers WHERE id < ?)
               INSERT INTO audit (id, time, event, operator) SELECT id, 0, 'filler', iif(id % 1000, NULL, 'rare') FROM numbers";
    let other = rusqlite::Connection::open(rig.database()).unwrap();
    other.execute(sql, [last]).unwrap();
    let mut numbers = |filter: &str| {
        let csv = viewer
            .get(&format!("/report/download?table=audit{filter}"))
            .text();
        let cells = csv
            .lines()
            .skip(1)
            .map(|line| line.split(',').next().unwrap());
        Vec::from_iter(cells.map(|cell| cell.parse::<i64>().unwrap()))
    };
    assert_eq!(numbers(""), Vec::from_iter(1..=last));
    assert_eq!(numbers("&operator=rare"), [1000, 2000, 3000, 4000]);
    let newest = rig.kmf.audit(2_001).unwrap();
    assert!(
        newest
            .iter()
            .map(|entry| entry.number)
            .eq(last - 2_000..=last)
    );
}
