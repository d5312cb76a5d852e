//! The facility's records and operations, with store and forward to native modules.

use std::fs;

use p25scm_driver::KeyRef;
use p25scm_driver::p25::{Algorithm, Ckr, KeyId, KeyRecord, Sln};
use p25scm_kmf::*;
use p25scm_otar::agent::RsiUpdate;
use p25scm_testkit::rekey::facility::*;
use p25scm_testkit::rekey::radio::*;

#[test]
fn duplicates_and_bad_values_are_refused_by_name() {
    let (folder, kmf) = facility();
    add(&kmf, "Car 1", 1001, Provisioning::Generated);
    let unit = |name, number, serial| {
        kmf.add_unit(
            NewUnit {
                name,
                rsi: rsi(number),
                serial,
            },
            Provisioning::Generated,
        )
    };
    refused(
        unit("CAR 1", 2, "x"),
        "the name \"CAR 1\" is already used by unit \"Car 1\"",
    );
    refused(
        unit("x", 1001, "x"),
        "RSI 1001 is already used by unit \"Car 1\"",
    );
    refused(
        unit("x", 2, "Car 1"),
        "serial number \"Car 1\" is already used",
    );
    refused(
        unit("123456789012345678901234567890123456", 2, "x"),
        "36 characters",
    );
    refused(unit("x", 10_000_000, "x"), "no individual RSI");
    refused(
        kmf.add_ckr(Ckr(1), "x", Algorithm::Aes256),
        "CKR 1 is already used by CKR 1, \"Dispatch\"",
    );
    refused(
        kmf.import_key(Ckr(1), Role::Active, KeyId(3), &key(3)),
        "key ID 0x0003 is already used by a key of CKR 2",
    );
    refused(kmf.assign("Car 1", &[Ckr(9)]), "no CKR 9");
    kmf.add_ckr(Ckr(3), "Old", Algorithm::Des).unwrap();
    refused(kmf.assign("Car 1", &[Ckr(3)]), "cannot wrap");
    assert_eq!(
        kmf.units()
            .unwrap()
            .iter()
            .map(|unit| unit.ckrs.len())
            .collect::<Vec<_>>(),
        [2]
    );
    let path = folder.path().join("kmf.db");
    refused(Kmf::open(&path, "wrong"), "password is wrong");
    refused(
        Kmf::create(&path, PASSWORD, Setup::new(KMF)),
        "exists already",
    );
    fs::write(folder.path().join("text"), [b'x'; 4096]).unwrap();
    refused(
        Kmf::open(&folder.path().join("text"), PASSWORD),
        "no KMF database",
    );
}

#[test]
fn a_name_is_the_same_however_it_was_typed() {
    let (_folder, kmf) = facility();
    add(&kmf, "Zoe\u{308}\u{A0} 1 ", 1001, Provisioning::Generated);
    assert_eq!(kmf.unit_status("zo\u{EB} 1").unwrap().name, "Zo\u{EB} 1");
    let unit = NewUnit {
        name: "Zo\u{EB} 1",
        rsi: rsi(2),
        serial: "x",
    };
    refused(
        kmf.add_unit(unit, Provisioning::Generated),
        "is already used",
    );
}

#[test]
fn a_file_works_only_in_its_unit_and_after_a_restart_at_any_message() {
    let (folder, kmf) = facility();
    let (shop, tek) = (record(0xF005, 0x5400), key(0x777));
    kmf.import_key(Ckr(1), Role::Active, KeyId(0x777), &tek)
        .unwrap();
    add(&kmf, "A", 1001, Provisioning::ShopKey(&shop));
    let (file, mut other) = (
        kmf.forward("A").unwrap(),
        Radio::holding(&[KeyRecord {
            kid: shop.kid,
            ..record(0xF005, 9)
        }]),
    );
    assert!(
        file.iter()
            .all(|datagram| !other.handle(datagram).outcome.is_success())
    );
    for cut in 0..file.len() {
        let mut radio = Radio::holding(std::slice::from_ref(&shop));
        assert!(
            file[..cut]
                .iter()
                .all(|datagram| radio.handle(datagram).outcome.is_success())
        );
        radio.restart();
        assert!(
            file.iter()
                .map(|datagram| radio.handle(datagram).outcome)
                .collect::<Vec<_>>()[cut..]
                .iter()
                .all(|outcome| outcome.is_success())
        );
        assert_eq!(radio.at(1), Some(0x777));
        assert!(
            radio
                .primitives()
                .keys(None)
                .unwrap()
                .iter()
                .all(|held| held.key.kid != shop.kid)
        );
    }
    let (stored, log) = (
        fs::read(folder.path().join("kmf.db")).unwrap(),
        format!("{:?}", kmf.audit(1000).unwrap()).to_lowercase(),
    );
    for part in [&tek, &shop.key]
        .iter()
        .flat_map(|key| key.expose().chunks(8))
    {
        assert!(
            !stored.windows(8).any(|octets| octets == part) && !log.contains(&hex::encode(part))
        );
    }
    assert!(log.contains("tek 0x0777"));
}

#[test]
fn the_calendar_brings_new_keys_changeovers_and_warnings() {
    let (_folder, mut kmf) = facility();
    let mut radio = Radio::holding(&[add(&kmf, "A", 1001, Provisioning::Generated)]);
    add(&kmf, "B", 1002, Provisioning::Generated);
    let start = kmf.period().unwrap().0;
    kmf.set_time(Some(start));
    kmf.set_inhibited("B", true).unwrap();
    refused(kmf.forward("B"), "inhibited");
    let days = [
        (0, vec![], 1),
        (29, vec![], 1),
        (30, vec![Due::Changeover], 2),
        (44, vec![], 2),
        (45, vec![Due::NewKeys], 2),
        (60, vec![Due::Changeover], 5),
    ];
    for (day, due, kid) in days {
        kmf.set_time(Some(start + day * DAY));
        assert_eq!(kmf.run_due().unwrap(), due);
        assert_eq!(
            kmf.unit_status("A").unwrap().standing == Standing::Current,
            due.is_empty() && day > 0
        );
        deliver(&kmf, "A", &mut radio);
        assert_eq!(talks_with(&mut radio, 1), Some(KeyId(kid)));
        assert_eq!(
            kmf.due().unwrap(),
            Vec::from_iter((day >= 30).then(|| Due::Inhibited("B".into(), day)))
        );
    }
    kmf.unassign("A", &[Ckr(2)]).unwrap();
    assert_eq!(kmf.unit_status("A").unwrap().standing, Standing::Behind);
    kmf.set_time(Some(start + 68 * DAY));
    assert_eq!(kmf.unit_status("A").unwrap().standing, Standing::Silent);
    deliver(&kmf, "A", &mut radio);
    assert_eq!(
        (
            talks_with(&mut radio, 2),
            radio.primitives().keys(None).unwrap().len()
        ),
        (None, 3)
    );

    kmf.set_lockout("A", true).unwrap();
    kmf.zeroize("A").unwrap();
    deliver(&kmf, "A", &mut radio);
    assert_eq!(radio.primitives().keys(None).unwrap(), []);
    kmf.set_lockout("A", false).unwrap();
    refused(kmf.forward("A"), "zeroized");
    kmf.reprovision("A", Provisioning::Generated).unwrap();
    load(&mut radio.module, &kmf.export_ukek("A").unwrap());
    deliver(&kmf, "A", &mut radio);
    assert_eq!(talks_with(&mut radio, 1), Some(KeyId(5)));
}

#[test]
fn a_des_fleet_is_served_and_numbers_catch_up() {
    let (_folder, kmf) = facility();
    let ukek = KeyRecord::new(Sln(0xF001), KeyId(0x500), key_of(Algorithm::Des, 1));
    kmf.add_ckr(Ckr(3), "Old", Algorithm::Des).unwrap();
    kmf.add_group("Old").unwrap();
    kmf.assign_group("Old", &[Ckr(3)]).unwrap();
    kmf.add_unit(
        NewUnit {
            name: "A",
            rsi: UNIT,
            serial: "A",
        },
        Provisioning::Ukek(&ukek),
    )
    .unwrap();
    kmf.join("Old", "A").unwrap();
    let mut radio = Radio::holding(&[ukek]);
    radio
        .primitives()
        .set_rsi(RsiUpdate::Add(UNIT, 300))
        .unwrap();
    for expected in [None, Some(KeyId(5))] {
        deliver(&kmf, "A", &mut radio);
        assert_eq!(talks_with(&mut radio, 3), expected);
    }
}

#[test]
fn keys_move_between_facilities_under_a_transport_key() {
    let (folder, first) = facility();
    let mut setup = Setup::new(rsi(9_999_990));
    setup.first_kid = KeyId(0x4000);
    let second = Kmf::create(&folder.path().join("second.db"), PASSWORD, setup).unwrap();
    let file = first.export_keys(&[Ckr(1), Ckr(2)], &key(1)).unwrap();
    second.add_ckr(Ckr(1), "Shared", Algorithm::Aes256).unwrap();
    refused(second.import_keys(&file, &key(1)), "no CKR 2");
    second.add_ckr(Ckr(2), "Also", Algorithm::Aes128).unwrap();
    refused(second.import_keys(&file, &key(2)), "transport key is wrong");
    assert_eq!(
        [(); 2].map(|()| second.import_keys(&file, &key(1)).unwrap()),
        [4, 0]
    );
    let [ours, theirs] = [&first, &second].map(|kmf| {
        let mut radio = Radio::holding(&[add(kmf, "A", 1001, Provisioning::Generated)]);
        deliver(kmf, "A", &mut radio);
        fingerprint(&mut radio.module, KeyRef::Ckr(Ckr(1))).unwrap()
    });
    assert_eq!(ours, theirs);
}

#[test]
fn a_restored_facility_reuses_no_number_or_key_id() {
    let (folder, kmf) = facility();
    let mut radio = Radio::holding(&[add(&kmf, "A", 1001, Provisioning::Generated)]);
    let [backup, restored] = ["backup.db", "restored.db"].map(|name| folder.path().join(name));
    kmf.backup(&backup).unwrap();
    kmf.replace_keys(Ckr(1)).unwrap();
    deliver(&kmf, "A", &mut radio);
    refused(
        Kmf::restore(&backup, &folder.path().join("kmf.db"), PASSWORD),
        "exists already",
    );
    Kmf::restore(&backup, &restored, PASSWORD).unwrap();
    Kmf::open(&restored, PASSWORD)
        .unwrap()
        .change_password("another")
        .unwrap();
    let kmf = Kmf::open(&restored, "another").unwrap();
    deliver(&kmf, "A", &mut radio);
    assert_eq!(talks_with(&mut radio, 1), Some(KeyId(1)));
    kmf.replace_keys(Ckr(1)).unwrap();
    assert!(kmf.ckrs().unwrap()[0].active.0 > 6);
}

#[test]
fn a_zeroize_is_confirmed_whatever_has_happened_since() {
    let (_folder, kmf) = facility();
    let mut radio = Radio::holding(&[add(&kmf, "A", 1001, Provisioning::Generated)]);
    kmf.zeroize("A").unwrap();
    let file = kmf.forward("A").unwrap();
    let answers = file.iter().map(|line| radio.handle(line).responses);
    let answer = answers.last().unwrap().remove(0);
    kmf.forward("A").unwrap();
    kmf.set_inhibited("A", true).unwrap();
    assert_eq!(kmf.due().unwrap(), [Due::Zeroize("A".into())]);
    kmf.receive(&answer).unwrap();
    assert_eq!(kmf.unit_status("A").unwrap().standing, Standing::Zeroized);
}

#[test]
fn a_shared_ckr_is_due_an_import_before_it_changes_over_to_a_generated_key() {
    let (_folder, mut kmf) = facility();
    let import = |kmf: &Kmf, role, kid| kmf.import_key(Ckr(1), role, KeyId(kid), &key(kid));
    import(&kmf, Role::Active, 0x700).unwrap();
    kmf.set_time(Some(kmf.period().unwrap().0 + 15 * DAY));
    assert_eq!(kmf.due().unwrap(), [Due::Import(Ckr(1))]);
    import(&kmf, Role::Inactive, 0x701).unwrap();
    assert_eq!(kmf.due().unwrap(), []);
    refused(import(&kmf, Role::Active, 0x701), "change over first");
    refused(import(&kmf, Role::Inactive, 0x700), "cannot be both");
}

#[test]
fn key_ids_go_on_from_1() {
    let (folder, mut setup) = (tempfile::tempdir().unwrap(), Setup::new(KMF));
    setup.first_kid = KeyId(0xDFFF);
    let kmf = Kmf::create(&folder.path().join("kmf.db"), PASSWORD, setup).unwrap();
    kmf.add_ckr(Ckr(1), "Dispatch", Algorithm::Aes256).unwrap();
    let ckr = &kmf.ckrs().unwrap()[0];
    assert_eq!((ckr.active, ckr.inactive), (KeyId(0xDFFF), KeyId(1)));
}
