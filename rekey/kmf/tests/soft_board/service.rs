//! The server as a service: what it outlives, what it signs, and what it does by itself.

use p25scm_driver::p25::KeyId;
use p25scm_driver::p25::kmm::MessageId;
use p25scm_kmf::*;
use p25scm_otar::agent::{Agent, Outcome, Settings};
use p25scm_otar::signature::PublicKey;
use p25scm_testkit::rekey::facility::*;
use p25scm_testkit::rekey::openssl::key_pair;
use p25scm_testkit::rekey::station::*;

use crate::backups::damage_ukek;

fn stations<const N: usize>(kmf: &Kmf, names: [&str; N]) -> [Station; N] {
    let mut numbers = 1001..;
    names.map(|name| {
        let number = numbers.next().unwrap();
        Station::new(
            native(),
            &add(kmf, name, number, Provisioning::Generated),
            number,
        )
    })
}

fn is_current(kmf: &Kmf, name: &str) -> bool {
    kmf.unit_status(name).unwrap().standing == Standing::Current
}

fn has_fault(events: &[Event], words: &str) -> bool {
    (events.iter()).any(|event| matches!(event, Event::Fault(fault) if fault.contains(words)))
}

#[test]
fn a_damaged_key_stops_only_its_own_unit() {
    let (folder, kmf) = facility();
    let mut stations = stations(&kmf, ["A", "B"]);
    damage_ukek(folder.path(), "A");
    let (mut server, address) = server(&kmf);
    stations
        .iter_mut()
        .for_each(|station| station.hello(address));
    run_until(&mut server, &mut stations, |events| {
        is_current(&kmf, "B") && has_fault(events, "A cannot be served")
    });
    assert!(
        kmf.unit_status("A")
            .unwrap()
            .trouble
            .unwrap()
            .contains("damaged")
    );
}

#[test]
fn a_held_lock_stops_no_reader_and_loses_no_request() {
    let (folder, kmf) = facility();
    let mut stations = stations(&kmf, ["A"]);
    let other = rusqlite::Connection::open(folder.path().join("kmf.db")).unwrap();
    other.execute_batch("BEGIN IMMEDIATE").unwrap();
    let (mut server, address) = server(&kmf);
    stations[0].hello(address);
    run_until(&mut server, &mut stations, |events| {
        has_fault(events, "locked")
    });
    assert!(server.outage().is_some());
    assert_eq!(
        (kmf.units().unwrap().len(), kmf.groups().unwrap().len()),
        (1, 0)
    );
    kmf.unit_detail("A").unwrap();
    kmf.report(&AuditFilter::default(), None).unwrap();

    other.execute_batch("ROLLBACK").unwrap();
    run_until(&mut server, &mut stations, |_| is_current(&kmf, "A"));
    assert_eq!(server.outage(), None);
}

#[test]
fn a_radio_that_requires_signatures_accepts_the_facilitys_notices() {
    let (folder, kmf) = facility();
    let [mut station] = stations(&kmf, ["A"]);
    let (private, public) = key_pair(folder.path(), "P-256");
    let mut settings = Settings::default();
    settings
        .trusted
        .insert(KeyId(5), PublicKey::from_pem(&public).unwrap());
    settings.require_signatures = true;
    station.agent = Agent::new(settings);
    station.socket.set_nonblocking(false).unwrap();
    let mut answer_to_registration = || {
        let ((mut server, address), mut buffer) = (server(&kmf), [0; 600]);
        let request = station.agent.register(&mut *station.module).unwrap();
        station.socket.send_to(&request, address).unwrap();
        run_until(&mut server, &mut [], |events| !events.is_empty());
        // An earlier server's Warm-Start may still be waiting.
        let length = std::iter::repeat_with(|| station.socket.recv_from(&mut buffer).unwrap());
        let length = length
            .filter(|&(_, from)| from == address)
            .map(|(length, _)| length)
            .next()
            .unwrap();
        station
            .agent
            .handle(&mut *station.module, &buffer[..length])
            .unwrap()
            .outcome
    };
    assert!(matches!(
        answer_to_registration(),
        Outcome::Refused(MessageId::REGISTRATION_RESPONSE, _)
    ));
    refused(kmf.set_signing_key(Some((KeyId(5), &public))), "private");
    kmf.set_signing_key(Some((KeyId(5), &private))).unwrap();
    assert!(matches!(
        answer_to_registration(),
        Outcome::Notice(MessageId::REGISTRATION_RESPONSE, _)
    ));
    kmf.set_lockout("A", true).unwrap();
    assert!(matches!(
        answer_to_registration(),
        Outcome::Notice(MessageId::NO_SERVICE, _)
    ));
    let stored = std::fs::read(folder.path().join("kmf.db")).unwrap();
    assert!(!stored.windows(11).any(|octets| octets == b"PRIVATE KEY"));
}

#[test]
fn a_registration_counts_as_heard_and_the_server_finishes_a_staged_loss_by_itself() {
    let (_folder, mut kmf) = facility();
    let mut stations = stations(&kmf, ["A", "B"]);
    let (mut first, address) = server(&kmf);
    stations
        .iter_mut()
        .for_each(|station| station.hello(address));
    run_until(&mut first, &mut stations, |_| {
        is_current(&kmf, "A") && is_current(&kmf, "B")
    });

    let (later, mut options) = (kmf.now() + 3600, LossOptions::default());
    kmf.set_time(Some(later));
    let ((mut second, address), station) = (server(&kmf), &mut stations[0]);
    station
        .socket
        .send_to(
            &station.agent.register(&mut *station.module).unwrap(),
            address,
        )
        .unwrap();
    run_until(&mut second, &mut stations, |events| {
        events.contains(&Event::Request("A".into()))
    });
    assert_eq!(kmf.unit_status("A").unwrap().heard, Some(later));

    options.staged = Some(100);
    kmf.report_lost_with("B", options).unwrap();
    run_until(&mut server(&kmf).0, &mut stations, |_| {
        kmf.stage().unwrap().is_none() && is_current(&kmf, "A")
    });
    assert_eq!(kmf.compromised_ckrs().unwrap(), []);
}
