//! `p25scm doctor`.

use std::fs;

use p25scm_sim::{Board, Config, Delays, Noise};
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

#[track_caller]
fn check<'a>(report: &'a Value, name: &str) -> &'a Value {
    let mut checks = report["checks"].as_array().unwrap().iter();
    let found = checks.find(|check| check["name"] == name);
    found.unwrap_or_else(|| panic!("no check {name} in {report}"))
}

#[test]
fn a_sound_link_is_clean_up_to_twice_the_core_clock() {
    let mut pi = Pi::new();
    pi.set_options("?req_n=GPIO25");
    let report = pi.desk.json("doctor", 0);
    for name in [
        "device", "wires", "module", "flash", "req_n", "clock", "miso", "sck",
    ] {
        assert_eq!(check(&report, name)["warning"], false, "{report}");
    }
    assert_eq!(report["board_checked"], true);
    assert_eq!(
        report["advised_device"],
        "spi:/dev/spidev0.0?sck=25M,req_n=25"
    );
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
fn a_simulated_module_is_said_to_be_no_board() {
    let desk = Desk::new();
    let report = desk.json("doctor --device sim:module", 0);
    assert_eq!(report["simulated"], true);
    assert_eq!(report["board_checked"], false);
    assert_eq!(report["checks"][0]["name"], "module");
    let said = desk.ends_with("doctor", 0).stdout;
    assert!(String::from_utf8_lossy(&said).contains("No board was checked"));
}

#[test]
fn over_real_wires_the_advised_address_uses_the_rising_edge_and_works() {
    let mut pi = Pi::new();
    let delays = Delays::of(Board::Icebreaker, 13.0);
    pi.board().module.set_delays(Some(delays));
    pi.set_options("?sck=25M");
    let report = diagnoses(&pi, "sck", &["bit errors at 20 MHz"]);
    assert_eq!(
        check(&report, "miso")["finding"],
        "the falling edge is clean up to 16.667 MHz; the rising edge is clean up to 33.334 MHz"
    );
    let advised = report["advised_device"].as_str().unwrap();
    assert_eq!(advised, "spi:/dev/spidev0.0?sck=25M,miso=rising");

    // With short calls, a command's data may start a select, and must then stay as it is.
    for options in ["", ",chunk=16"] {
        pi.desk.set("P25SCM_DEVICE", format!("{advised}{options}"));
        pi.desk.encrypt();
    }
}

#[test]
fn gateware_without_the_rising_edge_is_driven_on_the_falling_one() {
    let mut pi = Pi::new();
    pi.set_options("?miso=rising");
    // Such gateware takes both of the rising edge's words for the start of a burst.
    pi.before_each_call(|call| {
        if let [0x3C, low @ (0x02 | 0x0E), ..] = &mut call.mosi[..] {
            *low = 0;
        }
    });
    assert_eq!(pi.desk.json("status", 0)["keys"], 0);
}

#[test]
fn a_pi_that_samples_late_is_told_to_leave_the_rising_edge() {
    let (mut pi, mut delays) = (Pi::new(), Delays::default());
    delays.sampling = 300.0;
    pi.board().module.set_delays(Some(delays));
    pi.set_options("?sck=1M,miso=rising");
    let report = diagnoses(&pi, "sck", &["Leave miso=rising out"]);
    assert_eq!(report["advised_device"], "spi:/dev/spidev0.0?sck=1M");
}

#[test]
fn a_rate_that_an_idle_pi_never_made_is_not_passed() {
    let mut pi = Pi::new();
    pi.board().faults.is_idle = true;
    pi.set_options("?sck=25M");
    let report = diagnoses(&pi, "sck", &["25 MHz could not be tested"]);
    let clock = check(&report, "clock");
    assert_eq!(clock["warning"], true);
    let words = ["16.7 MHz when 41.667 MHz", "core_freq_min=500"];
    let finding = clock["finding"].as_str().unwrap();
    assert!(words.iter().all(|word| finding.contains(word)), "{finding}");
    assert_eq!(report["advised_device"], "spi:/dev/spidev0.0?sck=12.5M");
}

#[test]
fn a_write_protected_flash_is_named_whether_or_not_the_module_opens() {
    let mut pi = Pi::new();
    pi.set_options("?sck=1M");
    pi.use_slow_wires();
    pi.board().module.protect_flash(true);
    // The first run leaves a blank module in its error state, and the second finds it there.
    for _ in 0..2 {
        let report = pi.desk.json("doctor", 1);
        let finding = check(&report, "flash")["finding"].as_str().unwrap();
        assert!(finding.contains("is write-protected (part"), "{finding}");
    }
    pi.board().module.protect_flash(false);
    pi.board().cycle_power();
    pi.desk.json("status", 0);
    pi.board().module.protect_flash(true);
    diagnoses(&pi, "flash", &["write-protected", "--unprotect-flash"]);
}

#[test]
fn the_report_has_every_measurement_and_no_secret_and_erases_nothing() {
    let mut pi = Pi::new();
    pi.desk.json("keys load keys.csv", 0);
    let keys = pi.desk.json("keys list", 0);
    pi.set_options("?sck=10M");
    pi.after_each_call(|call| {
        if call.sck_hz > 12_500_000 {
            call.miso.fill(0);
        }
    });
    let command = "doctor --report --samples 8192 --soak 0.03";
    pi.desk.json(command, 0);
    pi.desk.fails(command, 1, "give --force");

    let text = String::from_utf8(pi.desk.read("p25scm-report.json")).unwrap();
    let esn = String::from_utf8(pi.desk.read("esn")).unwrap();
    for secret in [&esn[..16], "0001020304050607"] {
        assert!(!text.to_uppercase().contains(&secret.to_uppercase()));
    }
    let file: Value = serde_json::from_str(&text).unwrap();
    for (path, expected) in [
        ("/rates/3/measured_sck_hz", 9.9e6..10.1e6),
        ("/sck_hz_after_soak", 9.9e6..10.1e6),
        ("/flash/sector_erase_ms", 44.0..46.0),
        ("/noise/min_entropy", 0.6..1.0),
        ("/soak/frames", 2304.0..10_000.0),
        ("/soak/link_efficiency", 0.7..1.0),
    ] {
        let value = file.pointer(path).and_then(Value::as_f64);
        assert!(
            value.is_some_and(|value| expected.contains(&value)),
            "{path}: {value:?}"
        );
    }
    assert_eq!(file["noise_samples"].as_str().unwrap().len(), 8192 / 4);
    assert_eq!(pi.desk.json("keys list", 0), keys);
}

#[test]
fn noise_is_written_for_nist_even_if_it_is_too_weak() {
    let pi = Pi::new();
    pi.desk.json("status", 0);
    // The health tests let this bias pass. It has 0.45 bits of min-entropy.
    pi.board().module.set_noise(Noise::Biased(0.73)).unwrap();
    let report = pi.desk.json("noise --samples 8200 -o noise.bin", 1);
    let common = report["estimates"]["most_common_value"].as_f64().unwrap();
    assert!((0.39..0.47).contains(&common), "{report}");
    let samples = pi.desk.read("noise.bin");
    let count = |value| samples.iter().filter(|&&sample| sample == value).count();
    assert_eq!((samples.len(), count(0) + count(1)), (8200, 8200));
    assert!((5800..6200).contains(&count(1)));

    pi.calls();
    pi.desk.fails("noise -o noise.bin", 1, "give --force");
    pi.desk
        .fails("noise -o absent/noise.bin", 1, "cannot write");
    pi.desk.fails("noise --samples 100", 2, "8192");
    assert!(pi.calls().is_empty());
}
