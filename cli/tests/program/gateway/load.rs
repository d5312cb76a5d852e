//! Many calls at once over a lossy network, in real time.
//!
//! The result depends on the machine's speed, so only `make soak` runs this at full size. It sets
//! `P25SCM_GATEWAY_SOAK`, and then the gateway must also keep up.

use std::fs;
use std::thread;
use std::time::{Duration, Instant};

use p25scm_driver::p25::{Algorithm, Key, KeyId, KeyRecord, Sln};
use p25scm_gateway::Side;
use p25scm_gateway::stand_in::Crowd;

use super::rig::{PATIENCE, Rig, hub, load};
use crate::home::Home;

/// The process's CPU time in seconds, and its resident memory in KiB.
fn usage(process: u32) -> (f64, u64) {
    let stat = fs::read_to_string(format!("/proc/{process}/stat")).unwrap();
    let field = |number: usize| {
        stat.split(' ')
            .nth(number - 1)
            .unwrap()
            .parse::<u64>()
            .unwrap()
    };
    ((field(14) + field(15)) as f64 / 100.0, 4 * field(24))
}

#[test]
#[ignore = "takes seconds of real time"]
fn no_frame_is_wrong_under_load_with_losses_and_a_restart_of_a_hub() {
    let is_soak = std::env::var_os("P25SCM_GATEWAY_SOAK").is_some();
    let (calls, seconds) = if is_soak { (64, 60) } else { (8, 6) };
    let length = Duration::from_secs(seconds);
    let key = |n| {
        let key = Key::from_random(Algorithm::Aes256, &rand::random());
        KeyRecord::new(Sln(n), KeyId(0x100 + n), key)
    };
    let keys = Vec::from_iter((1..=calls.into()).map(key));
    let mut crowd = Crowd::new(calls, &keys, 0.02);
    let bridges = String::from_iter(crowd.bridges().iter().map(|bridge| {
        let (secure, clear) = (bridge.secure_talkgroup.0, bridge.clear_talkgroup.0);
        format!(
            "[[bridge]]\nsecure_talkgroup = {secure}\nclear_talkgroup = {clear}\nckr = {}\n",
            bridge.ckr
        )
    }));
    let home = Home::new();
    load(&home, &keys, "--device sim:module");
    let Rig { gateway, hubs, .. } = Rig::start(&home, &bridges, "--device sim:module");
    let (mut hubs, process) = (Vec::from(hubs), gateway.process.0.id());

    let (start, (cpu_before, _), mut memory_halfway) = (Instant::now(), usage(process), None);
    while let Some((due, side, packet)) = crowd.next_until(length) {
        thread::sleep(due.saturating_sub(start.elapsed()));
        hubs[side as usize].send(&packet);
        for side in Side::BOTH {
            while let Some(packet) = hubs[side as usize].receive(Duration::ZERO) {
                crowd.hear(side, &packet);
            }
        }
        if due > length / 2 && memory_halfway.is_none() {
            memory_halfway = Some(usage(process).1);
            let port = hubs.remove(0).address().port();
            hubs.insert(0, hub(port));
        }
    }
    assert!(hubs[0].await_peers(1, PATIENCE));
    for side in Side::BOTH {
        while let Some(packet) = hubs[side as usize].receive(Duration::from_millis(500)) {
            crowd.hear(side, &packet);
        }
    }

    let ((cpu_after, memory), tally) = (usage(process), crowd.tally);
    let within = |seconds| gateway.metric(&format!("ldu_delay_seconds_bucket{{le=\"{seconds}\"}}"));
    println!("{calls} calls for {seconds} s, in LDUs: {tally:?}");
    for bound in ["0.005", "0.02", "0.05", "0.18", "0.5", "2", "+Inf"] {
        println!(
            "LDUs that left within {bound} s of wall time: {}",
            within(bound)
        );
    }
    let cpu_share = (cpu_after - cpu_before) / seconds as f64;
    println!("CPU time for each second of traffic, with the simulator: {cpu_share:.2} s");
    println!(
        "Resident memory: {} KiB halfway, {memory} KiB at the end",
        memory_halfway.unwrap()
    );
    assert_eq!(tally.wrong, 0);
    assert!(tally.right > 0 && tally.lost > 0);
    assert!(gateway.metric(r#"logins_total{side="secure"}"#) >= 2);
    if is_soak {
        // The restart costs up to half a second of voice.
        assert!(tally.right >= tally.sent * 98 / 100);
        assert!(
            within("0.5") >= within("+Inf") * 99 / 100,
            "the gateway fell behind"
        );
    }
}
