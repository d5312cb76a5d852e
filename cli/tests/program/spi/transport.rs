//! The transport on a sound Pi.

use std::fs::File;

use p25scm_driver::Transport;

use super::board::Call;
use super::pi::Pi;
use crate::job::Desk;

#[test]
fn the_main_job_runs_with_and_without_req_n() {
    let mut pi = Pi::new();
    let status = pi.desk.json("status", 0);
    assert_eq!(status["simulated"], false);
    assert_eq!(status["sck_hz"], 12_500_000);
    assert!(pi.calls().iter().all(|call| call.sck_hz == 12_500_000));

    let idle_polls = |pi: &Pi| {
        pi.desk.main_job();
        let empty = |call: &&Call| call.miso.iter().all(|&octet| octet == 0);
        let calls = pi.calls();
        let loads = calls.iter().filter(|call| call.is_data_load());
        loads.filter(empty).count()
    };
    let polling = idle_polls(&pi);
    pi.set_options("?sck=25M&req_n=25");
    let waiting = idle_polls(&pi);
    assert!(2 * waiting < polling, "{waiting} against {polling}");
}

#[test]
fn frames_and_replies_span_the_smallest_calls() {
    let mut pi = Pi::new();
    pi.set_options("?chunk=16");
    pi.desk.main_job();
    assert_eq!(pi.calls().iter().map(|c| c.mosi.len()).max(), Some(16));
}

#[test]
fn a_running_module_is_attached_without_a_reset() {
    let pi = Pi::new();
    let announced = |pi: &Pi| {
        pi.desk.json("status", 0);
        let is_announcement = |call: &Call| call.miso.windows(4).any(|w| w == [0xAA, 1, 0, 0]);
        (pi.calls().iter()).any(|call| call.is_data_load() && is_announcement(call))
    };
    assert!(announced(&pi));
    // A program was killed in the middle of a frame.
    let half_sent = [0x40, 0x20, 0x00, 0x3E];
    pi.board().module.exchange(&half_sent, &mut [0; 4]).unwrap();
    assert!(!announced(&pi));
}

#[test]
fn a_second_program_is_locked_out() {
    let pi = Pi::new();
    let first = File::open(pi.desk.path("dev/spidev0.0")).unwrap();
    first.lock_shared().unwrap();
    pi.desk.fails("status", 1, "another program is using");
    assert!(pi.calls().is_empty());
    drop(first);
    pi.desk.json("status", 0);
}

#[test]
fn bad_options_are_wrong_usage() {
    let desk = Desk::new();
    for (uri, cause) in [
        ("spi:", "needs a device"),
        ("spi:x?sck=25", "100k to 100M"),
        ("spi:x?sck=nan", "100k to 100M"),
        ("spi:x?req_n=-1", "GPIO number"),
        ("spi:x?chunk=big", "count of octets"),
        ("spi:x?speed=1M", "speed=1M is not"),
    ] {
        desk.fails(&format!("status --device {uri}"), 2, cause);
    }
}
