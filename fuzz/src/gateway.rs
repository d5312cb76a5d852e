//! A hub's datagrams into the gateway's parser, its login and its handling of calls.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use p25scm_driver::Module;
use p25scm_driver::device::AnyTransport;
use p25scm_gateway::dvm::{
    Body, Datagram, Function, Login, Packet, PeerId, PresharedKey, StreamId, Talkgroup,
};
use p25scm_gateway::{Bridge, Config, Departure, Engine, HubConfig, Side};
use p25scm_p25::Ckr;
use p25scm_telemetry::Metrics;

use crate::input::{step, steps};

/// The bits of a step's first octet. The lowest five are the pause before the datagram, in 100 ms.
const FROM_CLEAR: u8 = 0x80;
/// The datagram's length and CRC are made true.
const REPAIR: u8 = 0x40;
/// The datagram is wrapped under a preshared key, and unwrapped again.
const WRAP: u8 = 0x20;

/// Only this secure talkgroup allows clear calls.
const LENIENT: u16 = 1;

fn config() -> Config {
    let hub = |id| HubConfig::new("127.0.0.1:1", PeerId(id), b"RPT1234");
    let bridge = |n| {
        let mut bridge = Bridge::new(Talkgroup(n), Talkgroup(n), Ckr(n));
        bridge.allow_clear = n == LENIENT;
        bridge
    };
    Config::new(hub(9_000_001), hub(9_000_002), vec![bridge(1), bridge(2)])
}

pub fn run(input: &[u8]) -> usize {
    let (config, key, mut now) = (config(), PresharedKey::new(&[7; 32]), Instant::now());
    let mut engine = Engine::new(&config, &Metrics::default());
    let mut login = Login::new(&config.secure, StreamId(1), now);
    let (mut accepted, mut calls) = (0, HashMap::new());
    let send = &mut |departure| check_departure(departure, &mut calls);
    for (control, data) in steps(input) {
        now += Duration::from_millis(100) * u32::from(control & 0x1F);
        let mut octets = (repaired(data).filter(|_| control & REPAIR != 0)).unwrap_or(data.into());
        let _ = key.unwrap(&mut octets.clone());
        if control & WRAP != 0 {
            let unwrapped = key.unwrap(&mut key.wrap(&octets)).unwrap().to_vec();
            assert!(unwrapped.starts_with(&octets));
            octets = unwrapped;
        }
        let Ok(datagram) = Datagram::parse(&octets) else {
            continue;
        };
        assert_eq!(Datagram::parse(&datagram.encode()), Ok(datagram));
        for answer in [login.poll(now), login.receive(&datagram, now)]
            .iter()
            .flatten()
        {
            let Function(function, _) = Datagram::parse(answer).unwrap().function;
            assert!(matches!(function, 0x60..=0x62 | 0x74));
        }
        let Ok(packet) = Packet::from_datagram(&datagram) else {
            continue;
        };
        accepted += 1;
        if let Some(packet) = packet {
            // Writing fills in the default service options, so the second trip changes nothing.
            let written = read_back(&packet);
            assert_eq!(read_back(&written), written);
            engine.receive(
                Side::BOTH[usize::from(control & FROM_CLEAR != 0)],
                &packet,
                now,
            );
        }
        work(&mut engine, now, send);
    }
    work(&mut engine, now + Duration::from_secs(10), send);
    assert_eq!(engine.deadline(), None, "a call is remembered for ever");
    assert!(calls.is_empty(), "a call has no terminator");
    accepted
}

fn work(engine: &mut Engine, now: Instant, send: &mut dyn FnMut(Departure)) {
    engine.advance(now);
    (engine.work(None::<&mut Module<AnyTransport>>, send)).unwrap();
    assert!(!engine.has_work());
}

/// `calls` has the last sequence number of each call that is leaving.
fn check_departure(departure: Departure, calls: &mut HashMap<StreamId, u16>) {
    let packet = departure.packet;
    assert_eq!(
        departure.to,
        Side::Clear,
        "voice left on the secure side without a module"
    );
    assert_eq!(packet.message.talkgroup, Talkgroup(LENIENT));
    assert_eq!(read_back(&packet), packet);
    match packet.message.body {
        Body::Ldu(_) => {
            assert!(calls.insert(packet.stream, packet.sequence) < Some(packet.sequence))
        }
        _ => assert!(calls.remove(&packet.stream).is_some()),
    }
    assert!(calls.len() <= 1, "two calls leave on one talkgroup");
}

fn read_back(packet: &Packet) -> Packet {
    let octets = packet.encode(PeerId(1));
    (Packet::from_datagram(&Datagram::parse(&octets).unwrap()).unwrap()).unwrap()
}

fn repaired(octets: &[u8]) -> Option<Vec<u8>> {
    let (header, message) = octets.split_first_chunk::<32>()?;
    let sound = Datagram {
        sequence: 0,
        origin: PeerId(0),
        function: Function::P25,
        stream: StreamId(0),
        peer: PeerId(0),
        message,
    };
    let mut repaired = sound.encode();
    for kept in [0..16, 18..28] {
        repaired[kept.clone()].copy_from_slice(&header[kept]);
    }
    Some(repaired)
}

pub fn seeds() -> Vec<Vec<u8>> {
    let call = include_str!("../../host/gateway/tests/dvm-tone-call.hex").lines();
    let login = include_str!("../../host/gateway/tests/dvm-login.hex").lines();
    let answers = login.filter_map(|line| line.strip_prefix("< "));
    let seed = |control, lines: Vec<&str>| -> Vec<u8> {
        let datagrams = lines.into_iter().map(|line| hex::decode(line).unwrap());
        datagrams
            .flat_map(|datagram| step(control, datagram))
            .collect()
    };
    vec![
        seed(2, call.clone().collect()),
        seed(REPAIR | 2, call.clone().collect()),
        seed(REPAIR, call.clone().skip(4).collect()),
        seed(REPAIR | WRAP | FROM_CLEAR | 2, call.skip(2).collect()),
        seed(REPAIR, answers.collect()),
    ]
}
