//! Two UKEKs in one radio, bound wraps, inventories, and keys that leave the facility.

use p25scm_driver::p25::{Algorithm, Ckr, KeyId};
use p25scm_kmf::{Due, Provisioning, RetiredKeys, Role, Standing};
use p25scm_otar::{Body, Datagram, KeyRing, Received};
use p25scm_reference::Cipher;
use p25scm_testkit::rekey::facility::*;
use p25scm_testkit::rekey::radio::*;

#[test]
fn a_migrating_radio_has_des_and_aes_keys_under_an_aes_session() {
    let (_folder, kmf) = facility();
    kmf.add_ckr(Ckr(3), "Old", Algorithm::Des).unwrap();
    add(&kmf, "A", 1001, Provisioning::Generated);
    refused(kmf.assign("A", &[Ckr(3)]), "add-ukek");
    kmf.add_ukek("A", Provisioning::Generated).unwrap();
    kmf.assign("A", &[Ckr(3)]).unwrap();
    refused(kmf.set_bound_wraps("A", true), "need AES");
    let mut radio = Radio::holding(&kmf.export_ukeks(&["A"], "").unwrap()[0].keys);
    let is_current = || kmf.unit_status("A").unwrap().standing == Standing::Current;
    deliver(&kmf, "A", &mut radio);
    assert_eq!(
        [1, 3].map(|ckr| talks_with(&mut radio, ckr)),
        [Some(KeyId(1)), Some(KeyId(5))]
    );

    // Both UKEKs are replaced, and the answer about the DES one is lost.
    kmf.replace_ukek("A").unwrap();
    for (at, line) in kmf.forward("A").unwrap().iter().take(4).enumerate() {
        let outer = Datagram::parse(line).unwrap().encryption;
        assert!(outer.is_none_or(|outer| outer.key.algid == Algorithm::Aes256.id()));
        let responses = radio.handle(line).responses;
        responses
            .iter()
            .filter(|_| at < 3)
            .for_each(|response| _ = kmf.receive(response).unwrap());
    }
    kmf.replace_keys(Ckr(3)).unwrap();
    deliver(&kmf, "A", &mut radio);
    assert!(is_current(), "{:?}", kmf.unit_detail("A"));
    assert_eq!(talks_with(&mut radio, 3), Some(KeyId(7)));

    refused(kmf.remove_des_ukek("A"), "cannot wrap");
    kmf.unassign("A", &[Ckr(3)]).unwrap();
    kmf.remove_des_ukek("A").unwrap();
    deliver(&kmf, "A", &mut radio);
    let held = radio.primitives().keys(None).unwrap();
    assert!(
        is_current()
            && held
                .iter()
                .all(|held| held.key.algid != Algorithm::Des.id())
    );
}

/// RFC 3394, with the `aes` crate. None if the check fails.
fn unwrap(kek: &p25scm_driver::p25::Key, wrapped: &[u8]) -> Option<Vec<u8>> {
    let (cipher, mut halves) = (Cipher::new(kek), wrapped.as_chunks::<8>().0.to_vec());
    let count = halves.len() - 1;
    for step in (0..6 * count).rev() {
        let mut block = [halves[0], halves[1 + step % count]];
        block[0][7] ^= step as u8 + 1;
        cipher.decrypt(block.as_flattened_mut());
        [halves[0], halves[1 + step % count]] = block;
    }
    (halves[0] == [0xA6; 8]).then(|| halves[1..].concat())
}

#[test]
fn a_unit_with_bound_wraps_gets_no_standard_wrap() {
    let (_folder, kmf) = facility();
    let ukek = add(&kmf, "A", 1001, Provisioning::Generated);
    let is_standard = || {
        let first = Datagram::parse(&kmf.forward("A").unwrap()[0]).unwrap();
        let kmm = first.open(&mut KeyRing::default()).unwrap();
        let Body::WarmStart(_, _, item) = Received::parse(&kmm).unwrap().body().unwrap() else {
            panic!("a file starts with a Warm-Start")
        };
        unwrap(&ukek.key, &item.wrapped).is_some()
    };
    assert!(is_standard());
    kmf.set_bound_wraps("A", true).unwrap();
    assert!(!is_standard());
    kmf.set_bound_wraps("A", false).unwrap();
    assert!(is_standard());
}

#[test]
fn an_inventory_reports_a_planted_key_and_restores_a_missing_one() {
    let (_folder, kmf) = facility();
    let mut radio = Radio::holding(&[add(&kmf, "A", 1001, Provisioning::Generated)]);
    kmf.request_inventory("A").unwrap();
    deliver(&kmf, "A", &mut radio);
    assert_eq!(
        (
            kmf.unit_detail("A").unwrap().inventory.len(),
            kmf.due().unwrap()
        ),
        (5, vec![])
    );

    // Just before the inventory's Warm-Starts and commands, a keyloader overwrites key 1.
    kmf.request_inventory("A").unwrap();
    let file = kmf.forward("A").unwrap();
    for (at, line) in file.iter().enumerate() {
        if at == file.len() - 4 {
            load(&mut radio.module, &record(1, 0x666));
            load(&mut radio.module, &record(0xF00F, 0xF666));
        }
        radio
            .handle(line)
            .responses
            .iter()
            .for_each(|response| _ = kmf.receive(response).unwrap());
    }
    let detail = kmf.unit_detail("A").unwrap();
    let unknown = detail
        .inventory
        .iter()
        .filter(|key| key.unknown)
        .map(|key| key.kid.0);
    assert_eq!(
        (Vec::from_iter(unknown), detail.due),
        (vec![0x666, 0xF666], vec!["1 TEK".into()])
    );
    assert_eq!(kmf.due().unwrap(), [Due::UnknownKeys("A".into(), 2)]);
}

#[test]
fn retired_keys_can_be_exported_for_a_recorder_and_then_destroyed() {
    let (folder, kmf) = facility();
    kmf.import_key(Ckr(1), Role::Active, KeyId(0x700), &key(0x700))
        .unwrap();
    kmf.replace_keys(Ckr(1)).unwrap();
    let (all, db) = (RetiredKeys::default(), folder.path().join("kmf.db"));
    let archive = kmf.export_retired_teks(&all, "").unwrap().remove(0).keys;
    assert_eq!(
        Vec::from_iter(archive.iter().map(|key| key.kid.0)),
        [1, 2, 0x700]
    );
    assert_holds(
        &mut Radio::holding(&archive).module,
        KeyId(0x700),
        &key(0x700),
    );

    let sql = "SELECT sealed FROM keys WHERE kid = 0x700";
    let sealed: Vec<u8> = rusqlite::Connection::open(&db)
        .unwrap()
        .query_row(sql, [], |row| row.get(0))
        .unwrap();
    let mut earlier = RetiredKeys::default();
    earlier.until = Some(kmf.now() - 3600);
    assert_eq!(kmf.destroy_retired_keys(&earlier).unwrap(), []);
    assert_eq!(kmf.destroy_retired_keys(&all).unwrap().len(), 3);
    assert!(
        !std::fs::read(&db)
            .unwrap()
            .windows(sealed.len())
            .any(|octets| octets == sealed)
    );
    refused(kmf.export_retired_teks(&all, ""), "no retired key");
    refused(
        kmf.import_key(Ckr(1), Role::Active, KeyId(0x700), &key(1)),
        "already used",
    );
    assert_eq!(
        (
            kmf.damage().unwrap(),
            kmf.export_teks(&[Ckr(1)], "").unwrap()[0].keys.len()
        ),
        (vec![], 2)
    );
}
