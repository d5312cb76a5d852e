//! Backups that are proved, restores that repeat nothing, and damage that is named.

use std::collections::HashSet;
use std::path::Path;

use p25scm_driver::p25::{Ckr, KeyId};
use p25scm_kmf::*;
use p25scm_otar::{Datagram, Received};
use p25scm_testkit::rekey::facility::*;
use p25scm_testkit::rekey::radio::*;

/// Flips one bit of the unit's sealed UKEK.
pub fn damage_ukek(folder: &Path, name: &str) {
    let db = rusqlite::Connection::open(folder.join("kmf.db")).unwrap();
    let which = "WHERE id = (SELECT ukek FROM units WHERE name = ?1)";
    let mut sealed: Vec<u8> = db
        .query_row(&format!("SELECT sealed FROM keys {which}"), [name], |row| {
            row.get(0)
        })
        .unwrap();
    sealed[20] ^= 4;
    db.execute(
        &format!("UPDATE keys SET sealed = ?2 {which}"),
        (name, sealed),
    )
    .unwrap();
}

#[test]
fn a_damaged_key_is_named_by_its_unit_and_stops_a_backup_until_it_is_mended() {
    let (folder, kmf) = facility();
    add(&kmf, "A", 1001, Provisioning::Generated);
    add(&kmf, "B", 1002, Provisioning::Generated);
    damage_ukek(folder.path(), "B");
    let [backup, restored, later] =
        ["backup.db", "restored.db", "later.db"].map(|name| folder.path().join(name));
    let damage = [Damage::Ukek("B".into(), KeyId(0xF001))];
    refused(
        kmf.backup(&backup),
        "UKEK 0xF001 of unit \"B\" fails its check",
    );
    assert!(!backup.exists());
    assert_eq!(kmf.prepare_all().unwrap(), 1);
    assert!(
        kmf.unit_status("B")
            .unwrap()
            .trouble
            .unwrap()
            .contains("damaged")
    );

    assert_eq!(kmf.backup_with(&backup, true).unwrap().damage, damage);
    refused(Kmf::restore(&backup, &restored, PASSWORD), "unit \"B\"");
    let mut options = RestoreOptions::default();
    options.allow_damage = true;
    assert_eq!(
        Kmf::restore_with(&backup, &restored, PASSWORD, options)
            .unwrap()
            .damage,
        damage
    );

    assert_eq!(kmf.discard_damaged_keys().unwrap(), []);
    kmf.reprovision("B", Provisioning::Generated).unwrap();
    damage_ukek(folder.path(), "A");
    kmf.retire_unit("A").unwrap();
    assert_eq!(
        kmf.discard_damaged_keys().unwrap(),
        [Damage::FormerUkek("A".into(), KeyId(0xF001))]
    );
    kmf.backup(&later).unwrap();
    assert_eq!(kmf.unit_status("B").unwrap().trouble, None);
}

#[test]
fn one_backup_restored_twice_reuses_no_number_or_key_id() {
    let (folder, kmf) = facility();
    let ukek = add(&kmf, "A", 1001, Provisioning::Generated);
    let backup = folder.path().join("backup.db");
    kmf.backup(&backup).unwrap();
    let elsewhere = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let restored = elsewhere.iter().map(|folder| {
        let path = folder.path().join("kmf.db");
        Kmf::restore(&backup, &path, PASSWORD).unwrap();
        Kmf::open(&path, PASSWORD).unwrap()
    });
    let (mut numbers, mut kids) = (HashSet::new(), HashSet::new());
    for kmf in [kmf].into_iter().chain(restored) {
        kmf.replace_keys(Ckr(1)).unwrap();
        kmf.replace_ukek("A").unwrap();
        let (ckr, unit) = (kmf.ckrs().unwrap().remove(0), kmf.unit_detail("A").unwrap());
        assert!(
            [ckr.active, ckr.inactive, unit.next_ukeks[0].kid]
                .iter()
                .all(|kid| kids.insert(kid.0))
        );
        // A radio that has heard nothing since the backup accepts each of them.
        let mut radio = Radio::holding(std::slice::from_ref(&ukek));
        radio
            .primitives()
            .set_rsi(p25scm_otar::agent::RsiUpdate::Add(UNIT, 0))
            .unwrap();
        let file = kmf.forward("A").unwrap();
        let first = Datagram::parse(&file[0]).unwrap().payload;
        let first = Received::parse(&first).unwrap().header.number.unwrap();
        assert!(
            (first..)
                .take(file.len())
                .all(|number| numbers.insert(number))
        );
        assert!(
            file.iter()
                .all(|line| radio.handle(line).outcome.is_success())
        );
    }
}

#[test]
fn a_radio_whose_ukek_is_newer_than_the_backup_says_why_it_is_stuck() {
    let (folder, kmf) = facility();
    let mut radio = Radio::holding(&[add(&kmf, "A", 1001, Provisioning::Generated)]);
    let [backup, restored] = ["backup.db", "restored.db"].map(|name| folder.path().join(name));
    kmf.backup(&backup).unwrap();
    kmf.replace_ukek("A").unwrap();
    deliver(&kmf, "A", &mut radio);
    Kmf::restore(&backup, &restored, PASSWORD).unwrap();
    let kmf = Kmf::open(&restored, PASSWORD).unwrap();
    deliver(&kmf, "A", &mut radio);
    let trouble = kmf.unit_status("A").unwrap().trouble.unwrap();
    assert!(
        trouble.contains("UKEK no longer matches") && trouble.contains("keyloader"),
        "{trouble}"
    );

    load(&mut radio.module, &kmf.export_ukek("A").unwrap());
    deliver(&kmf, "A", &mut radio);
    let unit = kmf.unit_status("A").unwrap();
    assert_eq!((unit.standing, unit.trouble), (Standing::Current, None));
}
