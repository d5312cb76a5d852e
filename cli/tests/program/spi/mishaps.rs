//! What has gone wrong for other users of SPI on a Pi. Each test names its report.

use std::fs;

use super::board::Call;
use super::pi::{BUFSIZ_FILE, Pi};
use crate::job::ENCRYPT;

fn longest(calls: &[Call]) -> usize {
    calls.iter().map(|call| call.mosi.len()).max().unwrap()
}

/// Voice, as opposed to the link test, whose calls are shorter.
fn carries_voice(call: &Call) -> bool {
    call.is_burst() && call.mosi.len() > 1000
}

/// rust-embedded/rust-spidev#12
#[test]
fn long_messages_are_split_to_fit_bufsiz() {
    let mut pi = Pi::new();
    // The kernel would round 1,000 octets up to 1,024.
    pi.set_bufsiz(1000);
    pi.desk.main_job();
    assert_eq!(longest(&pi.calls()), 896);

    pi.set_options("?chunk=1000");
    pi.desk.fails("status", 1, "outside 16 to 896");
    pi.set_options("");
    fs::remove_file(pi.desk.path(BUFSIZ_FILE)).unwrap();
    pi.desk.fails(ENCRYPT, 1, "more than spidev's bufsiz");

    pi.set_bufsiz(65_536);
    pi.desk
        .json("bench --streams 1 --superframes 1 --batch 500", 0);
    assert!(longest(&pi.calls()) > 4096);
}

/// raspberrypi/linux#714, rust-embedded/linux-embedded-hal#87 and lthiery/SPI-Py#3: no transfer is
/// dropped, select does not toggle within a call, and it is not left low.
#[test]
fn each_call_is_one_whole_select() {
    let mut pi = Pi::new();
    pi.set_options("?chunk=16");
    pi.desk.json(&format!("{ENCRYPT} --trace trace"), 0);
    let (trace, calls) = (String::from_utf8(pi.desk.read("trace")), pi.calls());
    let traced: Vec<_> = (trace.unwrap().lines())
        .map(|line| hex::decode(line.split_once(' ').unwrap().1).unwrap())
        .collect();
    assert!(calls.len() > 511);
    assert!(calls.iter().map(|call| &call.miso).eq(&traced));
    assert!(calls.iter().all(|call| !call.keeps_select));
}

/// doceme/py-spidev#112
#[test]
fn an_extra_select_pulse_does_nothing() {
    let mut pi = Pi::new();
    pi.set_options("?chunk=32");
    pi.board().faults.extra_select = true;
    pi.desk.main_job();
}

/// raspberrypi/linux#5655
#[test]
fn select_may_rise_before_the_last_falling_edge() {
    let mut pi = Pi::new();
    pi.set_options("?sck=1M&chunk=256");
    pi.board().faults.early_release = true;
    pi.desk.encrypt();
}

/// raspberrypi/linux#2200
#[test]
fn a_wrong_last_octet_never_reaches_the_output() {
    let mut pi = Pi::new();
    pi.set_options("?chunk=1024");
    let mi = pi.desk.encrypt();
    let spoil_the_first = || {
        let mut done = false;
        move |call: &mut Call| {
            if carries_voice(call) && !std::mem::replace(&mut done, true) {
                *call.miso.last_mut().unwrap() ^= 1;
            }
        }
    };
    // Received frames are sent again. Those of a transmitter have spent their keystream.
    pi.after_each_call(spoil_the_first());
    let voice_calls = || pi.calls().into_iter().filter(carries_voice).count();
    let undisturbed = voice_calls();
    pi.desk.decrypt(&mi);
    assert!(voice_calls() > undisturbed);
    fs::remove_file(pi.desk.path("secret.imb")).unwrap();
    pi.after_each_call(spoil_the_first());
    pi.desk.fails(ENCRYPT, 1, "damaged on the link");
    assert!(!pi.desk.path("secret.imb").exists());
}

/// raspberrypi/linux#3381
#[test]
fn sck_may_run_slow_and_change() {
    let mut pi = Pi::new();
    pi.set_options("?sck=25M");
    let mut dividers = [2, 2, 1, 2, 3, 1, 1].into_iter().cycle();
    pi.before_each_call(move |call| call.sck_hz /= dividers.next().unwrap());
    pi.desk.main_job();
}

/// raspberrypi/linux#5696
#[test]
fn a_kernel_that_times_out_above_64_octets_is_served_in_chunks() {
    let mut pi = Pi::new();
    pi.before_each_call(|call| {
        if call.mosi.len() > 64 {
            call.error = libc::ETIMEDOUT;
        }
    });
    pi.desk.fails("status", 1, "chunk=64");
    pi.set_options("?chunk=64");
    pi.desk.main_job();
}

/// raspberrypi/linux#6020
#[test]
fn a_timeout_after_the_data_went_out_is_not_retried() {
    let pi = Pi::new();
    let mut done = false;
    pi.after_each_call(move |call| {
        if carries_voice(call) && !std::mem::replace(&mut done, true) {
            call.error = libc::ETIMEDOUT;
        }
    });
    pi.desk.fails(ENCRYPT, 1, "timed out");
    assert!(!pi.desk.path("secret.imb").exists());
    let calls = pi.calls();
    let failed = calls.iter().position(|call| call.error != 0).unwrap();
    assert_eq!(calls[failed + 1].mosi, [0], "half a word resynchronises");
    assert!(!calls[failed + 1..].iter().any(carries_voice));
    // The same run found its place again: the module confirmed that its key is out.
    assert!(
        calls[failed + 1..]
            .iter()
            .any(|call| call.miso.get(6..8) == Some(&[0xA7, 0]))
    );
    pi.desk.main_job();
}

/// raspberrypi/linux#6020 again, at the worst moment.
#[test]
fn a_timeout_while_reading_the_announcement_leaves_the_window_shut() {
    let pi = Pi::new();
    pi.after_each_call(|call| {
        if call.is_data_load() && call.miso.contains(&0xAA) {
            call.error = libc::ETIMEDOUT;
        }
    });
    pi.desk.fails("status", 1, "timed out");
    assert!(pi.board().announcement_waits());
}

/// raspberrypi/linux#2160
#[test]
fn a_link_that_returns_bad_data_is_refused_before_the_esn_is_sent() {
    let mut pi = Pi::new();
    // MISO is sampled a bit late.
    pi.after_each_call(|call| {
        let mut carry = 0;
        for octet in &mut call.miso {
            (*octet, carry) = (*octet >> 1 | carry, *octet << 7);
        }
    });
    pi.desk.fails("status", 1, "try a lower SCK");
    // Half a word, test traffic, and a back-off of either kind.
    let harmless = |call: &Call| {
        matches!(
            call.mosi[..],
            [_] | [0x3C, ..] | [0x22, 0] | [0x3A, 4, 0, 0, 0x22, 0, ..]
        )
    };
    assert!(pi.calls().iter().all(harmless));

    // The last user left the device in SPI_LSB_FIRST.
    pi.board().faults.after = None;
    pi.desk.set("PI_MODE", "8");
    pi.desk.json("status", 0);
}

/// jakubcabal/spi-fpga#11
#[test]
fn sck_may_be_a_third_of_the_core_clock() {
    let pi = Pi::new();
    pi.before_each_call(|call| call.sck_hz = 8_000_000);
    pi.desk.main_job();
}

/// im-tomu/fomu-flash#8. Here MOSI still works, so a poll would open the window unseen.
#[test]
fn constant_miso_means_no_module() {
    let pi = Pi::new();
    for (level, cause) in [(0, "did not answer"), (0xFF, "all ones")] {
        pi.after_each_call(move |call| call.miso.fill(level));
        pi.desk.fails("status", 1, cause);
    }
    assert!(!pi.desk.path("esn").exists());
    assert!(pi.board().announcement_waits());
}

/// gpiozero/gpiozero#1166
#[test]
fn the_gpio_chip_is_found_by_its_label() {
    let mut pi = Pi::new();
    pi.set_options("?sck=1M,req_n=25");
    pi.use_slow_wires();
    pi.desk.write("dev/gpiochip0", "gpio-brcmstb@107d508500");
    pi.desk.fails("status", 1, "gpio-brcmstb@107d508500");
    // Only on the right chip does line 25 follow the module.
    pi.desk.write("dev/gpiochip15", "pinctrl-rp1");
    pi.desk.json("doctor", 0);
    pi.set_options("?sck=1M,req_n=raspberrypi-exp-gpio:25");
    pi.desk.fails("doctor", 1, "stuck high");
}
