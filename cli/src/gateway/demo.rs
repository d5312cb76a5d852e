//! `p25scm gateway --demo`.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use p25scm_driver::Transport;
use p25scm_driver::p25::{Algorithm, Ckr, KeyId, KeyRecord, Sln};
use p25scm_gateway::dvm::{Body, LDU_TIME, Packet, PeerId, Signalling, Talkgroup, UnitId};
use p25scm_gateway::stand_in::{Listener, StandInHub, Talker};
use p25scm_gateway::{Bridge, Config, HubConfig, Side, dvm};
use p25scm_telemetry::Metrics;

use crate::device::Connection;
use crate::report::Report;

const CKR: Ckr = Ckr(3);
const LDUS: usize = 4;
/// Far longer than any step takes, even on a slow machine.
const PATIENCE: Duration = Duration::from_secs(60);

pub fn run(connection: &Connection, metrics: &Metrics) -> Result<Report> {
    let mut module = crate::demo::scratch_module(connection)?;
    let key = p25scm_bench::random_key(Algorithm::Aes256, &mut rand::rng());
    let key = KeyRecord::new(Sln(CKR.0), KeyId(0x1234), key);
    module.load_keys(std::slice::from_ref(&key))?;
    let mut report = Report::on(module.transport().link());

    let password: [u8; 16] = rand::random();
    let start = || StandInHub::start(0, &password).context("cannot start a hub on loopback");
    let hubs = [start()?, start()?];
    let [secure, clear] = Side::BOTH.map(|side| {
        let address = hubs[side as usize].address().to_string();
        HubConfig::new(&address, PeerId(9_000_001 + side as u32), &password)
    });
    let bridge = Bridge::new(Talkgroup(1), Talkgroup(101), CKR);
    let (config, stop) = (
        Config::new(secure, clear, vec![bridge]),
        AtomicBool::new(false),
    );

    let reopen = || Err("a scratch module cannot be opened twice");
    thread::scope(|scope| {
        scope.spawn(|| p25scm_gateway::run(&config, module, reopen, metrics, &stop));
        let outcome = make_calls(&hubs, &bridge, &key, &mut report);
        stop.store(true, Ordering::Relaxed);
        outcome
    })?;
    let frames = 2 * 9 * LDUS;
    report
        .line("")
        .line(format_args!(
            "All {frames} frames of 2 calls match the aes crate."
        ))
        .field("calls", 2)
        .field("frames", frames);
    Ok(report)
}

fn make_calls(
    hubs: &[StandInHub; 2],
    bridge: &Bridge,
    key: &KeyRecord,
    report: &mut Report,
) -> Result<()> {
    let are_ready = hubs.iter().all(|hub| hub.await_peers(1, PATIENCE));
    ensure!(are_ready, "the gateway did not log in to the stand-in hubs");
    for (from, source) in [(Side::Clear, UnitId(1001)), (Side::Secure, UnitId(2002))] {
        let (to, talkgroup) = (from.other(), bridge.talkgroup(from));
        let (mut talker, listener) = match from {
            Side::Clear => (
                Talker::new(source, talkgroup, None),
                Listener::secure(std::slice::from_ref(key)),
            ),
            Side::Secure => (Talker::new(source, talkgroup, Some(key)), Listener::clear()),
        };
        report.line("").line(format_args!(
            "Radio {} calls talkgroup {} on the {} hub, and is heard on talkgroup {} of the {} hub.",
            source.0,
            talkgroup.0,
            from.name(),
            bridge.talkgroup(to).0,
            to.name()
        ));
        report.line("  Unit  First frame, arriving   First frame, leaving    Signalling, leaving");
        let sent = talker.call(LDUS);
        for packet in &sent {
            thread::sleep(LDU_TIME * u32::from(packet.message.body != Body::Terminator));
            hubs[from as usize].send(packet);
        }
        let mut heard = 0;
        loop {
            let packet = (hubs[to as usize].receive(PATIENCE)).context("the call did not cross")?;
            if let Body::Ldu(ldu) = packet.message.body {
                let index = listener
                    .hear(source, ldu)
                    .map_err(|problem| anyhow!(problem))?;
                ensure!(usize::from(index) == heard, "the call crossed out of order");
                let (name, signalling) = describe(ldu.signalling);
                let [before, after] = [&sent[heard], &packet].map(first_frame);
                report.line(format_args!("  {name}  {before}  {after}  {signalling}"));
                heard += 1;
            } else if heard == LDUS {
                break;
            }
        }
    }
    Ok(())
}

fn first_frame(packet: &Packet) -> String {
    match packet.message.body {
        Body::Ldu(ldu) => hex::encode_upper(ldu.frames[0].octets()),
        _ => String::new(),
    }
}

fn describe(signalling: Signalling) -> (&'static str, String) {
    let (name, which, encryption) = match signalling {
        Signalling::Ldu1 { header, .. } => ("LDU1", "MI", header),
        Signalling::Ldu2 { next } => ("LDU2", "next MI", next),
    };
    match encryption {
        Some(dvm::Encryption::Keyed(algid, kid, mi)) => {
            (name, format!("{algid}, key {kid}, {which} {mi}"))
        }
        _ => (name, "clear".into()),
    }
}
