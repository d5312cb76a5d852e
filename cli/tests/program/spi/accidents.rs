//! Accidents that cost version 0.1.1 its keys. The module stays powered between commands.

use std::time::Duration;

use p25scm_driver::Transport;
use p25scm_driver::wire::image::{STORE_OCTETS, STORE_OFFSET};
use p25scm_testkit::siv;
use serde_json::{Value, json};

use super::board::Call;
use super::pi::Pi;

/// The check value of the key in `keys.csv`, from OpenSSL.
const CHECK: &str = "377822C093";

/// A module that holds one key and has just been powered up.
fn loaded(options: &str) -> Pi {
    let pi = Pi::new();
    pi.desk.json(&format!("keys load keys.csv {options}"), 0);
    pi.board().cycle_power();
    pi
}

fn check_values(pi: &Pi) -> Value {
    let report = pi.desk.json("keys list --check", 0);
    let keys = report["keys"].as_array().unwrap();
    keys.iter().map(|key| key["check"].clone()).collect()
}

fn mend(pi: &Pi) {
    pi.board().faults = Default::default();
}

fn reads_announcement(call: &Call) -> bool {
    call.is_data_load() && call.miso.get(2..4) == Some(&[0xAA, 1])
}

/// The disk fills up just as the announcement is read.
fn fail_the_trace(pi: &Pi) {
    const LIMIT_KIB: usize = 64;
    // Another ESN makes the program back off, so the second run has the same selects.
    pi.desk.write("other-esn", "11".repeat(32));
    (pi.desk).fails("status --esn-file other-esn", 1, "another ESN");
    pi.board().cycle_power();
    let calls = pi.calls();
    let start = calls.iter().rposition(|call| call.mosi == [0x3C, 1]);
    let ahead = calls[start.unwrap() - 1..].iter();
    let ahead = ahead.take_while(|call| !reads_announcement(call));
    let octets: usize = ahead.map(|call| 4 * call.mosi.len() + 2).sum();
    pi.desk
        .write("trace", vec![b'\n'; 1024 * LIMIT_KIB - octets]);
    let line = format!("trap '' XFSZ; ulimit -f {LIMIT_KIB}; $PROGRAM status --trace trace");
    let said = String::from_utf8(pi.desk.shell(&line).stderr).unwrap();
    assert!(said.contains("cannot write the trace"), "{said}");
    assert!(pi.calls().iter().any(reads_announcement));
}

/// Select bounces in the link test's filler, so that the rest of the filler is a DATA_LOAD.
fn bounce(pi: &Pi) {
    pi.before_each_call(|call| {
        if call.is_burst() && call.mosi.len() > 100 && call.mosi[2..].iter().all(|&o| o == 0) {
            call.mosi[0] = 0;
        }
    });
    pi.desk.fails("status", 1, "keeps damaging");
    assert!(pi.calls().iter().any(reads_announcement));
    mend(pi);
}

#[test]
fn a_failing_trace_and_a_bounce_leave_the_window_of_an_unguarded_store_shut() {
    let pi = loaded("--timeout-erases");
    for accident in [fail_the_trace, bounce] {
        accident(&pi);
        assert!(pi.board().announcement_waits());
        pi.board().cycle_power();
    }
    assert_eq!(check_values(&pi), json!([CHECK]));
}

/// The accidents from which no program can back off. They share one wait, since the window that the
/// first opens stays open through the others.
#[test]
#[ignore = "takes minutes"]
fn a_window_that_runs_out_locks_the_module_and_erases_nothing() {
    let pi = loaded("");
    // The program dies just after it has read the announcement.
    let mut calls_left = None;
    pi.before_each_call(move |call| {
        calls_left = calls_left.or(call.is_data_load().then_some(1));
        match &mut calls_left {
            Some(0) => call.error = libc::EIO,
            Some(left) => *left -= 1,
            None => {}
        }
    });
    pi.desk.json("status", 1);
    assert!(pi.calls().iter().any(reads_announcement));
    // Another program reads from spidev.
    pi.board().module.exchange(&[0; 8], &mut [0; 8]).unwrap();
    // MOSI is on the ground pin beside its own.
    pi.before_each_call(|call| call.mosi.fill(0));
    pi.desk.fails("doctor", 1, "wires");
    mend(&pi);

    (pi.board().module.wait(Duration::from_millis(10_100))).unwrap();
    pi.desk.fails("status", 1, "the module is locked");
    pi.board().cycle_power();
    assert_eq!(check_values(&pi), json!([CHECK]));
    assert_eq!(pi.desk.json("status", 0)["stored_keys_erased"], "none");
}

#[test]
fn a_flipped_bit_in_the_esn_or_in_a_key_changes_nothing() {
    let pi = loaded("");
    for (command, line) in [(0x31, "status"), (0x40, "keys load keys.csv")] {
        let is_it = move |call: &Call| call.mosi.len() > 46 && call.mosi[4] == command;
        let mut is_done = false;
        pi.before_each_call(move |call| {
            if call.mosi[0] == 0x3A && is_it(call) && !std::mem::replace(&mut is_done, true) {
                let in_the_secret = call.mosi.len() - 12;
                call.mosi[in_the_secret] ^= 1;
            }
        });
        pi.calls();
        pi.desk.json(line, 0);
        let sent = |call: &&Call| call.mosi[0] == 0x3A && is_it(call);
        assert_eq!(pi.calls().iter().filter(sent).count(), 2, "{line}");
        assert_eq!(check_values(&pi), json!([CHECK]));
    }
}

/// Flips a bit in the given word of the salt, in both copies of the root, and cuts the power.
fn damage_roots(pi: &Pi, words: &[usize]) {
    let (mut board, store) = (pi.board(), STORE_OFFSET as usize);
    let roots = siv::committed(&board.module.flash()[store..][..siv::RECORDS]);
    for root in Vec::from_iter(roots.map(|(at, _)| store + at)) {
        for word in words {
            let at = root + siv::KEY_SALT.start + 4 * word;
            board.module.damage_flash(at, 1 << (3 * word)).unwrap();
        }
    }
    board.cycle_power();
}

#[test]
fn damaged_roots_are_repaired_or_left_alone() {
    let pi = loaded("");
    damage_roots(&pi, &[0]);
    assert_eq!(check_values(&pi), json!([CHECK]));

    damage_roots(&pi, &[0, 1, 2]);
    let store =
        || pi.board().module.flash()[STORE_OFFSET as usize..][..STORE_OCTETS as usize].to_vec();
    let before = store();
    let said = pi.desk.complaint("status", 1);
    assert!(said.contains("root records") && said.contains("--take-over"));
    assert!(store() == before);

    let said = pi.desk.complaint("keys zeroize --yes --take-over", 0);
    for destroyed in ["every key", "policy", "RSIs", "update key", "tamper"] {
        assert!(said.contains(destroyed), "{said}");
    }
    assert_eq!(check_values(&pi), json!([]));
}
