//! What the program says of the guard, of tampers and of check values.

use std::time::Duration;

use p25scm_driver::Transport;
use p25scm_sim::Input;
use serde_json::{Value, json};

use super::pi::Pi;
use crate::job::Desk;

fn set_tamper_pin(pi: &Pi, level: bool) {
    let module = &mut pi.board().module;
    module.set(Input::TamperN, level);
    module.wait(Duration::from_millis(2)).unwrap();
}

#[track_caller]
fn assert_status(pi: &Pi, options: &str, expected: Value) {
    let status = pi.desk.json(&format!("status {options}"), 0);
    for (name, value) in expected.as_object().unwrap() {
        assert_eq!(&status[name], value, "{name} in {status}");
    }
}

#[test]
fn the_cause_of_an_erasure_outlasts_the_power() {
    let pi = Pi::new();
    let said = pi.desk.complaint("keys load keys.csv", 0);
    assert!(said.contains("Made the ESN file esn"), "{said}");
    assert_eq!(pi.desk.complaint("keys on-tamper erase-all", 0), "");
    let sound = json!({
        "keys": 1, "guarded": true, "checked_frames": true, "tamper_erases_all": true, "tampers": 0,
        "stored_keys_erased": "none", "ram_keys_erased": "none", "settings_lost": false,
    });
    assert_status(&pi, "", sound);

    set_tamper_pin(&pi, false);
    pi.desk.fails("status", 1, "tamper pin is low");
    set_tamper_pin(&pi, true);
    pi.board().cycle_power();
    let erased = json!({ "keys": 0, "tampers": 1, "stored_keys_erased": "tamper" });
    assert_status(&pi, "", erased);
    for line in ["status", "keys list"] {
        (pi.desk).fails(line, 0, "the stored keys were erased by a tamper");
    }
    assert_status(&pi, "--timeout-erases", json!({ "guarded": false }));
    assert_status(&pi, "", json!({ "guarded": true }));
}

#[test]
fn loosening_what_a_tamper_erases_needs_a_yes_and_erases_the_keys() {
    let pi = Pi::new();
    pi.desk.json("keys load keys.csv --tamper-erases-all", 0);
    let loosen = "keys on-tamper keep-stored";
    pi.desk.fails(loosen, 1, "1 key; give --yes");
    (pi.desk).fails(
        &format!("{loosen} --yes --tamper-erases-all"),
        1,
        "contradicts",
    );
    assert_status(&pi, "", json!({ "keys": 1, "tamper_erases_all": true }));
    assert_eq!(
        pi.desk.json(&format!("{loosen} --yes"), 0)["zeroized"],
        true
    );
    assert_status(&pi, "", json!({ "keys": 0, "tamper_erases_all": false }));

    pi.desk.json("keys load keys.csv", 0);
    assert_eq!(pi.desk.json(loosen, 0)["zeroized"], false);
    assert_status(&pi, "", json!({ "keys": 1 }));
}

/// The values are OpenSSL's.
#[test]
fn a_file_and_a_module_show_the_same_check_values() {
    let pi = Pi::new();
    let mut file = pi.desk.read("keys.csv");
    file.extend(b"2,81,5,0123456789ABCDEF\n");
    pi.desk.write("keys.csv", file);
    pi.desk.json("keys load keys.csv", 0);
    for line in ["keys load keys.csv --dry-run", "keys list --check"] {
        let keys = &pi.desk.json(line, 0)["keys"];
        assert_eq!(
            [&keys[0]["check"], &keys[1]["check"]],
            ["377822C093", "D5D44F"]
        );
        pi.desk.fails(line, 0, "1234  377822C093");
    }
    assert!(
        pi.desk.json("keys list", 0)["keys"][0]
            .get("check")
            .is_none()
    );
}

#[test]
fn a_cut_flash_file_is_left_alone_until_a_take_over() {
    let mut desk = Desk::new();
    desk.set("P25SCM_DEVICE", "sim:module");
    desk.json("keys load keys.csv", 0);
    let cut = desk.read("module/flash.bin")[..0x3A_1800].to_vec();
    desk.write("module/flash.bin", &cut);
    desk.fails("status", 1, "cut short");
    assert!(desk.read("module/flash.bin") == cut);
    desk.json("keys zeroize --yes --take-over", 0);
    assert_eq!(desk.json("status", 0)["keys"], 0);
}
