//! A statewide system's procedure, over UDP, with one Verilated module and two native ones.

use std::net::{SocketAddr, UdpSocket};
use std::time::Duration;

use p25scm_driver::KeyRef;
use p25scm_driver::p25::{Ckr, KeyId};
use p25scm_driver::wire::command::{EncryptInit, Mode};
use p25scm_kmf::{Event, Kmf, Provisioning, Refusal, Server, Standing};
use p25scm_otar::agent::{Agent, Primitives, RsiUpdate, Scm, Settings};
use p25scm_otar::signature::Signer;
use p25scm_otar::*;

use crate::facility::{add, facility};
use crate::gateware::{open, simulator};
use crate::signatures::key_pair;
use crate::support::*;

pub struct Station {
    pub module: Box<dyn Scm>,
    pub agent: Agent,
    pub socket: UdpSocket,
}

pub fn loopback() -> UdpSocket {
    UdpSocket::bind("127.0.0.1:0").unwrap()
}

impl Station {
    pub fn new(mut module: Box<dyn Scm>, kek: &p25scm_driver::p25::KeyRecord, number: u32) -> Self {
        load(&mut *module, kek);
        Primitives(&mut *module)
            .set_rsi(RsiUpdate::Add(rsi(number), 0))
            .unwrap();
        let socket = loopback();
        socket.set_nonblocking(true).unwrap();
        Self {
            module,
            agent: Agent::default(),
            socket,
        }
    }

    fn hello(&mut self, kmf: SocketAddr) {
        self.socket
            .send_to(&self.agent.hello(&mut *self.module, true).unwrap(), kmf)
            .unwrap();
    }

    fn serve(&mut self) {
        let mut buffer = [0; 600];
        while let Ok((length, from)) = self.socket.recv_from(&mut buffer) {
            for response in self
                .agent
                .handle(&mut *self.module, &buffer[..length])
                .unwrap()
                .responses
            {
                self.socket.send_to(&response, from).unwrap();
            }
        }
    }
}

pub fn native() -> Box<dyn Scm> {
    Box::new(Radio::holding(&[]).module)
}

/// With an hour before a retry, so that the simulator's speed does not matter.
fn server(kmf: &Kmf) -> (Server<'_>, SocketAddr) {
    let socket = loopback();
    let address = socket.local_addr().unwrap();
    (Server::new(kmf, socket, Duration::from_secs(3600)), address)
}

fn run_until(
    server: &mut Server<'_>,
    stations: &mut [Station],
    mut done: impl FnMut(&[Event]) -> bool,
) {
    let mut events = Vec::new();
    for _ in 0..1000 {
        events.extend(server.step().unwrap().into_iter().map(|(_, event)| event));
        if done(&events) {
            return;
        }
        stations.iter_mut().for_each(Station::serve);
    }
    panic!("{events:?}");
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
    let (folder, kmf) = facility();
    let shop = record(0xF001, 0x5400);
    let mut stations = [
        Station::new(
            Box::new(open(simulator())),
            &add(&kmf, "FW PMO 1", 1001, Provisioning::ShopKey(&shop)),
            1001,
        ),
        Station::new(
            native(),
            &add(&kmf, "FW PMO 2", 1002, Provisioning::Generated),
            1002,
        ),
        Station::new(
            native(),
            &add(&kmf, "FW PMO 3", 1003, Provisioning::ShopKey(&shop)),
            1003,
        ),
    ];
    let (mut server, address) = server(&kmf);
    let operator = Kmf::open(&folder.0.path().join("kmf.db"), crate::program::PASSWORD).unwrap();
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
fn strangers_get_no_keys_and_few_answers() {
    let (folder, kmf) = facility();
    let mut stations = [Station::new(
        native(),
        &add(&kmf, "A", 1001, Provisioning::Generated),
        1001,
    )];
    add(&kmf, "B", 1002, Provisioning::Generated);
    let (private, public) = key_pair(folder.0.path(), "P-384");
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
    let (private, public) = key_pair(folder.0.path(), "P-256");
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
