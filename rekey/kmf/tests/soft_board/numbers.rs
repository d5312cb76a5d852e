//! The facility's message numbers never make an old message fresh again.

use p25scm_driver::p25::{Ckr, KeyId};
use p25scm_kmf::{Event, Provisioning, Standing};
use p25scm_otar::agent::RsiUpdate;
use p25scm_testkit::rekey::facility::*;
use p25scm_testkit::rekey::radio::*;

/// As if that many messages had gone by.
fn skip_to(folder: &tempfile::TempDir, number: u32) {
    let db = rusqlite::Connection::open(folder.path().join("kmf.db")).unwrap();
    db.execute("UPDATE units SET number = ?", [number]).unwrap();
}

fn set_number(radio: &mut Radio, number: u16) {
    let update = RsiUpdate::Add(UNIT, number);
    radio.primitives().set_rsi(update).unwrap();
}

#[test]
fn a_recorded_file_fails_when_its_numbers_come_round() {
    let (folder, kmf) = facility();
    let mut radio = Radio::holding(&[add(&kmf, "A", 1001, Provisioning::Generated)]);
    let recorded = kmf.forward("A").unwrap();
    let passes = |radio: &mut Radio| radio.handle(&recorded[0]).outcome.is_success();
    assert!(passes(&mut radio));
    kmf.replace_keys(Ckr(1)).unwrap();

    skip_to(&folder, 20_000);
    set_number(&mut radio, 20_000);
    for standing in [Standing::Behind, Standing::Current] {
        deliver(&kmf, "A", &mut radio);
        assert_eq!(kmf.unit_status("A").unwrap().standing, standing);
    }
    set_number(&mut radio, 0);
    radio.restart();
    assert!(!passes(&mut radio));
    assert_eq!(talks_with(&mut radio, 1), Some(KeyId(5)));
}

#[test]
fn a_ukek_that_is_never_replaced_ends_up_serving_only_a_zeroize() {
    let (folder, kmf) = facility();
    let ukek = add(&kmf, "A", 1001, Provisioning::Generated);
    skip_to(&folder, 60_000);
    kmf.reprovision("A", Provisioning::Ukek(&ukek)).unwrap();
    refused(kmf.forward("A"), "needs a new UKEK");
    let trouble = kmf.unit_status("A").unwrap().trouble.unwrap();
    assert!(trouble.contains("out of message numbers"), "{trouble}");
    kmf.zeroize("A").unwrap();
    kmf.forward("A").unwrap();
    kmf.reprovision("A", Provisioning::Generated).unwrap();
    kmf.forward("A").unwrap();
}

#[test]
fn a_facility_that_is_ahead_stops_jumping_and_names_the_number() {
    let (folder, kmf) = facility();
    let mut radio = Radio::holding(&[add(&kmf, "A", 1001, Provisioning::Generated)]);
    set_number(&mut radio, 1);
    skip_to(&folder, 5000);
    for _ in 0..8 {
        let handled = radio.handle(&kmf.forward("A").unwrap()[0]);
        let event = kmf.receive(&handled.responses[0]).unwrap();
        assert_eq!(event, Event::OutOfStep("A".into()));
    }
    let file = kmf.forward("A").unwrap();
    let apply = |radio: &mut Radio| {
        for response in file.iter().flat_map(|line| radio.handle(line).responses) {
            kmf.receive(&response).unwrap();
        }
    };
    apply(&mut radio);
    apply(&mut radio);
    let log = kmf.audit(1000).unwrap();
    let warnings = log
        .iter()
        .filter(|entry| entry.event.contains("refuses every"));
    assert_eq!(warnings.count(), 1, "{log:?}");
    let advice = kmf.unit_status("A").unwrap().trouble.unwrap();
    let number = advice.split(['`', ' ']).find_map(|word| word.parse().ok());
    set_number(&mut radio, number.expect(&advice));
    apply(&mut radio);
    assert_eq!(talks_with(&mut radio, 1), Some(KeyId(1)));
    // It is due a new UKEK.
    assert_eq!(kmf.unit_status("A").unwrap().standing, Standing::Behind);
}
