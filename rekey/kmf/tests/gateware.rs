//! A statewide system's procedure, over UDP, with one Verilated module and two software boards.

use p25scm_driver::KeyRef;
use p25scm_driver::p25::{Ckr, KeyId, KeyRecord};
use p25scm_driver::wire::command::{EncryptInit, Mode, OtarMode};
use p25scm_kmf::{Event, Kmf, Provisioning, Refusal, Standing};
use p25scm_otar::agent::{Primitives, Scm};
use p25scm_otar::{KeyHandle, Keys};
use p25scm_testkit::gateware::booted;
use p25scm_testkit::open;
use p25scm_testkit::rekey::facility::*;
use p25scm_testkit::rekey::radio::*;
use p25scm_testkit::rekey::station::*;

mod year;

#[test]
#[ignore = "slow"]
fn a_fleets_year_with_one_radio_on_the_gateware() {
    year::run(Box::new(open(booted())));
}

/// The key ID of a call by `speaker` on CKR 1, and who hears it.
fn talk(stations: &mut [Station], speaker: usize) -> (KeyId, Vec<bool>) {
    let started = run(
        &mut *stations[speaker].module,
        &EncryptInit {
            key: KeyRef::Ckr(Ckr(1)),
            mode: Mode::Ofb,
        },
    )
    .unwrap();
    let (key, clear) = (
        KeyHandle::new(started.algorithm, started.kid),
        *b"all units, respond",
    );
    let mut sent = clear;
    Primitives(&mut *stations[speaker].module)
        .apply_keystream(key, started.iv, &mut sent)
        .unwrap();
    assert_ne!(sent, clear);
    // A listener tries every key that it has, whatever the call says.
    let hears = |station: &mut Station| {
        let mut module = Primitives(&mut *station.module);
        module.keys(None).unwrap().iter().any(|held| {
            let mut heard = sent;
            module
                .apply_keystream(held.key, started.iv, &mut heard)
                .is_ok()
                && heard == clear
        })
    };
    (started.kid, stations.iter_mut().map(hears).collect())
}

#[test]
fn three_radios_are_provisioned_rekeyed_and_changed_over_and_one_is_lost() {
    follow_the_procedure(Station::new);
}

#[test]
fn three_sealed_radios_do_the_same() {
    follow_the_procedure(|module, kek, rsi| {
        Station::sealed(module, kek, rsi, OtarMode::SessionOnly)
    });
}

fn follow_the_procedure(station: impl Fn(Box<dyn Scm>, &KeyRecord, u32) -> Station) {
    let (folder, kmf) = facility();
    let shop = record(0xF001, 0x5400);
    let mut stations = [
        station(
            Box::new(open(booted())),
            &add(&kmf, "FW PMO 1", 1001, Provisioning::ShopKey(&shop)),
            1001,
        ),
        station(
            native(),
            &add(&kmf, "FW PMO 2", 1002, Provisioning::Generated),
            1002,
        ),
        station(
            native(),
            &add(&kmf, "FW PMO 3", 1003, Provisioning::ShopKey(&shop)),
            1003,
        ),
    ];
    let (mut server, address) = server(&kmf);
    let operator = Kmf::open(&folder.path().join("kmf.db"), PASSWORD).unwrap();
    let settled = |_: &[Event]| {
        kmf.units()
            .unwrap()
            .iter()
            .all(|unit| matches!(unit.standing, Standing::Current | Standing::LockedOut))
    };
    stations
        .iter_mut()
        .for_each(|station| station.hello(address));
    run_until(&mut server, &mut stations, settled);
    assert_eq!(
        (talk(&mut stations, 0), kmf.due().unwrap()),
        ((KeyId(1), vec![true; 3]), vec![])
    );

    operator.replace_keys(Ckr(1)).unwrap();
    operator.changeover().unwrap();
    run_until(&mut server, &mut stations, settled);
    assert_eq!(talk(&mut stations, 1), (KeyId(6), vec![true; 3]));

    assert_eq!(
        operator.report_lost("FW PMO 3").unwrap().replaced,
        [Ckr(1), Ckr(2)]
    );
    stations[2].hello(address);
    let barred = Event::Refused(Refusal::Barred("FW PMO 3".into()));
    run_until(&mut server, &mut stations, |events| {
        settled(events) && events.contains(&barred)
    });
    for speaker in [0, 1] {
        assert_eq!(talk(&mut stations, speaker).1, [true, true, false]);
    }
    // Nor will it hear the next period.
    let held = Primitives(&mut *stations[2].module).keys(None).unwrap();
    for ckr in kmf.ckrs().unwrap() {
        assert!(
            held.iter()
                .all(|held| ![ckr.active, ckr.inactive].contains(&held.key.kid))
        );
    }
}

#[test]
fn bound_wraps_take_a_sealed_radio_from_the_shop_key_to_its_own_keys() {
    let (_folder, kmf) = facility();
    let shop = record(0xF001, 0x5400);
    let ukek = add(&kmf, "A", 1001, Provisioning::ShopKey(&shop));
    let mut radio = Radio::on(open(booted()));
    set_mode(&mut radio.module, OtarMode::BoundWraps, rsi(1001), &[ukek]);
    let standard = radio.handle(&kmf.forward("A").unwrap()[0]);
    assert!(!standard.outcome.is_success());

    kmf.set_bound_wraps("A", true).unwrap();
    for datagram in kmf.forward("A").unwrap() {
        let handled = radio.handle(&datagram);
        assert!(handled.outcome.is_success(), "{}", handled.outcome);
        kmf.receive(&handled.responses[0]).unwrap();
    }
    assert_eq!(kmf.unit_status("A").unwrap().standing, Standing::Current);
    assert_eq!(talks_with(&mut radio, 1), Some(KeyId(1)));
}
