//! Sealed modules: entering and leaving the mode, what the host can no longer do, and bound wraps.

use p25scm_driver::p25::kmm::{MessageId, Status};
use p25scm_driver::p25::{Algorithm, Key, KeyId, KeyRecord, KeysetId, Mi, Sln};
use p25scm_driver::wire::command::{
    Block, Decrypt, DecryptInit, GetInfo, Lifetime, Mode, OtarMode,
};
use p25scm_driver::wire::image::Checksum;
use p25scm_otar::agent::{Outcome, RsiUpdate};
use p25scm_otar::*;
use p25scm_testkit::rekey::openssl::openssl;
use p25scm_testkit::rekey::radio::*;

use crate::checks::hostile_host::try_everything;

const SESSION: KeyHandle = handle(0xE000);

fn sealed_in(mode: OtarMode, keks: &[KeyRecord]) -> Radio {
    let mut radio = Radio::holding(&[]);
    set_mode(&mut radio.module, mode, UNIT, keks);
    radio
}

fn under(key: KeyHandle, number: u16, body: Body) -> Vec<u8> {
    sealed(key, Header::command(KMF, UNIT, number), body)
}

#[test]
fn a_hostile_host_gets_no_mac_and_plants_no_key() {
    try_everything(&mut Radio::of(Kind::Sealed));
}

#[test]
fn what_the_host_has_heard_is_no_command_to_another_module() {
    let (mut radio, mut other) = (Radio::of(Kind::Sealed), Radio::provisioned());
    // The worst case: the other module takes this one for its facility.
    other
        .primitives()
        .set_rsi(RsiUpdate::Add(rsi(7), 0))
        .unwrap();
    other
        .primitives()
        .set_rsi(RsiUpdate::Kmf(UNIT, 1000))
        .unwrap();
    let mut heard = vec![radio.agent.hello(&mut radio.module, true).unwrap()];
    heard.push(radio.agent.register(&mut radio.module).unwrap());
    heard.extend(radio.handle(&command(1, rekey(1, &[(1, 11)]))).responses);
    let writes = other.writes();
    for datagram in heard {
        assert!(matches!(
            other.handle(&datagram).outcome,
            Outcome::Misaddressed(..)
        ));
    }
    assert_eq!(other.writes(), writes);
}

#[test]
fn the_host_may_still_erase() {
    let mut radio = Radio::of(Kind::Sealed);
    radio.ask(1, rekey(2, &[(1, 21)]));
    let mut module = radio.primitives();
    assert_eq!(
        module.delete_key(TEK, Lifetime::Stored).unwrap(),
        Status::DONE
    );
    assert_eq!(module.delete_keyset(KeysetId(2)).unwrap(), Status::DONE);
    assert_eq!(module.keys(None).unwrap().len(), 1);
    assert_eq!(module.zeroize().unwrap(), Status::DONE);
    assert_eq!(module.keys(None).unwrap(), []);
    // The key of the last Warm-Start has gone too, and the module is still sealed.
    let outcome = radio
        .handle(&under(handle(0xEFFF), 2, Body::Capabilities))
        .outcome;
    assert!(matches!(outcome, Outcome::Undecryptable(..)) && is_sealed(&mut radio.module));
}

/// Whatever moment the power fails at, the keys of one mode never serve in the other.
#[test]
fn each_change_of_mode_erases_every_key() {
    for (kind, mode) in [
        (Kind::Open, OtarMode::Sealed),
        (Kind::Sealed, OtarMode::Open),
    ] {
        let mut radio = Radio::of(kind);
        let mut has_changed = false;
        radio.cut_after_each_write(
            |radio| set_mode(&mut radio.module, mode, rsi(5), &[record(0xF001, 9)]),
            |radio| {
                has_changed = is_sealed(&mut radio.module) == mode.is_sealed();
                assert_eq!(radio.at(100).is_none(), has_changed);
                assert!(
                    has_changed || radio.primitives().addresses().unwrap().individual.0 == UNIT
                );
            },
        );
        let keys = radio.primitives().keys(None).unwrap();
        assert!(has_changed && keys.len() == 1 && keys[0].key == handle(9));
    }
}

#[test]
fn another_esn_unseals_only_an_empty_module() {
    let mut radio = Radio::of(Kind::Sealed);
    radio
        .module
        .0
        .restart_with_esn(radio.module.0.cells(), 0x1111);
    let info = run(&mut radio.module, &GetInfo {}).unwrap();
    assert_eq!((info.otar_mode, info.keys), (OtarMode::Open, 0));
}

/// The root has only a checksum, so whoever can write the flash can change the mode there.
#[test]
fn clearing_the_mode_in_the_flash_frees_no_key() {
    let mut radio = Radio::of(Kind::Sealed);
    let mut cells = radio.module.0.cells();
    let roots = cells.store_mut().chunks_mut(128).take(64);
    for slot in roots.filter(|slot| &slot[4..8] == b"KEYS") {
        let root = &mut slot[4..100];
        assert_eq!(std::mem::take(&mut root[86]), 1);
        let words = root[..88]
            .as_chunks()
            .0
            .iter()
            .copied()
            .map(u32::from_le_bytes);
        let Checksum(first, second) = words.fold(Checksum::default(), Checksum::with);
        root[88..].copy_from_slice([first, second].map(u32::to_le_bytes).as_flattened());
    }
    radio.module.0.restart(cells);
    let info = run(&mut radio.module, &GetInfo {}).unwrap();
    assert_eq!((info.otar_mode, info.keys), (OtarMode::Open, 0));
}

#[test]
fn a_sealed_module_adopts_no_address() {
    let mut radio = Radio::holding(&[]);
    let messages = clear_load(&record(0xF001, KEK.kid.0));
    let request = p25scm_driver::wire::command::SetOtarMode {
        mode: OtarMode::Sealed,
        messages,
    };
    assert_eq!(
        run_checked(&mut radio.module, &request).unwrap(),
        Status::DONE
    );
    assert_eq!(
        radio.handle(&warm_start(1, 0xE000)).outcome,
        Outcome::Misaddressed(KMF, UNIT)
    );
}

#[test]
fn a_period_that_would_let_replays_through_is_halved() {
    let mut radio = Radio::holding(&[]);
    radio
        .primitives()
        .set_rsi(RsiUpdate::Kmf(KMF, u16::MAX))
        .unwrap();
    let mut radio = radio.provision_sealed();
    let old = command(1, rekey(1, &[(1, 11)]));
    radio.handle(&old);
    radio.ask(32_768, rekey(1, &[(1, 12)]));
    assert_eq!(nak(&radio.handle(&old)), Status::BAD_MESSAGE_NUMBER);
}

#[test]
fn des_is_for_voice_only() {
    let des = |sln, kid| KeyRecord::new(Sln(sln), KeyId(kid), key_of(Algorithm::Des, kid));
    let (kek, tek) = (des(0xF002, 0xD0), des(1, 0xD1));
    let mut radio = sealed_in(OtarMode::Sealed, &[record(0xF001, KEK.kid.0), kek.clone()]);
    let [kek_name, tek_name] = [&kek, &tek].map(|key| KeyHandle::new(Algorithm::Des, key.kid));
    let keyset = Keyset {
        heading: KeysetHeading::new(KeysetId(1), tek_name.algid),
        keys: vec![KeyItem::new(
            tek.sln,
            tek.kid,
            wrap(&kek.key, &tek.key).unwrap(),
        )],
    };
    radio.handle(&warm_start(1, SESSION.kid.0));
    radio.handle(&under(SESSION, 2, Body::Rekey(kek_name, vec![keyset])));
    assert_holds(&mut radio.module, tek.kid, &tek.key);
    assert_eq!(
        nak(&radio.handle(&under(tek_name, 3, Body::Capabilities))),
        Status::BAD_MAC
    );

    // The first block of OFB is the encryption of the IV, which is all that a DES MAC needs.
    let (algorithm, kid, mode, iv) = (Algorithm::Des, tek.kid, Mode::Ofb, Mi::new(1).unwrap());
    run(
        &mut radio.module,
        &DecryptInit {
            algorithm,
            kid,
            mode,
            iv,
        },
    )
    .unwrap();
    let block = Block::new(&[0xFF; 8]).unwrap();
    assert_eq!(
        run(&mut radio.module, &Decrypt { block }).unwrap().octets(),
        [0; 8]
    );
}

/// A facility has sent keys 11 and 12 and has since revoked them. Somebody has both their values and
/// their wrapped forms, and tries to get key 666 into CKR 1. Returns what is at CKR 1 afterwards.
fn reuse_revoked_keys(mode: OtarMode) -> Option<u16> {
    let kek = key(KEK.kid.0);
    let wrapped = |role, kid| match mode {
        OtarMode::BoundWraps => wrap_bound(&kek, role, &key(kid)).unwrap(),
        _ => wrap(&kek, &key(kid)).unwrap(),
    };
    let item = |sln, role, kid| KeyItem::new(Sln(sln), KeyId(kid), wrapped(role, kid));
    let warm_start = |number, item: KeyItem| {
        under(
            handle(item.kid.0),
            number,
            Body::WarmStart(KEK, KEK.algid, item),
        )
    };
    let mut radio = sealed_in(mode, &[record(0xF001, KEK.kid.0)]);
    assert!(
        radio
            .handle(&warm_start(1, item(0, Role::Session, SESSION.kid.0)))
            .outcome
            .is_success()
    );
    for (number, kid) in [(2, 11), (3, 12), (4, 13)] {
        let rekey = Body::Rekey(KEK, vec![keyset(1, vec![item(1, Role::Tek, kid)])]);
        assert!(
            radio
                .handle(&under(SESSION, number, rekey))
                .outcome
                .is_success()
        );
    }

    let own = KeyItem::new(Sln(1), KeyId(666), wrap(&key(12), &key(666)).unwrap());
    radio.handle(&warm_start(5, item(0, Role::Tek, 11)));
    radio.handle(&under(
        handle(11),
        6,
        Body::Rekey(KEK, vec![keyset(255, vec![item(0xF002, Role::Tek, 12)])]),
    ));
    radio.handle(&under(
        handle(11),
        7,
        Body::Rekey(handle(12), vec![keyset(1, vec![own])]),
    ));
    radio.at(1)
}

#[test]
fn a_revoked_tek_is_a_credential_until_wraps_are_bound() {
    assert_eq!(reuse_revoked_keys(OtarMode::Sealed), Some(666));
    assert_eq!(reuse_revoked_keys(OtarMode::BoundWraps), Some(13));
}

#[test]
fn a_bound_wrap_opens_only_in_its_role() {
    let kek = key(KEK.kid.0);
    let bound = |sln, role, kid| {
        KeyItem::new(
            Sln(sln),
            KeyId(kid),
            wrap_bound(&kek, role, &key(kid)).unwrap(),
        )
    };
    let mut radio = sealed_in(OtarMode::BoundWraps, &[record(0xF001, KEK.kid.0)]);
    assert_eq!(
        nak(&radio.handle(&warm_start(1, SESSION.kid.0))),
        Status::CANNOT_DECRYPT
    );
    radio.handle(&under(
        SESSION,
        1,
        Body::WarmStart(KEK, KEK.algid, bound(0, Role::Session, SESSION.kid.0)),
    ));
    let mut number = 1;
    for (id, sln, right) in [(1, 1, Role::Tek), (255, 0xF002, Role::Kek)] {
        for role in [Role::Session, Role::Kek, Role::Tek] {
            number += 1;
            let rekey = Body::Rekey(KEK, vec![keyset(id, vec![bound(sln, role, number)])]);
            let status = if role == right {
                Status::DONE
            } else {
                Status::CANNOT_DECRYPT
            };
            assert_eq!(
                radio.handle(&under(SESSION, number, rekey)).outcome,
                Outcome::Done(MessageId::REKEY, status)
            );
        }
    }
    // A TEK that other radios share gives no orders.
    assert_eq!(
        nak(&radio.handle(&under(handle(4), 9, Body::Zeroize))),
        Status::BAD_MAC
    );
}

#[test]
fn openssl_derives_the_same_wrapping_keys() {
    let folder = tempfile::tempdir().unwrap();
    for (algorithm, bits) in [(Algorithm::Aes256, 256), (Algorithm::Aes128, 128)] {
        let (kek, key) = (key_of(algorithm, 1), key_of(algorithm, 2));
        for (code, role) in [Role::Tek, Role::Kek, Role::Session]
            .into_iter()
            .enumerate()
        {
            let line = format!(
                "kdf -keylen {} -kdfopt mac:CMAC -kdfopt cipher:AES-{bits}-CBC -kdfopt hexkey:{} \
                 -kdfopt hexsalt:{} -kdfopt hexinfo:{code:02} KBKDF",
                bits / 8,
                hex::encode(kek.expose()),
                hex::encode("p25scm wrap"),
            );
            let derived =
                hex::decode(openssl(folder.path(), &line).trim().replace(':', "")).unwrap();
            let expected = wrap(&Key::new(algorithm, &derived).unwrap(), &key).unwrap();
            assert_eq!(wrap_bound(&kek, role, &key).unwrap(), expected);
        }
        let mut radio = sealed_in(
            OtarMode::BoundWraps,
            &[KeyRecord::new(Sln(0xF001), KeyId(1), kek.clone())],
        );
        let item = KeyItem::new(
            Sln(0),
            KeyId(2),
            wrap_bound(&kek, Role::Session, &key).unwrap(),
        );
        let body = Body::WarmStart(KeyHandle::new(algorithm, KeyId(1)), algorithm.id(), item);
        assert!(
            radio
                .handle(&under(KeyHandle::new(algorithm, KeyId(2)), 1, body))
                .outcome
                .is_success()
        );
    }
}
