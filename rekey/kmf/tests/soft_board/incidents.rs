//! Lost radios, lost files and changed passwords, and what they must leave alone.

use std::fs;

use p25scm_driver::p25::{Algorithm, Ckr, KeyId};
use p25scm_kmf::*;
use p25scm_testkit::rekey::facility::*;
use p25scm_testkit::rekey::radio::*;

#[test]
fn a_loss_replaces_the_keys_that_a_restore_has_forgotten() {
    let (folder, kmf) = facility();
    let mut radio = Radio::holding(&[add(&kmf, "A", 1001, Provisioning::Generated)]);
    kmf.add_ckr(Ckr(3), "Other", Algorithm::Aes256).unwrap();
    let [backup, restored] = ["backup.db", "restored.db"].map(|name| folder.path().join(name));
    kmf.backup(&backup).unwrap();
    deliver(&kmf, "A", &mut radio);
    Kmf::restore(&backup, &restored, PASSWORD).unwrap();
    let kmf = Kmf::open(&restored, PASSWORD).unwrap();
    assert_eq!(kmf.report_lost("A").unwrap().replaced, [Ckr(1), Ckr(2)]);
    assert_eq!(kmf.report_lost("A").unwrap().replaced, []);
    assert_ne!(
        talks_with(&mut radio, 1),
        Some(kmf.ckrs().unwrap()[0].active)
    );
}

#[test]
fn units_that_share_the_kek_of_a_lost_one_get_no_keys_under_it() {
    let shared = record(0xF005, 0x5400);
    for provisioning in [Provisioning::Ukek(&shared), Provisioning::ShopKey(&shared)] {
        let (_folder, kmf) = facility();
        add(&kmf, "A", 1001, provisioning);
        add(&kmf, "B", 1002, provisioning);
        add(&kmf, "C", 1003, Provisioning::Generated);
        assert_eq!(kmf.due().unwrap(), [Due::ShopKeys(2)]);
        assert_eq!(kmf.report_lost("A").unwrap().locked_out, ["B"]);
        refused(kmf.forward("B"), "locked out");
        kmf.forward("C").unwrap();

        // The new UKEK takes the shared one's place in the radio.
        let mut radio = Radio::holding(std::slice::from_ref(&shared));
        kmf.reprovision("B", Provisioning::Generated).unwrap();
        kmf.set_lockout("B", false).unwrap();
        load(&mut radio.module, &kmf.export_ukek("B").unwrap());
        assert_eq!(radio.primitives().keys(None).unwrap().len(), 1);
        deliver(&kmf, "B", &mut radio);
        assert_eq!(kmf.unit_status("B").unwrap().standing, Standing::Current);
        add(&kmf, "D", 1004, provisioning);
        let loss = kmf.report_lost("B").unwrap();
        assert_eq!((loss.on_shop_key, loss.locked_out.len()), (1, 0));
    }
}

#[test]
fn answers_still_count_after_another_ckr_has_new_keys() {
    let (_folder, kmf) = facility();
    let mut radio = Radio::holding(&[add(&kmf, "A", 1001, Provisioning::Generated)]);
    kmf.add_ckr(Ckr(3), "Other", Algorithm::Aes256).unwrap();
    let file = kmf.forward("A").unwrap();
    kmf.replace_keys(Ckr(3)).unwrap();
    for response in file.iter().flat_map(|line| radio.handle(line).responses) {
        kmf.receive(&response).unwrap();
    }
    assert_eq!(kmf.unit_status("A").unwrap().standing, Standing::Current);
}

#[test]
fn a_retired_key_is_not_passed_on_as_the_next_one() {
    let ((_ours, sender), (_theirs, mut taker)) = (facility(), facility());
    let send = || sender.export_keys(&[Ckr(1)], &key(1)).unwrap();
    refused(taker.import_keys(&send(), &key(1)), "is already used");
    sender.set_next_key_id(KeyId(0x4000)).unwrap();
    sender.replace_keys(Ckr(1)).unwrap();
    sender.changeover().unwrap();

    let file = send();
    assert_eq!(taker.import_keys(&file, &key(1)).unwrap(), 1);
    taker.set_time(Some(taker.period().unwrap().0 + 15 * DAY));
    assert_eq!(taker.due().unwrap(), [Due::Import(Ckr(1))]);
    sender.renew_inactive_keys().unwrap();
    assert_eq!(taker.import_keys(&send(), &key(1)).unwrap(), 1);
    taker.changeover().unwrap();
    refused(taker.import_keys(&file, &key(1)), "retired here");
}

#[test]
fn the_old_password_and_a_backup_open_no_key_of_the_live_file() {
    let (folder, mut kmf) = facility();
    let mut radio = Radio::holding(&[add(&kmf, "A", 1001, Provisioning::Generated)]);
    let [live, backup] = ["kmf.db", "backup.db"].map(|name| folder.path().join(name));
    let (stale, file) = (
        Kmf::open(&live, PASSWORD).unwrap(),
        kmf.forward("A").unwrap(),
    );
    kmf.backup(&backup).unwrap();
    kmf.change_password("another").unwrap();
    refused(stale.replace_keys(Ckr(1)), "password has been changed");
    refused(stale.ckrs(), "password has been changed");

    let kmf = Kmf::open(&live, "another").unwrap();
    for response in file.iter().flat_map(|line| radio.handle(line).responses) {
        kmf.receive(&response).unwrap();
    }
    assert_eq!(kmf.unit_status("A").unwrap().standing, Standing::Current);
    deliver(&kmf, "A", &mut radio);
    assert_eq!(talks_with(&mut radio, 1), Some(KeyId(1)));

    let db = rusqlite::Connection::open(&live).unwrap();
    db.execute("ATTACH ? AS old", [backup.to_str()]).unwrap();
    let graft =
        "UPDATE facility SET (salt, master_key) = (SELECT salt, master_key FROM old.facility)";
    db.execute(graft, []).unwrap();
    refused(
        Kmf::open(&live, PASSWORD).unwrap().ckrs(),
        "fails its check",
    );
}

#[test]
fn a_restore_leaves_a_backup_of_an_earlier_format_as_it_is() {
    let (folder, old) = (
        tempfile::tempdir().unwrap(),
        include_bytes!("../fixtures/v1.db"),
    );
    let [backup, restored] = ["backup.db", "restored.db"].map(|name| folder.path().join(name));
    fs::write(&backup, old).unwrap();
    refused(
        Kmf::restore(&backup, &restored, "wrong"),
        "password is wrong",
    );
    Kmf::restore(&backup, &restored, "fixture").unwrap();
    assert!(fs::read(&backup).unwrap() == old);
    assert_eq!(
        Kmf::open(&restored, "fixture")
            .unwrap()
            .units()
            .unwrap()
            .len(),
        2
    );
}
