//! Keys that change in mid-call, and a module that fails. Every packet that reaches the secure hub
//! is decrypted and compared, so clear voice there would fail each test.

use std::thread;
use std::time::Duration;

use p25scm_driver::Transport;
use p25scm_driver::p25::KeysetId;
use p25scm_gateway::Side::{self, Clear, Secure};
use p25scm_gateway::dvm::LDU_TIME;
use p25scm_sim::Input;

use super::rig::{BRIDGES, Heard, KEYS, Rig, load};
use crate::home::Home;
use crate::job::Desk;
use crate::server::Server;
use crate::spi::pi::Pi;

/// Makes a call to the secure side that lasts from before `event` until two superframes after it.
/// Returns the first call that comes out, and the length of the talker's call.
fn call_during(rig: &mut Rig, event: impl FnOnce() + Send) -> (Heard, u16) {
    let (mut talker, mut ldus) = (rig.usual_talker(Clear), 1);
    rig.send(Clear, &[talker.ldu()]);
    let first = rig.receive(Secure);
    thread::scope(|scope| {
        let event = scope.spawn(event);
        while !event.is_finished() {
            rig.send(Clear, &[talker.ldu()]);
            ldus += 1;
            thread::sleep(LDU_TIME);
        }
    });
    rig.send(Clear, &talker.call(4));
    (rig.hear_from(Secure, first), ldus + 4)
}

#[test]
fn a_changeover_a_rekey_an_erasure_and_a_restart_of_the_server_in_mid_call() {
    let desk = Desk::new();
    let server = Server::simulated(&desk);
    let mut manager = server.manager();
    manager.load_keys(&KEYS[2..3]).unwrap();
    let mut rig = Rig::start(&desk, BRIDGES, "--device unix:scm");

    // A call keeps its key through a changeover, and the next call has the new key.
    let (heard, ldus) = call_during(&mut rig, || _ = manager.changeover(KeysetId(2)).unwrap());
    assert_eq!((heard.kid, heard.ldus), (0x1234, Vec::from_iter(0..ldus)));

    // After its key is replaced, the call goes on as a new call with a new header.
    let (before, ldus) = call_during(&mut rig, || manager.load_keys(&KEYS[3..]).unwrap());
    let after = rig.hear(Secure);
    assert_eq!((before.kid, after.kid), (0x33, 0x44));
    assert_eq!(after.ldus.last(), Some(&(ldus - 1)));
    assert!(before.ldus.len() + after.ldus.len() >= usize::from(ldus) - 1);

    let (heard, ldus) = call_during(&mut rig, || manager.erase_keys(&KEYS[3..]).unwrap());
    assert!(heard.ldus.len() <= usize::from(ldus) - 4);
    rig.gateway.logs("the module has no key");

    // Incoming calls under the inactive keyset still cross.
    rig.assert_next_call_crosses(Secure);

    // Once there is a key again, the rest of a call crosses.
    let mut talker = rig.usual_talker(Clear);
    rig.send(Clear, &[talker.ldu()]);
    rig.gateway.logs("the module has no key");
    manager.changeover(KeysetId(1)).unwrap();
    rig.send(Clear, &talker.call(7));
    assert!(rig.hear(Secure).ldus.ends_with(&[4, 5, 6, 7]));

    let (heard, ldus) = call_during(&mut rig, || drop(server));
    assert!(heard.ldus.len() <= usize::from(ldus) - 4);
    rig.gateway.logs("cannot open the module");
    assert!(rig.gateway.get("/health").contains("module: "));

    let _server = Server::simulated(&desk);
    rig.gateway.logs("the module is open again");
    for from in Side::BOTH {
        rig.assert_next_call_crosses(from);
    }
    rig.stop();
}

/// The program's clock on the stand-in Pi is device time, so the test moves it past idle times.
fn pass_time(pi: &Pi, millis: u64) {
    pi.board().clock_lead += Duration::from_millis(millis);
}

fn set_tamper_pin(pi: &Pi, level: bool) {
    let module = &mut pi.board().module;
    module.set(Input::TamperN, level);
    module.wait(Duration::from_millis(1)).unwrap();
}

/// Makes a call from each side, with `accident` after the first superframe of both. Returns the
/// LDUs that come out on the secure side before its first terminator.
fn calls_with(rig: &mut Rig, accident: impl FnOnce()) -> Vec<u16> {
    let [incoming, outgoing] = Side::BOTH.map(|side| rig.usual_talker(side).call(4));
    let passed = |rig: &Rig| {
        rig.gateway.metric("ldus_total{to=\"secure\"}")
            + rig.gateway.metric("ldus_total{to=\"clear\"}")
    };
    let before = passed(rig);
    rig.send(Secure, &incoming[..2]);
    rig.send(Clear, &outgoing[..2]);
    while passed(rig) < before + 4 {
        thread::sleep(Duration::from_millis(20));
    }
    accident();
    rig.send(Secure, &incoming[2..]);
    rig.send(Clear, &outgoing[2..]);
    rig.hear(Secure).ldus
}

#[test]
#[ignore = "slow"]
fn on_spi_a_reset_a_tamper_and_a_loose_wire_let_no_clear_voice_and_no_noise_out() {
    let pi = Pi::new();
    load(&pi.desk, &KEYS[..1], "");
    let mut rig = Rig::start(&pi.desk, BRIDGES, "");

    // The keystream of a damaged transfer is spent, so the call starts at its next header.
    let mut is_pending = true;
    pi.after_each_call(move |call| {
        if call.is_burst() && call.mosi.len() > 100 && std::mem::take(&mut is_pending) {
            call.miso.iter_mut().for_each(|octet| *octet &= 0xFD);
        }
    });
    let call = rig.usual_talker(Clear).call(4);
    rig.send(Clear, &call);
    assert_eq!(rig.hear(Secure).ldus, [2, 3]);
    assert_eq!(rig.gateway.dropped("damaged"), 1);

    // The gateway opens the module again, and both calls go on.
    assert_eq!(calls_with(&mut rig, || pi.board().cycle_power()), [0, 1]);
    assert_eq!(
        rig.gateway.logs("the module failed;")["error"],
        "the module was reset"
    );
    assert_eq!(rig.hear(Secure).ldus, [2, 3]);
    assert_eq!(rig.hear(Clear).ldus, [0, 1, 2, 3]);

    let cut_miso = || pi.after_each_call(|call| call.miso.fill(0xFF));
    let accidents: [[&dyn Fn(); 2]; 2] = [
        [&|| set_tamper_pin(&pi, false), &|| {
            set_tamper_pin(&pi, true)
        }],
        [&cut_miso, &|| pi.after_each_call(|_| {})],
    ];
    for [accident, repair] in accidents {
        pass_time(&pi, 1000);
        assert_eq!(calls_with(&mut rig, accident), [0, 1]);
        rig.gateway.logs("cannot open the module");
        assert!(rig.gateway.get("/health").contains(" 503 "));
        assert_eq!(rig.hear(Clear).ldus, [0, 1]);
        repair();
        pass_time(&pi, 1000);
        rig.gateway.logs("the module is open again");
    }
    assert_eq!(rig.gateway.metric("tampers_total"), 1);
    rig.assert_next_call_crosses(Clear);
    rig.stop();
}

#[test]
#[ignore = "takes seconds of real time"]
fn behind_a_server_a_tamper_fails_the_health_check_even_between_calls() {
    let (pi, home) = (Pi::new(), Home::new());
    let server = Server::start(&pi.desk, "--stall-timeout 0");
    let mut rig = Rig::start(
        &home,
        BRIDGES,
        &format!("--device unix:{}", server.voice.display()),
    );
    set_tamper_pin(&pi, false);
    rig.gateway.logs("the module reported a tamper");
    rig.gateway.logs("cannot open the module");
    let health = rig.gateway.get("/health");
    assert!(
        health.contains(" 503 ") && health.contains("tamper pin is low"),
        "{health}"
    );
    let call = rig.usual_talker(Clear).call(2);
    rig.send(Clear, &call[..1]);
    rig.gateway.logs("the module is not available");

    set_tamper_pin(&pi, true);
    rig.gateway.logs("the module is open again");
    rig.send(Clear, &call[2..]);
    rig.assert_next_call_crosses(Clear);
    rig.stop();
}
