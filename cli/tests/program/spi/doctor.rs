//! `p25scm doctor`.

use std::fs;

use p25scm_sim::Config;
use serde_json::Value;

use super::board::Call;
use super::pi::Pi;
use crate::job::Desk;
use crate::json::assert_released_fields;

/// Runs it, and requires that exactly the check `name` fails, saying all of `words`.
#[track_caller]
fn diagnoses(pi: &Pi, name: &str, words: &[&str]) -> Value {
    let report = pi.desk.json("doctor", 1);
    let checks = report["checks"].as_array().unwrap();
    let failed: Vec<_> = checks.iter().filter(|check| check["ok"] == false).collect();
    assert!(failed.len() == 1 && failed[0]["name"] == name, "{report}");
    let finding = failed[0]["finding"].as_str().unwrap();
    assert!(words.iter().all(|word| finding.contains(word)), "{finding}");
    report
}

#[test]
fn a_sound_link_is_clean_up_to_twice_the_core_clock() {
    let mut pi = Pi::new();
    pi.set_options("?req_n=GPIO25");
    let report = pi.desk.json("doctor", 0);
    assert_eq!(report["checks"].as_array().unwrap().len(), 5);
    assert_released_fields("doctor", &report);
    assert_eq!(report["sck_hz"], 12_500_000);
    assert_eq!(report["highest_clean_sck_hz"], 41_667_000);
    assert!(pi.calls().iter().all(|call| call.sck_hz <= 48_000_000));
    pi.desk.main_job();
}

#[test]
fn set_up_faults_are_named_with_their_cure() {
    let mut pi = Pi::new();
    pi.set_options("?req_n=99");
    diagnoses(&pi, "device", &["GPIO line 99"]);
    pi.forbid("dev/gpiochip0");
    diagnoses(&pi, "device", &["/dev/gpiochip0", "usermod -aG gpio"]);
    pi.forbid("dev/spidev0.0");
    diagnoses(&pi, "device", &["no permission", "usermod -aG spi"]);
    fs::remove_file(pi.desk.path("dev/spidev0.0")).unwrap();
    diagnoses(&pi, "device", &["SPI is not enabled", "dtparam=spi=on"]);
    Desk::new().fails("doctor --device spi:clear.imb", 1, "not an SPI device");
}

#[test]
fn broken_wires_are_named_and_leave_the_window_shut() {
    let pi = Pi::new();
    pi.after_each_call(|call| call.miso.fill(0));
    diagnoses(&pi, "wires", &["all zeros", "power"]);
    pi.after_each_call(|call| call.miso.fill(0xFF));
    diagnoses(&pi, "wires", &["all ones", "MISO and select wires"]);
    pi.after_each_call(|call| call.miso.clone_from(&call.mosi));
    diagnoses(&pi, "wires", &["bit errors even at 1 MHz"]);
    assert!(pi.board().announcement_waits());
}

#[test]
fn a_stuck_req_n_is_named_and_only_costs_time() {
    let mut pi = Pi::new();
    pi.set_options("?sck=1M,req_n=25");
    pi.use_slow_wires();
    for (level, words) in [(false, "stuck low"), (true, "stuck high")] {
        pi.board().faults.req_n_stuck_at = Some(level);
        diagnoses(&pi, "req_n", &[words]);
        pi.desk.json("status", 0);
    }
}

#[test]
fn the_highest_clean_rate_is_found_for_errors_on_either_wire() {
    let mut pi = Pi::new();
    pi.set_options("?sck=25M");
    pi.after_each_call(|call| {
        if call.sck_hz > 20_000_000 && call.miso.len() > 300 {
            call.miso[300] ^= 0x10;
        }
    });
    let report = diagnoses(&pi, "sck", &["bit errors", "sck=20M"]);
    assert_released_fields("doctor", &report);
    assert_eq!(report["sck_hz"], 25_000_000);
    assert_eq!(report["highest_clean_sck_hz"], 20_000_000);

    pi.board().faults.after = None;
    pi.before_each_call(|call| {
        if call.sck_hz > 10_000_000 && call.mosi.len() > 300 {
            call.mosi[10] ^= 0x80;
        }
    });
    diagnoses(&pi, "sck", &["bit errors at 12.5 MHz", "sck=10M"]);
    pi.set_options("?sck=10M");
    pi.desk.main_job();
}

#[test]
fn a_module_that_cannot_be_opened_keeps_its_keys() {
    let mut pi = Pi::new();
    pi.desk.json("keys load keys.csv", 0);
    pi.set_options("?sck=1M");
    let esn = pi.desk.read("esn");
    pi.desk.write("esn", "not hex");
    pi.board().cycle_power();
    // Above that, each select is taken for a DATA_LOAD, which reads `AA`.
    pi.before_each_call(|call| {
        if call.sck_hz > 1_000_000 {
            call.mosi.fill(0);
        }
    });
    diagnoses(&pi, "module", &["64 hex digits"]);
    let read_it = |call: &Call| call.sck_hz > 1_000_000 && call.miso.contains(&0xAA);
    assert!(pi.calls().iter().any(read_it));
    assert!(pi.board().announcement_waits());

    pi.desk.write("esn", "5A".repeat(32));
    diagnoses(&pi, "module", &["another ESN"]);
    assert!(pi.board().announcement_waits());
    pi.desk.write("esn", esn);
    assert_eq!(pi.desk.json("status", 0)["keys"], 1);
}

#[test]
fn missing_firmware_is_told_from_missing_gateware() {
    let mut config = Config::seeded(3);
    config.firmware = Some(vec![0xFF; 16]);
    let mut pi = Pi::with(p25scm_sim::Simulator::new(&config).unwrap());
    pi.set_options("?sck=1M");
    pi.use_slow_wires();
    diagnoses(&pi, "module", &["firmware does not", "p25scm flash"]);
}

#[test]
fn a_simulated_module_is_said_to_be_one() {
    let report = Desk::new().json("doctor --device sim:module", 0);
    assert_eq!(report["simulated"], true);
    assert_eq!(report["checks"][0]["name"], "module");
}
