//! The facility's UDP server, with radios and strangers.

use p25scm_driver::p25::{Ckr, KeyId};
use p25scm_kmf::{Event, Provisioning, Refusal, Standing};
use p25scm_otar::agent::{Agent, Settings};
use p25scm_otar::signature::Signer;
use p25scm_otar::*;
use p25scm_testkit::rekey::facility::*;
use p25scm_testkit::rekey::openssl::key_pair;
use p25scm_testkit::rekey::radio::*;
use p25scm_testkit::rekey::station::*;

#[test]
fn strangers_get_no_keys_and_few_answers() {
    let (folder, kmf) = facility();
    let mut stations = [Station::new(
        native(),
        &add(&kmf, "A", 1001, Provisioning::Generated),
        1001,
    )];
    add(&kmf, "B", 1002, Provisioning::Generated);
    let (private, public) = key_pair(folder.path(), "P-384");
    kmf.require_signature("A", Some(&public)).unwrap();
    let ((mut server, address), stranger) = (server(&kmf), loopback());
    let began = std::time::Instant::now();
    for from in [666, 1001, 1002].repeat(40) {
        stranger.send_to(&bare_hello(from), address).unwrap();
        server.step().unwrap();
    }
    stranger.set_nonblocking(true).unwrap();
    let (mut buffer, mut answers) = ([0; 600], Vec::new());
    while let Ok(length) = stranger.recv(&mut buffer) {
        answers.push(buffer[..length].to_vec());
    }
    assert!(answers.len() as u64 <= 16 + 2 * began.elapsed().as_secs());
    answers.sort();
    answers.dedup();
    // No-Service for two, and for B one Warm-Start, which only B can use.
    assert_eq!(
        answers
            .iter()
            .map(|answer| (answer[14], answer[20]))
            .collect::<Vec<_>>(),
        [(0x17, 0x9A), (0x17, 0xE9), (0x20, 0xEA)]
    );

    let mut settings = Settings::default();
    settings.signer = Some(Signer::from_pem(KeyId(1), &private).unwrap());
    stations[0].agent = Agent::new(settings);
    stations[0].hello(address);
    run_until(&mut server, &mut stations, |_| {
        kmf.unit_status("A").unwrap().standing == Standing::Current
    });
}

fn bare_hello(from: u32) -> Vec<u8> {
    let (header, body) = (
        Header::notice(rsi(from), KMF),
        Body::Hello(HelloKind::REKEY),
    );
    Datagram::clear(Message { header, body }.bare().unwrap()).to_octets()
}

#[test]
fn a_stranger_neither_diverts_a_rekey_nor_fills_the_log() {
    let (_folder, kmf) = facility();
    let ukek = add(&kmf, "A", 1001, Provisioning::Generated);
    let mut stations = [Station::new(native(), &ukek, 1001)];
    let ((mut server, address), stranger) = (server(&kmf), loopback());
    let current = |_: &[Event]| kmf.unit_status("A").unwrap().standing == Standing::Current;
    stations[0].hello(address);
    run_until(&mut server, &mut stations, current);

    kmf.replace_keys(Ckr(1)).unwrap();
    stranger.send_to(&bare_hello(1001), address).unwrap();
    run_until(&mut server, &mut stations, current);

    kmf.set_lockout("A", true).unwrap();
    let before = kmf.audit(1000).unwrap().len();
    for _ in 0..5 {
        stranger.send_to(&bare_hello(1001), address).unwrap();
        assert_eq!(server.step().unwrap().len(), 1);
    }
    assert_eq!(kmf.audit(1000).unwrap().len(), before + 1);
}

#[test]
fn a_keyloaders_key_under_one_of_our_ids_does_not_shut_a_unit_out() {
    let (_folder, kmf) = facility();
    let ukek = add(&kmf, "A", 1001, Provisioning::Generated);
    let mut stations = [Station::new(native(), &ukek, 1001)];
    load(&mut *stations[0].module, &record(1, 1));
    kmf.prepare_all().unwrap();
    let (mut server, address) = server(&kmf);
    stations[0].hello(address);
    run_until(&mut server, &mut stations, |_| {
        kmf.unit_status("A").unwrap().standing == Standing::Current
    });
}

#[test]
fn a_unit_whose_mac_is_refused_signs_and_one_that_is_current_costs_no_number() {
    let (folder, kmf) = facility();
    let ukek = add(&kmf, "A", 1001, Provisioning::Generated);
    let (private, public) = key_pair(folder.path(), "P-256");
    kmf.require_signature("A", Some(&public)).unwrap();
    let mut settings = Settings::default();
    settings.signer = Some(Signer::from_pem(KeyId(1), &private).unwrap());
    let mut stations = [Station::new(native(), &ukek, 1001)];
    stations[0].agent = Agent::new(settings);
    load(&mut *stations[0].module, &record(100, 0x7777));
    let (mut server, address) = server(&kmf);

    stations[0].hello(address);
    let refusal = Event::Refused(Refusal::Unauthenticated("A".into()));
    run_until(&mut server, &mut stations, |seen| seen.contains(&refusal));
    stations[0].serve();
    stations[0].hello(address);
    let is_current = |_: &[Event]| kmf.unit_status("A").unwrap().standing == Standing::Current;
    run_until(&mut server, &mut stations, is_current);

    let (logged, station) = (kmf.audit(1000).unwrap().len(), &mut stations[0]);
    let registration = station.agent.register(&mut *station.module).unwrap();
    station.socket.send_to(&registration, address).unwrap();
    let request = Event::Request("A".into());
    run_until(&mut server, &mut stations, |seen| seen.contains(&request));
    assert_eq!(kmf.audit(1000).unwrap().len(), logged);
}
